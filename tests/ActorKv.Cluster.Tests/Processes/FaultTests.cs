using System.Diagnostics;
using ActorKv.Cluster.Inspection;

namespace ActorKv.Cluster.Tests.Processes;

/// <summary>
/// Six nodes in network namespaces, under writes, through one fault after another. tests/cluster-faults runs many rounds.
/// </summary>
public sealed class FaultTests
{
    private static readonly string[] Faults =
    [
        "partition", "kill the coordinator", "pause", "kill during a move", "one-way partition", "kill", "move", "terminate",
        "partition with a replica",
        "partition during a move", "partition in halves", "partition in thirds", "kill every node",
    ];

    private readonly List<string> _summary = [];
    private TestCluster _cluster;
    private Writers _writers;
    private Random _random;

    [SkippableFact]
    public void No_slot_has_two_owners_and_no_synchronous_write_is_lost()
    {
        Skip.IfNot(Network.IsAvailable, "Needs root, iproute2 and nftables.");
        (int rounds, int seed, int syncReplicas) = (Setting("ROUNDS", 3), Setting("SEED", 1), Setting("SYNC_REPLICAS", 1));
        using TestCluster cluster = _cluster =
            new TestCluster(6, primaries: 2, ["--cluster-sync-replicas", $"{syncReplicas}"], new Network(6));
        _random = new Random(seed);
        cluster.Start().Fill(5000);
        for (int round = 0; round < rounds; round++)
        {
            using Writers writers = _writers = new Writers(cluster);
            string fault = Faults[(round + Setting("FIRST", 0)) % Faults.Length];
            TimeSpan? outage = Inject(fault);
            cluster.Network.Heal();
            cluster.Start();
            Findings findings = syncReplicas > 0 || fault is "move" or "terminate" or "kill every node"
                ? writers.CheckNoneLost()
                : writers.Check();
            cluster.AssertFilled(5000);
            Assert.Equal(5000 + (24 * (round + 1)), cluster.CountKeys());
            _summary.Add($"{fault}\t{outage?.TotalSeconds:F1}\t{findings.Acknowledged}\t{findings.Lost.Count}");
            if (Environment.GetEnvironmentVariable("CLUSTER_FAULT_SUMMARY") is { } path)
                File.WriteAllLines(path, _summary);
        }
    }

    private static int Setting(string name, int usual) =>
        int.Parse(Environment.GetEnvironmentVariable($"CLUSTER_FAULT_{name}") ?? $"{usual}");

    private TestNode AnyOf(List<TestNode> nodes) => nodes[_random.Next(nodes.Count)];

    /// <summary>Gives the time for which a primary's slots had no other owner.</summary>
    private TimeSpan? Inject(string fault)
    {
        TestNode primary = AnyOf(_cluster.InRole("primary"));
        switch (fault)
        {
            case "kill":
                return Outage(primary.Kill, primary);
            case "terminate":
                TimeSpan handover = Outage(() => primary.Process.Signal("TERM"), primary);
                Assert.Equal(0, primary.Process.WaitForExit());
                return handover;
            case "kill the coordinator":
                TestNode coordinator = Promote(_cluster.Coordinator);
                return Outage(coordinator.Kill, coordinator);
            case "pause":
                TimeSpan outage = Outage(() => primary.Process.Signal("STOP"), primary);
                primary.Process.Signal("CONT");
                return outage;
            case "partition" or "one-way partition":
                return Isolate(fault == "partition", primary);
            case "partition with a replica":
                IsolateWithReplica(primary);
                return null;
            case "partition in halves" or "partition in thirds":
                Split(fault == "partition in halves" ? 3 : 2);
                return null;
            case "kill every node":
                _cluster.Nodes.ForEach(node => node.Kill());
                return null;
            default:
                Move(fault);
                return null;
        }
    }

    private TimeSpan Outage(Action cause, params TestNode[] victims)
    {
        long start = Stopwatch.GetTimestamp();
        cause();
        _writers.AwaitOwnersOtherThan(victims);
        return Stopwatch.GetElapsedTime(start);
    }

    private TimeSpan Isolate(bool bothWays, TestNode victim) => Outage(() => Cut(bothWays, victim), victim);

    private void Cut(bool bothWays, params TestNode[] minority)
    {
        (int[] few, int[] many) =
            ([.. minority.Select(node => node.Index)], [.. _cluster.Nodes.Except(minority).Select(node => node.Index)]);
        bool isDeaf = _random.Next(2) == 0;
        if (bothWays || isDeaf)
            _cluster.Network.Cut(many, few);
        if (bothWays || !isDeaf)
            _cluster.Network.Cut(few, many);
    }

    /// <summary>
    /// The two can still confirm writes to each other, so only the lease stops them. The majority may have to wait for them.
    /// </summary>
    private void IsolateWithReplica(TestNode primary)
    {
        TestNode replica = _cluster.ReplicasOf(primary)[0];
        TestNode witness = _cluster.Nodes.Except([primary, replica]).First();
        Cut(bothWays: true, primary, replica);
        _cluster.Until(
            () => !primary.Status().IsUp && witness.Status() is var seen && seen.Nodes.Count(node => node.State == "down") == 2
                && (seen.Problem.Contains("no primary")
                    || seen.Nodes.Any(node => node.Address == primary.Address && node.Role == "replica")));
    }

    /// <summary>Waits until Akka has downed everyone who is not in the half that goes on.</summary>
    private void Split(int sideSize)
    {
        TestNode[] nodes = [.. _cluster.Nodes];
        _random.Shuffle(nodes);
        static int Downings(TestNode node) => node.Output.Split("has been cut off").Length;
        int[] before = [.. nodes.Select(Downings)];
        foreach (TestNode[] side in nodes.Chunk(sideSize).Skip(1))
            Cut(bothWays: true, side);
        _cluster.Until(() => nodes.Zip(before).Count(pair => Downings(pair.First) > pair.Second) >= (sideSize == 3 ? 3 : 6));
    }

    private TestNode Promote(TestNode node)
    {
        if (!_cluster.InRole("primary").Contains(node))
            node.Must("CLUSTER", "FAILOVER");
        _cluster.AwaitRest();
        return node;
    }

    private void Move(string fault)
    {
        TestNode any = _cluster.Nodes[0];
        any.Must("CLUSTER", "SCALE", any.Status().WantedPrimaries == 2 ? 3 : 2);
        if (fault == "move")
            return;

        (ClusterStatus status, int slotsLeft) = (null, _random.Next(2000, 5000));
        _cluster.Until(() => (status = any.Status()) is { Move: not null } && status.SlotsToMove < slotsLeft);
        TestNode victim = _random.Next(3) switch
        {
            0 => _cluster.Nodes.Single(node => node.Address == status.Move.From),
            1 => _cluster.Nodes.Single(node => node.Address == status.Move.To),
            _ => _cluster.Coordinator,
        };
        if (fault == "kill during a move")
            victim.Kill();
        else
            Cut(bothWays: true, victim);
        TestNode witness = _cluster.Nodes.First(node => node != victim);
        _cluster.Until(() => witness.Status().Nodes.Any(node => node.State == "down"));
    }
}
