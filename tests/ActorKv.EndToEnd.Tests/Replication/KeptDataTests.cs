using ActorKv.EndToEnd.Tests.Tools;

namespace ActorKv.EndToEnd.Tests.Replication;

/// <summary>A full sync discards only plain copies.</summary>
public sealed class KeptDataTests : ReplicationTest
{
    private static readonly string[] Forgetful = ["--repl-backlog-size", "16kb", "--repl-diskless-sync-delay", "0"];

    private string[] Kept => [.. Directory.GetFiles(Home.Path, "*.before-sync-*").Order(StringComparer.Ordinal)];

    [Fact]
    public void AOF_with_its_flush_edited_out_is_kept()
    {
        Running primary = StartPrimary();
        string[] settings = [.. Logging, .. Following(primary.Process.Port)];
        Running replica = Start(settings);
        AwaitSync(primary, replica);
        primary.Must("SET", "precious", 1);
        List<string> precious = primary.Data();
        primary.Must("FLUSHALL");
        KillOnceInSync(primary, replica);

        Operator.Edit(Home[Aof], text => text.Replace("*1\r\n$8\r\nFLUSHALL\r\n", "", StringComparison.Ordinal));
        replica = Start(settings);
        AssertSame(primary, replica);
        Assert.Equal(precious, DataKept(Aof));
        replica.Process.WaitForOutput($"The data is kept in {Kept[0]}");
    }

    [Fact]
    public void Snapshot_that_was_put_in_place_is_kept()
    {
        Running primary = StartPrimary();
        Running replica = Start(Following(primary.Process.Port));
        primary.Must("SET", "precious", 1);
        AwaitSync(primary, replica);
        replica.WaitForJobs();
        replica.Must("SAVE");
        (TempDirectory backup, List<string> precious) = (CopyOf(Dump), replica.Data());
        primary.Must("DEL", "precious");
        AwaitSync(primary, replica);
        replica.Must("SAVE");
        replica.Process.Kill();

        File.Copy(backup[Dump], Home[Dump], overwrite: true);
        AssertSame(primary, Start(Following(primary.Process.Port)));
        Assert.Equal(precious, DataKept(Dump));
    }

    [Theory]
    [InlineData("started alone")]
    [InlineData("writable")]
    [InlineData("ahead")]
    public void Writes_that_the_primary_lacks_are_kept(string how)
    {
        Running primary = StartPrimary();
        Running replica = Start([.. Logging, .. Following(primary.Process.Port)]);
        primary.Must("SET", "shared", 1);
        AwaitSync(primary, replica);
        switch (how)
        {
            case "started alone":
                KillOnceInSync(primary, replica);
                replica = Start(Logging);
                replica.Must("SET", "extra", 1);
                break;
            case "writable":
                replica.Set("replica-read-only", "no");
                replica.Must("SET", "extra", 1);
                FallBehind(replica, primary);
                break;
            default:
                Running successor = StartPrimary(Following(primary.Process.Port));
                AwaitSync(primary, successor);
                successor.Must("REPLICAOF", "NO", "ONE");
                successor.AddBallast(10);
                primary.Must("SET", "extra", 1);
                AwaitSync(primary, replica);
                primary = successor;
                break;
        }

        List<string> own = replica.Data();
        Follow(replica, primary);
        AssertSame(primary, replica);
        Assert.True(replica.Must("GET", "extra").IsNull);
        Assert.Equal(own, DataKept(Aof));
    }

    [Theory]
    [InlineData("yes")]
    [InlineData("no")]
    public void Copy_that_has_fallen_behind_its_primary_or_a_successor_is_not_kept(string appendOnly)
    {
        Running primary = StartPrimary();
        Running successor = StartPrimary(Following(primary.Process.Port));
        Running replica = Start(["--appendonly", appendOnly, .. Following(primary.Process.Port)]);
        primary.Must("SET", "shared", 1);
        AwaitSync(primary, replica);
        replica.WaitForJobs();
        replica.Must("SAVE");
        replica.Process.Kill();
        primary.AddBallast(500);
        replica = Start(["--appendonly", appendOnly, .. Following(primary.Process.Port)]);
        AssertSame(primary, replica);
        Assert.Equal("1", primary.Info("stats")["sync_partial_err"]);

        AwaitSync(primary, successor);
        successor.Must("REPLICAOF", "NO", "ONE");
        FallBehind(replica, successor);
        Follow(replica, successor);
        AssertSame(successor, replica);
        Assert.Equal(("1", "0"), Syncs(successor));
        Assert.Empty(Kept);
    }

    [Fact]
    public void Oldest_files_go_when_a_new_one_is_made_and_at_no_other_time()
    {
        // As the first release left them, and one that the operator has renamed.
        string[] earlier =
        [
            "dump.rdb.before-sync-20250101T000000Z", "appendonly.aof.before-sync-20250202T000000Z",
            "appendonly.aof.before-sync-20250202T000000Z-2", "appendonly.aof.before-sync-20240101T000000Z.mine",
        ];
        Array.ForEach(earlier, name => File.WriteAllText(Home[name], "old"));
        Running primary = StartPrimary();
        Running node = Start([.. Logging, "--before-sync-max-files", "0"]);
        void TakeFullSyncOverOwnWrite()
        {
            node.Must("REPLICAOF", "NO", "ONE");
            node.Must("SET", "own", 1);
            Follow(node, primary);
            AssertSame(primary, node);
        }

        TakeFullSyncOverOwnWrite();
        node.Process.WaitForOutput("The data is discarded, because before-sync-max-files is 0");
        Assert.Equal(4, Kept.Length);

        node.Set("before-sync-max-files", 2);
        TakeFullSyncOverOwnWrite();
        Assert.Equal([false, false, true, true], earlier.Select(name => File.Exists(Home[name])));
        Assert.Equal(3, Kept.Length);
        node.Process.WaitForOutput($"{Home[earlier[0]]} is deleted, because before-sync-max-files is 2");
        Assert.True(node.Call("CONFIG", "SET", "before-sync-max-files", -1).IsError);
    }

    [Fact]
    public void Data_that_does_not_fit_in_a_side_file_is_not_replaced()
    {
        Running primary = StartPrimary();
        Running node = Start("--rdbcompression", "no", "--save", "");
        node.AddBallast(1000);
        List<string> own = node.Data();
        Operator.Shell($"prlimit --pid {node.Process.Id} --fsize=50000:");

        Follow(node, primary);
        node.Process.WaitForOutput("can't be kept aside before a full sync");
        Assert.Equal(own, node.Data());
        Assert.Empty(Kept);

        Operator.Shell($"prlimit --pid {node.Process.Id} --fsize=unlimited:");
        AssertSame(primary, node);
        Assert.Equal(own, DataKept(Dump));
    }

    private static void FallBehind(Running replica, Running primary)
    {
        replica.Must("REPLICAOF", "127.0.0.1", ServerProcess.FreePort());
        primary.AddBallast(500);
    }

    private Running StartPrimary(params string[] args) => StartRedis([.. Forgetful, .. args]);

    /// <summary>What Redis finds in the only side file.</summary>
    private List<string> DataKept(string original)
    {
        string name = Path.GetFileName(Assert.Single(Kept));
        Assert.StartsWith(original, name, StringComparison.Ordinal);
        return StartRedis(CopyOf(name, original), original == Aof ? Logging : []).Data();
    }
}
