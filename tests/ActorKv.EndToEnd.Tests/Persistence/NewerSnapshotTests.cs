using System.Text.RegularExpressions;

namespace ActorKv.EndToEnd.Tests.Persistence;

/// <summary>With the AOF on, start-up doesn't load the snapshot, and the next save overwrites it.</summary>
public sealed class NewerSnapshotTests : ServerTest
{
    private string[] KeptSnapshots => Directory.GetFiles(Home.Path, $"{Dump}.passed-over-*");

    [Theory]
    [InlineData(0, "logged unlogged")]
    [InlineData(1, "logged")]
    public void Snapshot_with_writes_made_while_the_AOF_was_off_stops_start_up_until_one_is_chosen(int choice, string keys)
    {
        RunOnce(Logging, "SET logged 1");
        RunOnce([], "SET unlogged 1");

        // Saved again by a process that has changed nothing.
        RunOnce([]);

        string refusal = Refusal(Home, Logging);
        Assert.Contains($"{Home[Dump]} is newer than {Home[Aof]}", refusal, StringComparison.Ordinal);
        Assert.Equal(0, Shell.Run(Regex.Matches(refusal, @"run: (mv \S+ \S+)")[choice].Groups[1].Value).ExitCode);
        Assert.Equal(keys, Keys(Start(Logging)));
    }

    [Fact]
    public void Restored_directory_that_was_run_without_the_AOF_is_refused_with_it()
    {
        RunOnce(Logging, "SET logged 1", "FLUSHALL");
        TempDirectory restored = Own(new TempDirectory());
        Assert.Equal(
            0, Shell.Run(
                $"{ServerProcess.ActorKvProgram} restore {Home.Path} --before-last FLUSHALL --out {restored.Path}").ExitCode);
        Running node = Start(restored);
        node.Must("SET", "unlogged", 1);
        node.ShutDown();

        Assert.Contains("is newer than", Refusal(restored, Logging), StringComparison.Ordinal);
    }

    [Fact]
    public void AOF_that_was_switched_off_while_running_is_not_loaded_over_later_writes()
    {
        RunOnce(Logging, "SET logged 1", "CONFIG SET appendonly no", "SET unlogged 1", "DEBUG RELOAD");
        Assert.Contains("is newer than", Refusal(Home, Logging), StringComparison.Ordinal);
    }

    [Fact]
    public void Directory_of_Redis_is_not_imported_over_later_writes()
    {
        Running redis = StartRedis(Home, Logging);
        redis.Must("SET", "logged", 1);
        redis.ShutDown("SAVE");
        RunOnce([], "SET unlogged 1");

        Assert.Contains($"is newer than {Home["appendonlydir"]}", Refusal(Home, Logging), StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("yes", "GET logged")]
    [InlineData("no", "GET logged")]
    [InlineData("yes", "SET more 1;CONFIG SET appendonly no;DEBUG RELOAD")]
    [InlineData("no", "SET more 1;SAVE;CONFIG SET appendonly yes;WAITAOF 1 0 0;CONFIG SET save ")]
    [InlineData("yes", "SAVE;BGREWRITEAOF;SET more 1;CONFIG SET save ")]
    public void Snapshot_that_holds_nothing_more_than_the_AOF_is_passed_over_without_a_word(string appendOnly, string commands)
    {
        RunOnce(Logging, "SET logged 1");
        RunOnce(["--appendonly", appendOnly], commands.Split(';'));

        Assert.Equal(commands.Contains("more", StringComparison.Ordinal) ? "logged more" : "logged", Keys(Start(Logging)));
        Assert.Empty(KeptSnapshots);
    }

    [Fact]
    public void Snapshot_that_does_not_say_is_kept_aside_once_with_a_warning()
    {
        RunOnce(Logging, "SET logged 1");
        using (Running redis = StartRedis(Home))
            redis.Pipeline([["SET", "unlogged", "1"], ["SAVE"]]);
        Start(Logging).Process.Kill();

        AssertAofLoadsAndSnapshotIsKept("logged", "can't be told");
    }

    [Fact]
    public void Snapshot_that_is_ahead_of_an_AOF_that_was_cut_on_purpose_is_kept_aside()
    {
        RunOnce(Logging, "SET logged 1");
        byte[] shorter = File.ReadAllBytes(Home[Aof]);
        RunOnce(Logging, "SET unwanted 1");
        File.WriteAllBytes(Home[Aof], shorter);

        AssertAofLoadsAndSnapshotIsKept("logged", "ends before");
    }

    [Fact]
    public void Snapshot_that_is_no_snapshot_is_kept_aside()
    {
        RunOnce(Logging, "SET logged 1");
        File.WriteAllText(Home[Dump], "REDIS");
        AssertAofLoadsAndSnapshotIsKept("logged", "can't be told");
    }

    [Theory]
    [InlineData("GET logged")]
    [InlineData("CONFIG SET appendonly no;SET unlogged 1")]
    public void Flush_can_still_be_deleted_by_hand(string afterwards)
    {
        RunOnce(Logging, ["SET logged 1", "FLUSHALL", .. afterwards.Split(';')]);
        string aof = File.ReadAllText(Home[Aof], System.Text.Encoding.Latin1);
        File.WriteAllText(Home[Aof], aof.Replace("*1\r\n$8\r\nFLUSHALL\r\n", ""), System.Text.Encoding.Latin1);

        Assert.Equal("logged", Keys(Start(Logging)));
        Assert.Equal(afterwards.Contains("unlogged", StringComparison.Ordinal) ? 1 : 0, KeptSnapshots.Length);
    }

    private static string Keys(Running node) => string.Join(' ', node.Must("KEYS", "*").Texts.Order());

    private void RunOnce(string[] args, params string[] commands)
    {
        Running node = Start([.. args, "--enable-debug-command", "local"]);
        Array.ForEach(commands, command => node.Must(command.Split(' ')));
        node.WaitForJobs();
        node.ShutDown();
    }

    private void AssertAofLoadsAndSnapshotIsKept(string keys, string warning)
    {
        byte[] snapshot = File.ReadAllBytes(Home[Dump]);
        Running node = Start(Logging);
        Assert.Equal(keys, Keys(node));
        node.ShutDown();

        string kept = Assert.Single(KeptSnapshots);
        Assert.Equal(snapshot, File.ReadAllBytes(kept));
        Assert.Matches($"# .*{warning}.*{kept}", node.Process.Output);
    }
}
