using ActorKv.Cluster.Inspection;

namespace ActorKv.Cluster.Tests.Faults;

/// <summary>Scaling from two primaries to three, or back.</summary>
internal static class MoveFaults
{
    public static void Move(Round round)
    {
        int wanted = round.Cluster.Status().WantedPrimaries == 2 ? 3 : 2;
        round.Cluster.Until(() => round.Cluster.Nodes[0].TryCall("CLUSTER", "SCALE", wanted) is { IsError: false });
    }

    /// <summary>Does harm to the source, the target or the coordinator, part of the way through.</summary>
    public static void Disturb(Round round, Action<TestNode> harm)
    {
        TestCluster cluster = round.Cluster;
        Move(round);
        (ClusterStatus status, int slotsLeft) = (null, round.Random.Next(2000, 5000));
        cluster.Until(() => (status = cluster.Nodes[0].Status()) is { Move: not null } && status.SlotsToMove < slotsLeft);
        TestNode victim = round.Random.Next(3) switch
        {
            0 => cluster.Nodes.Single(node => node.Address == status.Move.From),
            1 => cluster.Nodes.Single(node => node.Address == status.Move.To),
            _ => cluster.Coordinator,
        };
        harm(victim);
        TestNode witness = cluster.Nodes.First(node => node != victim);
        cluster.Until(() => witness.Status()?.Nodes.Any(node => node.State == "down") == true);
    }
}
