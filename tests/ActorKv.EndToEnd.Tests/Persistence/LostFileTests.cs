using ActorKv.EndToEnd.Tests.Disks;

namespace ActorKv.EndToEnd.Tests.Persistence;

/// <summary>The AOF or the directory is taken away from under a running node.</summary>
public sealed class LostFileTests : ServerTest
{
    private readonly List<string> _acknowledged = [];
    private int _sent;

    [Theory]
    [InlineData("rm $LOG", false)]
    [InlineData("mv $LOG elsewhere", false)]
    [InlineData("cp older new && mv new $LOG", true)]
    [InlineData("cp older $LOG", true)]
    [InlineData(": > $LOG", true)]
    public void Lost_AOF_is_written_again_from_memory(string mishap, bool leavesFile)
    {
        Running node = Start(Logging);
        Write(node);
        File.Copy(Home[Aof], Home["older"]);
        Write(node);
        node.Must("WAITAOF", 1, 0, 0);

        Run($"cd {Home.Path} && LOG={Aof} && {mishap}");
        WriteUntilRewritten(node);

        node.Process.WaitForOutput($"The AOF can't be continued: {Home[Aof]}");
        Assert.Equal(leavesFile ? 1 : 0, Directory.GetFiles(Home.Path, $"{Aof}.replaced-*").Length);
        node.Process.Kill();
        AssertHoldsAcknowledgedWrites(Start(Logging));
    }

    [Fact]
    public void AOF_that_is_set_back_between_two_writes_is_written_again()
    {
        Running node = Start([.. Logging, "--save", ""]);
        Write(node);
        byte[] older = File.ReadAllBytes(Home[Aof]);
        Write(node);
        using (var aof = new FileStream(Home[Aof], FileMode.Open, FileAccess.Write, FileShare.ReadWrite))
            aof.SetLength(older.Length);
        Write(node);
        node.ShutDown();

        AssertHoldsAcknowledgedWrites(Start(Logging));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Snapshot_that_was_put_in_place_under_a_running_node_is_not_overwritten(bool hadSnapshot)
    {
        if (hadSnapshot)
            Start().ShutDown();
        Running node = Start();
        File.WriteAllText(Home[Dump], "a backup");
        node.Must("SAVE");
        Write(node);
        node.ShutDown();
        Start().ShutDown();

        Assert.Equal("a backup", File.ReadAllText(Assert.Single(Directory.GetFiles(Home.Path, $"{Dump}.replaced-*"))));
        AssertHoldsAcknowledgedWrites(Start());
    }

    [Fact]
    public void AOF_that_is_deleted_just_before_a_shutdown_is_written_again()
    {
        Running node = Start([.. Logging, "--save", ""]);
        Write(node);
        File.Delete(Home[Aof]);
        node.ShutDown();

        AssertHoldsAcknowledgedWrites(Start(Logging));
    }

    [Fact]
    public void AOF_that_was_put_in_place_while_the_AOF_was_off_is_not_overwritten()
    {
        Running node = Start(Logging);
        node.Set("appendonly", "no");
        node.Must("WAITAOF", 0, 0, 0);
        File.WriteAllText(Home[Aof], "a backup");
        node.Set("appendonly", "yes");
        node.WaitForJobs();

        Assert.Equal("a backup", File.ReadAllText(Assert.Single(Directory.GetFiles(Home.Path, $"{Aof}.replaced-*"))));
    }

    [Theory]
    [InlineData("yes", "mv data old && mkdir data")]
    [InlineData("yes", "cp -a data copy && mv data old && mv copy data")]
    [InlineData("no", "cp -a data copy && mv data old && mv copy data")]
    public void Directory_that_takes_the_place_of_the_old_one_gets_the_data_and_the_lock(string appendOnly, string mishap)
    {
        string data = Directory.CreateDirectory(Home["data"]).FullName;
        Running node = Own(new Running(ServerProcess.ActorKv(data, "--appendonly", appendOnly)));
        node.Must("SAVE");
        Write(node);

        Run($"cd {Home.Path} && {mishap}");
        Wait.Until(() => node.Persistence("rdb_changes_since_last_save") == "0");
        if (appendOnly == "yes")
            WriteUntilRewritten(node);

        using (var second = ServerProcess.Launch(ServerProcess.ActorKvProgram, data))
            Assert.Equal(1, second.WaitForExit());
        Assert.Equal(mishap.StartsWith("cp", StringComparison.Ordinal) ? 1 : 0, Directory.GetFiles(data, $"{Dump}.replaced-*").Length);
        node.Process.Kill();
        AssertHoldsAcknowledgedWrites(Own(new Running(ServerProcess.ActorKv(data, "--appendonly", appendOnly))));
    }

    [Theory]
    [InlineData("yes")]
    [InlineData("no")]
    public void Writes_are_refused_while_the_directory_is_gone(string appendOnly)
    {
        string data = Directory.CreateDirectory(Home["data"]).FullName;
        Running node = Own(new Running(ServerProcess.ActorKv(data, "--appendonly", appendOnly)));
        Write(node);

        Directory.Move(data, Home["away"]);
        AssertRefusesUntil(node, $"The data directory {data} has been deleted", () => Directory.Move(Home["away"], data));
        AssertHoldsAcknowledgedWrites(Own(new Running(ServerProcess.ActorKv(data, "--appendonly", appendOnly))));
    }

    [SkippableFact]
    public void Nothing_is_written_under_the_mount_point_of_a_volume_that_was_unmounted()
    {
        string data = Directory.CreateDirectory(Home["data"]).FullName;
        BindMount volume = Own(new BindMount(Own(new TempDirectory()).Path, data));
        Running node = Own(new Running(ServerProcess.ActorKv(data, Logging)));
        Write(node);

        volume.Unmount();
        AssertRefusesUntil(node, "has been unmounted", () =>
        {
            Assert.True(node.Call("SAVE").IsError);
            Assert.DoesNotContain(Directory.GetFiles(data), path => !path.Contains("temp-", StringComparison.Ordinal));
            volume.Mount();
        });
        AssertHoldsAcknowledgedWrites(Own(new Running(ServerProcess.ActorKv(data, Logging))));
    }

    private static void Run(string script) => Assert.Equal((0, ""), Shell.Run(script));

    private bool Write(Running node)
    {
        string key = $"key:{_sent++}";
        Reply reply = node.Call("SET", key, key);
        Assert.StartsWith(reply.IsError ? "MISCONF" : "OK", reply.Text);
        _acknowledged.AddRange(reply.IsError ? [] : [key]);
        return !reply.IsError;
    }

    private void WriteUntilRewritten(Running node)
    {
        Wait.Until(() => Write(node) && node.Persistence("aof_rewrites") != "0");
        Wait.Until(() => Write(node) && node.Process.Output.Contains("rewrite finished", StringComparison.Ordinal));
    }

    /// <summary>Ends with a shutdown.</summary>
    private void AssertRefusesUntil(Running node, string message, Action mend)
    {
        Wait.Until(() => !Write(node) && node.Process.Output.Contains(message, StringComparison.Ordinal));
        mend();
        Wait.Until(() => Write(node));
        node.ShutDown();
    }

    private void AssertHoldsAcknowledgedWrites(Running node) => Assert.Equal(_acknowledged, node.Must("MGET", _acknowledged).Texts);
}
