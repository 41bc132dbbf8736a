using ActorKv.Cluster.Inspection;

namespace ActorKv.Cluster.Tests.Processes;

public sealed class GrowthTests
{
    [Fact]
    public void A_single_nodes_data_is_shared_out_and_gathered_again_whole()
    {
        using var cluster = new TestCluster(3, primaries: 2);
        TestNode first = cluster.Nodes[0];
        List<string> data;
        using (ServerProcess alone = ServerProcess.ActorKv(first.Home.Path, "--appendonly", "yes"))
        using (RespConnection client = alone.Connect())
        {
            client.Pipeline(Enumerable.Range(0, 500).SelectMany(EveryType));
            client.Must("FUNCTION", "LOAD", "#!lua name=shop\nredis.register_function('one', function() return 1 end)");
            data = KeyspaceDump.Of(client, databases: 1);
        }

        cluster.Start(count: 2);
        Assert.Equal([8192, 8192], Shares());
        AssertWhole();
        Assert.Equal(1, cluster.Nodes[1].Must("FCALL", "one", 0).Integer);

        cluster.Start();
        using var writers = new Writers(cluster);
        Assert.Contains("slots to go", Tool("scale --primaries 3"));
        Assert.Equal([5461, 5461, 5462], Shares());
        AssertWhole();

        using RespConnection blocked = first.Connect(), listener = first.Connect();
        string tag = TestCluster.TagOf(first);
        listener.Must("SSUBSCRIBE", tag);
        blocked.Send("BLPOP", tag, 0);
        Tool($"remove {first.Address}");
        Assert.StartsWith("MOVED", blocked.Read().Text);
        Assert.Equal(["sunsubscribe", tag, "0"], listener.Read().Texts);
        cluster.Until(() => first.Output.Contains("can be stopped"));
        Assert.Equal(0, first.Must("DBSIZE").Integer);
        first.Kill();
        Assert.Equal([8192, 8192], Shares());

        Tool("scale --primaries 1");
        writers.CheckNoneLost();
        AssertWhole();
        Assert.Equal(["primary", "replica"], cluster.Status().Nodes.Select(node => node.Role));

        // Of two nodes, the first in the roster breaks ties, so its vote is needed to the last.
        TestNode tieBreaker = cluster.Running.MinBy(node => node.BusPort);
        Tool($"remove {tieBreaker.Address}");
        tieBreaker.Kill();
        cluster.AwaitRest();
        AssertWhole();

        IEnumerable<int> Shares() => cluster.Nodes[1].Status().Nodes.Select(node => node.Slots).Where(slots => slots > 0).Order();

        void AssertWhole() => Assert.Equal(
            data,
            cluster.InRole("primary").SelectMany(primary => KeyspaceDump.Of(primary, databases: 1))
                .Where(line => !line.StartsWith("0/{", StringComparison.Ordinal))
                .Order(StringComparer.Ordinal));

        string Tool(string arguments)
        {
            (int exitCode, string output) =
                Shell.Run($"{ServerProcess.ActorKvProgram} cluster {arguments} --port {cluster.Nodes[1].Port}");
            Assert.True(exitCode == 0, exitCode == 0 ? "" : output + cluster.Describe());
            return output;
        }
    }

    [Theory]
    [InlineData("source")]
    [InlineData("target")]
    public void A_crash_of_either_end_of_a_move_loses_and_doubles_no_key(string end)
    {
        const int Keys = 30_000;
        using var cluster = new TestCluster(2, primaries: 1);
        cluster.Start().Fill(Keys);
        (TestNode source, TestNode target) = (cluster.InRole("primary")[0], cluster.InRole("replica")[0]);
        using var writers = new Writers(cluster);
        source.Must("CLUSTER", "SCALE", 2);

        // A target that is out of memory takes no more keys, so the crash surely falls within the scaling.
        cluster.Until(() => target.Status() is { SlotsToMove: > 0 and < 8192 });
        target.Must("CONFIG", "SET", "maxmemory", target.Info()["used_memory"]);
        cluster.Until(() => source.Status() is ClusterStatus { Move: not null } status && status.Problem.Contains("OOM"));
        (end == "source" ? source : target).Kill();
        target.TryCall("CONFIG", "SET", "maxmemory", 0);
        cluster.Start();

        writers.CheckNoneLost();
        cluster.AssertFilled(Keys);
        Assert.Equal((Keys + 24, 2), (cluster.CountKeys(), cluster.InRole("primary").Count));
    }

    private static IEnumerable<string[]> EveryType(int i) =>
    [
        ["SET", $"string:{i}", $"{i}", "EX", "9999"], ["RPUSH", $"list:{i}", "a", "b"], ["SADD", $"set:{i}", "a", $"{i}"],
        ["ZADD", $"zset:{i}", "1.5", "a"],
        ["HSET", $"hash:{i}", "a", "1", "b", "2"], ["HEXPIRE", $"hash:{i}", "9999", "FIELDS", "1", "a"],
        ["XADD", $"stream:{i}", "1-1", "a", "1"], ["XGROUP", "CREATE", $"stream:{i}", "group", "0"],
    ];
}
