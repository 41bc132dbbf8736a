using ActorKv.Cluster.Map;

namespace ActorKv.Cluster.Placement;

/// <summary>Spreads the replicas evenly over the groups, and away from the hosts of their groups' other nodes.</summary>
internal static class Replicas
{
    public static void Place(MapBuilder builder)
    {
        List<NodeEntry> placed = [.. builder.Map.Nodes.Where(node => node.Group == 0 && builder.IsAvailable(node))];
        foreach (NodeEntry node in placed)
            node.Group =
                builder.ActiveGroups.MinBy(group => (SizeOf(builder, group), NeighboursIn(builder.Map, group.Id, node)))?.Id ?? 0;
        foreach (NodeEntry node in placed)
            placed.Find(other => TrySwap(builder.Map, node, other));

        while (builder.ActiveGroups.Where(group => builder.OfSteadyPrimary(group) is not null)
            .MinBy(group => SizeOf(builder, group)) is { } least
            && Spare(builder).FirstOrDefault(node => IsBetterOffIn(builder, node, least)) is { } mover)
        {
            mover.Group = least.Id;
        }
    }

    /// <summary>The nodes that could be given other work, those that will be missed least first.</summary>
    public static IEnumerable<NodeEntry> Spare(MapBuilder builder) =>
        from node in builder.Map.Nodes
        where builder.IsAvailable(node)
        let home = builder.Map.GroupOf(node.Group)
        where home is null
            || (home.Primary != node.Id && builder.OfSteadyPrimary(home) is not null && !IsSuccessor(builder, home))
        orderby home is null ? int.MaxValue : SizeOf(builder, home) descending, home?.InSync.Contains(node.Id)
        select node;

    private static bool IsSuccessor(MapBuilder builder, Group group) =>
        !group.IsRetiring && builder.Map.NodeOf(group.Primary)!.IsLeaving
            && builder.Map.ReplicasOf(group).Count(builder.IsAvailable) == 1;

    /// <summary>A group keeps the replicas that its writes wait for, and one that is up.</summary>
    private static bool IsBetterOffIn(MapBuilder builder, NodeEntry node, Group needy) =>
        builder.Map.GroupOf(node.Group) is { } home && SizeOf(builder, home) - SizeOf(builder, needy) >= 2
        && builder.Map.ReplicasOf(home).Count(builder.IsAvailable) > Math.Max(1, home.SyncReplicas);

    /// <summary>A node that has only just gone may be restarting, and is not worth a full sync.</summary>
    private static int SizeOf(MapBuilder builder, Group group) =>
        builder.Map.MembersOf(group).Count(node => !node.IsLeaving && !builder.Observed.LongGone.Contains(node.Id));

    private static int NeighboursIn(ClusterMap map, int group, NodeEntry node) =>
        map.Nodes.Count(other => other != node && other.Group == group && other.Addresses.BusHost == node.Addresses.BusHost);

    private static bool TrySwap(ClusterMap map, NodeEntry one, NodeEntry other)
    {
        int Crowding() => NeighboursIn(map, one.Group, one) + NeighboursIn(map, other.Group, other);
        int before = Crowding();
        (one.Group, other.Group) = (other.Group, one.Group);
        if (Crowding() < before)
            return true;
        (one.Group, other.Group) = (other.Group, one.Group);
        return false;
    }
}
