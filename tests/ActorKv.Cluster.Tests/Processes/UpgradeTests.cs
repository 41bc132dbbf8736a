using ActorKv.Cluster.Tests.Faults;

namespace ActorKv.Cluster.Tests.Processes;

/// <summary>A cluster of the released program becomes one of this build. tests/cluster-upgrade runs it.</summary>
public sealed class UpgradeTests : IDisposable
{
    /// <summary>No failover can be quicker than this while nodes still grant the released program's leases.</summary>
    private static readonly TimeSpan ReleasedLease = TimeSpan.FromSeconds(4.5);

    private static readonly string Released = Environment.GetEnvironmentVariable("RELEASED_PROGRAM");
    private static readonly string Current = ServerProcess.ActorKvProgram;

    private readonly TestCluster _cluster = new(6, primaries: 2, Series.Settings(syncReplicas: 1));
    private Series _series;

    [SkippableFact]
    public void A_released_cluster_upgrades_node_by_node_with_no_write_lost()
    {
        Skip.If(Released is null, "tests/cluster-upgrade runs this.");
        _cluster.Nodes.ForEach(node => node.Program = Released);
        int seed = int.Parse(Environment.GetEnvironmentVariable("CLUSTER_FAULT_SEED") ?? "1");
        _series = new Series("upgrade", _cluster, seed, isSynchronous: true);

        // Each group gets both versions, and each version has three nodes.
        List<TestNode> primaries = _cluster.InRole("primary");
        foreach (TestNode node in primaries.ConvertAll(primary => _cluster.ReplicasOf(primary)[0]).Append(primaries[0]))
            Restart("upgrade a node", node, Current);
        KillUnderCoordinator(Released);
        KillUnderCoordinator(Current);
        GoBackWithOneNode("part of the way");
        UpgradeTheRest();

        // By now the leases are short, and the old node knows only long ones.
        AssertFastFailover();
        GoBackWithOneNode("after the upgrade");
        UpgradeTheRest();
        AssertFastFailover();
    }

    public void Dispose() => _cluster.Dispose();

    private static string Age(string program) => program == Released ? "old" : "new";

    private void KillUnderCoordinator(string coordinator)
    {
        foreach (string primary in new[] { Released, Current })
        {
            SeatCoordinator(coordinator);
            Run($"kill: {Age(primary)} primary, {Age(coordinator)} coordinator", round =>
            {
                IEnumerable<TestNode> others = _cluster.Nodes.Except([_cluster.Coordinator]);
                ProcessFaults.Kill(round, _cluster.Promote(round.AnyOf(others.Where(node => node.Program == primary))));
            });
        }

        SeatCoordinator(coordinator);
        Run($"kill the {Age(coordinator)} coordinator", ProcessFaults.KillCoordinator);
    }

    /// <summary>The oldest member coordinates, so restarts pass the job from node to node.</summary>
    private void SeatCoordinator(string program)
    {
        for (int restarts = 0; _cluster.Coordinator is var node && node.Program != program; restarts++)
        {
            Assert.True(restarts < _cluster.Nodes.Count, $"No {Age(program)} node becomes the coordinator.");
            Restart($"restart the {Age(node.Program)} coordinator", node, node.Program);
        }
    }

    /// <summary>If the others deposed the old node within the lease that it believes in, it would serve stale reads.</summary>
    private void GoBackWithOneNode(string when)
    {
        TestNode node = _cluster.Nodes.First(node => node.Program == Current);
        Restart($"go back with a node {when}", node, Released);
        _cluster.Promote(node);
        _series.Run(new Fault($"pause that node as a primary, {when}", round => ProcessFaults.PauseUnderReads(round, node)));
    }

    private void UpgradeTheRest()
    {
        foreach (TestNode node in _cluster.Nodes.FindAll(node => node.Program == Released))
            Restart("upgrade a node", node, Current);
    }

    private void AssertFastFailover()
    {
        var kill = new Fault("kill: all nodes new", ProcessFaults.Kill);
        TimeSpan median = Summary.Median(Enumerable.Range(0, 3).Select(_ => _series.Run(kill).WithoutPrimary));
        Assert.True(median < ReleasedLease, $"A failover still takes {median.TotalSeconds:F1} s.{_cluster.Describe()}");
    }

    private void Restart(string name, TestNode node, string program) => Run(name, _ =>
    {
        node.Process.Signal("TERM");
        Assert.Equal(0, node.Process.WaitForExit());
        node.Program = program;
    });

    /// <summary>An old primary lets reads see writes that no replica has confirmed, so only the writes are checked.</summary>
    private void Run(string name, Action<Round> cause) => _series.Run(new Fault(name, cause), checksReads: false);
}
