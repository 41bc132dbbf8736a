namespace ActorKv.Cluster.Tests.Faults;

/// <summary>What goes wrong in a round. The round then heals the network and starts any node that has ended.</summary>
internal sealed record Fault(string Name, Action<Round> Cause)
{
    public static IReadOnlyList<Fault> All { get; } =
    [
        new("kill", ProcessFaults.Kill),
        new("partition", round => NetworkFaults.Isolate(round, bothWays: true)),
        new("terminate the coordinator", ProcessFaults.TerminateCoordinator) { LosesNothing = true },
        new("kill a replica", ProcessFaults.KillReplica) { LosesNothing = true },
        new("pause", ProcessFaults.Pause),
        new("empty first seed", Mistakes.EmptyFirstSeed),
        new("kill the coordinator", ProcessFaults.KillCoordinator),
        new("partition under reads", NetworkFaults.IsolateUnderReads),
        new("stale AOF", Mistakes.StaleAof),
        new("copied directory", Mistakes.CopiedDirectory) { LosesNothing = true },
        new("endless script", Mistakes.EndlessScript),
        new("pause under reads", ProcessFaults.PauseUnderReads),
        new("kill during a move", round => MoveFaults.Disturb(round, node => node.Kill())) { NeedsShards = true },
        new("one-way partition", round => NetworkFaults.Isolate(round, bothWays: false)),
        new("power cut", Mistakes.PowerCut),
        new("move", MoveFaults.Move) { NeedsShards = true, LosesNothing = true },
        new("terminate", ProcessFaults.Terminate) { LosesNothing = true },
        new("edited AOF", Mistakes.EditedAof) { LosesNothing = true },
        new("kill beside a flapping node", ProcessFaults.KillBesideFlappingNode),
        new("partition with a replica", NetworkFaults.IsolateWithReplica) { NeedsShards = true },
        new("partition during a move", round => MoveFaults.Disturb(round, node => NetworkFaults.Cut(round, true, node)))
        {
            NeedsShards = true,
        },
        new("partition in halves", round => NetworkFaults.Split(round, sides: 2)) { NeedsShards = true },
        new("partition in thirds", round => NetworkFaults.Split(round, sides: 3)),
        new("kill every node", round => round.Cluster.Nodes.ForEach(node => node.Kill())) { LosesNothing = true },
    ];

    /// <summary>It needs slots to move, or more than the three nodes of an unsharded cluster.</summary>
    public bool NeedsShards { get; init; }

    /// <summary>No acknowledged write may be lost, even under asynchronous replication.</summary>
    public bool LosesNothing { get; init; }

    public static Fault Named(string name) =>
        All.FirstOrDefault(fault => fault.Name == name)
            ?? throw new ArgumentException($"'{name}' is none of: {string.Join(", ", All.Select(fault => fault.Name))}.");
}
