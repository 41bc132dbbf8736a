using System.Diagnostics;
using ActorKv.Cluster.Agreement;
using ActorKv.Cluster.Tests.Faults;
using ActorKv.Storage;
using ActorKv.Storage.Files;

namespace ActorKv.Cluster.Tests.Processes;

/// <summary>A busy node must not be taken for a dead one. tests/cluster-load runs it.</summary>
public sealed class LoadTests
{
    private const int KeysPerPrimary = 200_000;

    [SkippableFact]
    public void Full_load_with_saves_and_rewrites_causes_no_failover_and_no_error()
    {
        static string Setting(string name) => Environment.GetEnvironmentVariable($"CLUSTER_LOAD_{name}");
        Skip.If(Setting("MODE") is null, "tests/cluster-load runs this.");
        string[] settings = ["--cluster-sync-replicas", Setting("SYNC_REPLICAS")];
        using TestCluster cluster =
            Setting("MODE") == "sharded" ? new TestCluster(6, primaries: 2, settings) : TestCluster.Unsharded(settings);
        List<TestNode> primaries = cluster.Start().InRole("primary");
        long[] epochs = PrimaryEpochs(cluster);
        long Total(IEnumerable<TestNode> nodes, string field) => nodes.Sum(node => long.Parse(node.Info()[field]));

        List<Benchmark> loads = [];
        var clock = Stopwatch.StartNew();
        try
        {
            foreach (TestNode primary in primaries)
            {
                string key = $"{TestCluster.TagOf(primary)}:__rand_int__";
                loads.Add(new Benchmark(primary, KeysPerPrimary, "SET", key, new string('v', 100)));
                loads.Add(new Benchmark(primary, KeysPerPrimary, "GET", key));
            }

            for (int turn = 0; clock.Elapsed.TotalSeconds < int.Parse(Setting("SECONDS")); turn++)
            {
                cluster.Nodes.ForEach(node => StartOnceIdle(cluster, node, turn % 2 == 0 ? "BGSAVE" : "BGREWRITEAOF"));
                cluster.Until(() => cluster.Nodes.TrueForAll(IsIdle));
                if (loads.Find(load => load.HasEnded) is { } ended)
                    Assert.Fail($"A client failed after {clock.Elapsed.TotalSeconds:F0} s: {ended.Errors}{cluster.Describe()}");
                if (!PrimaryEpochs(cluster).SequenceEqual(epochs))
                    Assert.Fail($"There was a failover after {clock.Elapsed.TotalSeconds:F0} s.{cluster.Describe()}");
            }
        }
        finally
        {
            loads.ForEach(load => load.Dispose());
        }

        double seconds = clock.Elapsed.TotalSeconds;
        (long saves, long rewrites) = (Total(cluster.Nodes, "rdb_saves"), Total(cluster.Nodes, "aof_rewrites"));
        Assert.True(saves > 0 && rewrites > 0 && cluster.CountKeys() > 0, "The run was too short to write, save and rewrite.");
        Summary.Write(Setting("MODE"),
        [
            $"No failover and no error in {seconds:F0} s, with {saves:N0} saves and {rewrites:N0} rewrites.",
            $"The primaries ran {Total(primaries, "total_commands_processed") / seconds:N0} commands a second, "
                + $"and hold {cluster.CountKeys():N0} keys.",
        ]);
    }

    /// <summary>The epoch at which each group got its primary, as each node's ledger has it.</summary>
    private static long[] PrimaryEpochs(TestCluster cluster) =>
    [
        .. from node in cluster.Nodes
           let ledger = new RecordFile(new DataDirectory(PhysicalFileSystem.Instance, node.Home.Path, TimeProvider.System))
           from each in ledger.Read().Value.Record.Accepted.Groups
           select each.PrimaryEpoch,
    ];

    /// <summary>The node may just have begun a rewrite of its own.</summary>
    private static void StartOnceIdle(TestCluster cluster, TestNode node, string command) =>
        cluster.Until(() => !node.Call(command).IsError);

    private static bool IsIdle(TestNode node)
    {
        Dictionary<string, string> info = node.Info("persistence");
        Assert.Equal(("ok", "ok"), (info["rdb_last_bgsave_status"], info["aof_last_bgrewrite_status"]));
        return info["rdb_bgsave_in_progress"] == "0" && info["aof_rewrite_in_progress"] == "0"
            && info["aof_rewrite_scheduled"] == "0";
    }
}
