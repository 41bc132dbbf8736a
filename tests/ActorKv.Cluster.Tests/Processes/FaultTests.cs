using ActorKv.Cluster.Tests.Faults;

namespace ActorKv.Cluster.Tests.Processes;

/// <summary>
/// Nodes in network namespaces, under reads and writes, through one fault after another. tests/cluster-faults runs many rounds.
/// </summary>
public sealed class FaultTests
{
    [SkippableTheory]
    [InlineData("unsharded", "partition under reads,stale AOF,terminate the coordinator,copied directory")]
    [InlineData("sharded", "partition,kill the coordinator")]
    public void No_key_has_two_owners_and_synchronous_histories_are_linearizable(string mode, string usualFaults)
    {
        Skip.IfNot(Network.IsAvailable, "Needs root, iproute2 and nftables.");
        Skip.If(Setting("MODE", "both") is var wanted && wanted != "both" && wanted != mode, "Another mode was asked for.");
        bool isSharded = mode == "sharded";
        string names = Setting("KINDS", usualFaults);
        List<Fault> faults = [.. names == "all" ? Fault.All : names.Split(',').Select(Fault.Named)];
        faults.RemoveAll(fault => fault.NeedsShards && !isSharded);
        Skip.If(faults is [], "Those faults need a sharded cluster.");

        int syncReplicas = int.Parse(Setting("SYNC_REPLICAS", "1"));
        using TestCluster cluster = isSharded
            ? new TestCluster(6, primaries: 2, Series.Settings(syncReplicas), new Network(6))
            : TestCluster.Unsharded(Series.Settings(syncReplicas), new Network(3));
        var series = new Series(mode, cluster, int.Parse(Setting("SEED", "1")), isSynchronous: syncReplicas > 0);
        for (int round = 0; round < int.Parse(Setting("ROUNDS", $"{faults.Count}")); round++)
            series.Run(faults[round % faults.Count]);
    }

    private static string Setting(string name, string usual) =>
        Environment.GetEnvironmentVariable($"CLUSTER_FAULT_{name}") ?? usual;
}
