using ActorKv.EndToEnd.Tests.Tools;

namespace ActorKv.EndToEnd.Tests.Replication;

/// <summary>What a node's files say of its place in the stream after kill -9.</summary>
public sealed class KilledNodeTests : ReplicationTest
{
    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Killed_replica_continues_from_its_own_AOF(bool isPrimaryRedis)
    {
        Running primary = Start(isPrimaryRedis, NewDirectory());
        string[] settings = [.. Logging, .. Following(primary.Process.Port)];
        Running replica = Start(settings);
        AwaitSync(primary, replica);

        // A read that renews a cached count changes bytes on the replica, and is no write of its own.
        primary.Must("PFADD", "visitors", "a");
        AwaitSync(primary, replica);
        replica.Must("PFCOUNT", "visitors");
        primary.Must("PFCOUNT", "visitors");
        for (int round = 0; round < 3; round++)
        {
            var writing = Task.Run(() => Churn(primary));
            if (round == 1)
                replica.Finish("BGREWRITEAOF");
            replica.Process.Kill();
            Wait.Until(() => writing.IsCompleted);
            replica = Start(settings);
            AssertSame(primary, replica);
        }

        Assert.Equal(("1", "3"), Syncs(primary));
        Assert.Equal(replica.Data().Count, DataIn(Aof).Count);
        Operator.Shell($"actorkv check {Home[Aof]}");
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Killed_primary_with_nothing_extra_continues_from_its_successor(bool startsAsPrimary)
    {
        Running primary = Start(Logging);
        Running successor = Start(isRedis: false, NewDirectory(), Following(primary.Process.Port));
        AwaitSync(primary, successor);
        primary.Must("SELECT", 3);
        primary.Must("SET", "shared", 1);
        AwaitSync(primary, successor);
        string id = Field(primary, "master_replid");
        primary.Process.Kill();
        successor.Must("REPLICAOF", "NO", "ONE");
        Churn(successor);

        primary = Start([.. Logging, .. startsAsPrimary ? [] : Following(successor.Process.Port)]);
        if (startsAsPrimary)
        {
            Assert.Equal(id, Field(primary, "master_replid2"));
            primary.Must("PUBLISH", "channel", "moves the offset");
            Follow(primary, successor);
        }

        AssertSame(successor, primary);
        Assert.Equal(("0", "1"), Syncs(successor));
    }

    [Fact]
    public void Killed_primary_takes_a_new_id_and_continues_only_replicas_that_are_not_ahead()
    {
        Running primary = Start([.. Logging, "--repl-ping-replica-period", "3600"]);
        Running level = Start(NewDirectory(), Following(primary.Process.Port));
        Running ahead = Start(NewDirectory(), Following(primary.Process.Port));
        AwaitSync(primary, level);
        primary.Must("SET", "logged", 1);
        AwaitSync(primary, level);
        level.Must("REPLICAOF", "127.0.0.1", ServerProcess.FreePort());
        primary.Set("appendonly", "no");
        primary.Must("SET", "unlogged", 1);
        AwaitSync(primary, ahead);
        primary.Process.Kill();

        primary = Start(Logging);
        primary.Must("SET", "takes-the-same-offsets", new string('x', 100));
        Follow(level, primary);
        AssertSame(primary, level);
        Assert.Equal(("0", "1"), Syncs(primary));
        Follow(ahead, primary);
        AssertSame(primary, ahead);
        Assert.Equal(("1", "1"), Syncs(primary));
    }

    [Theory]
    [InlineData("flush deleted")]
    [InlineData("command added")]
    [InlineData("resealed")]
    [InlineData("repaired")]
    [InlineData("restored")]
    public void Changed_AOF_has_no_position(string change)
    {
        Running primary = Start(NewDirectory());
        Running replica = Start([.. Logging, "--save", "", .. Following(primary.Process.Port)]);
        AwaitSync(primary, replica);
        primary.Must("SET", "precious", 1);
        primary.Must("FLUSHALL");
        primary.Must("SET", "later", 1);
        KillOnceInSync(primary, replica);
        TempDirectory directory = change == "restored" ? NewDirectory() : Home;
        switch (change)
        {
            case "flush deleted":
                Operator.Edit(Home[Aof], text => text.Replace("*1\r\n$8\r\nFLUSHALL\r\n", "", StringComparison.Ordinal));
                break;
            case "command added":
                File.AppendAllText(Home[Aof], "*3\r\n$3\r\nSET\r\n$1\r\na\r\n$1\r\n1\r\n");
                break;
            case "resealed":
                Operator.Edit(Home[Aof], text => text.Replace("later", "other", StringComparison.Ordinal));
                Operator.Shell($"actorkv check --reseal --yes {Home[Aof]}");
                break;
            case "repaired":
                File.AppendAllText(Home[Aof], "*3\r\n$3\r\nSE");
                Operator.Shell($"actorkv check --fix --yes {Home[Aof]}");
                break;
            default:
                Operator.Shell($"actorkv restore {Home.Path} --out {directory.Path}");
                break;
        }

        AssertSame(primary, Start(directory, [.. Logging, .. Following(primary.Process.Port)]));
        Assert.Equal(("2", "0"), Syncs(primary));
    }

    [Fact]
    public void Older_AOF_put_in_place_after_a_shutdown_has_no_position_even_at_a_second_start()
    {
        Running primary = Start(NewDirectory());
        string[] settings = [.. Logging, .. Following(primary.Process.Port)];
        Running replica = Start(settings);
        AwaitSync(primary, replica);
        TempDirectory backup = CopyOf(Aof);
        primary.Must("SET", "later", 1);
        AwaitSync(primary, replica);
        replica.ShutDown();

        File.Copy(backup[Aof], Home[Aof], overwrite: true);
        Start([.. Logging, .. Following(ServerProcess.FreePort())]).Process.Kill();
        AssertSame(primary, Start(settings));
        Assert.Equal(("2", "0"), Syncs(primary));
    }

    [Fact]
    public void AOF_with_notes_is_repaired_from_the_snapshot_and_the_frames_after_it()
    {
        Running primary = Start([.. Logging, "--save", ""]);
        AwaitSync(primary, Start(isRedis: true, NewDirectory(), Following(primary.Process.Port)));
        primary.Must("SET", "key", "victim");
        primary.Must("SAVE");
        primary.Must("SET", "after", "the save");
        List<string> wanted = primary.Data();
        primary.ShutDown("NOW");

        Operator.Edit(Home[Aof], text => text.Replace("victim", "spoilt", StringComparison.Ordinal));
        Operator.Shell($"actorkv check --fix --yes {Home[Aof]}");
        AssertHolds(wanted, Start(Logging));
    }

    [Fact]
    public void Node_on_its_own_notes_nothing()
    {
        Running alone = Start(Logging);
        Churn(alone, turns: 50);
        alone.Finish("BGREWRITEAOF");
        alone.Must("SET", "last", 1);
        alone.ShutDown();
        Assert.DoesNotContain("#AT:", File.ReadAllText(Home[Aof]), StringComparison.Ordinal);
        Assert.False(File.Exists(Home["actorkv.replication"]));
    }

    [Theory]
    [InlineData("killed", "yes")]
    [InlineData("saved", "no")]
    [InlineData("released", "yes")]
    public void Directories_of_earlier_versions_keep_their_positions(string name, string appendOnly)
    {
        TempDirectory directory = Own(TempDirectory.CopyOf(Repository.Fixture("position-1", name)));
        Running replica = Start(directory, ["--appendonly", appendOnly, .. Following(ServerProcess.FreePort())]);
        Assert.Equal("1", replica.Must("GET", "a").Text);
        Assert.Equal(
            File.ReadAllText(Repository.Fixture("position-1", "position")).Trim(),
            $"{Field(replica, "master_replid")} {Field(replica, "master_repl_offset")}");
    }
}
