using ActorKv.Cluster.Map;

namespace ActorKv.Cluster.Placement;

/// <summary>Spreads the replicas evenly over the groups, and away from the hosts of their groups' other nodes.</summary>
internal static class Replicas
{
    public static void Place(Draft draft)
    {
        List<NodeEntry> placed = [.. draft.Map.Nodes.Where(node => node.Group == 0 && draft.IsAvailable(node))];
        foreach (NodeEntry node in placed)
            node.Group = draft.ActiveGroups.MinBy(group => (SizeOf(draft, group), NeighboursIn(draft.Map, group.Id, node)))?.Id ?? 0;
        foreach (NodeEntry node in placed)
            placed.Find(other => TrySwap(draft.Map, node, other));

        while (draft.ActiveGroups.Where(group => draft.OfSteadyPrimary(group) is not null).MinBy(group => SizeOf(draft, group)) is { } least
            && Spare(draft).FirstOrDefault(node => IsBetterOffIn(draft, node, least)) is { } mover)
        {
            mover.Group = least.Id;
        }
    }

    /// <summary>The nodes that could be given other work, those that will be missed least first.</summary>
    public static IEnumerable<NodeEntry> Spare(Draft draft) =>
        from node in draft.Map.Nodes
        where draft.IsAvailable(node)
        let home = draft.Map.GroupOf(node.Group)
        where home is null || (home.Primary != node.Id && draft.OfSteadyPrimary(home) is not null && !IsHeir(draft, home))
        orderby home is null ? int.MaxValue : SizeOf(draft, home) descending, home?.InSync.Contains(node.Id)
        select node;

    private static bool IsHeir(Draft draft, Group group) =>
        !group.IsRetiring && draft.Map.NodeOf(group.Primary)!.IsLeaving && draft.Map.ReplicasOf(group).Count(draft.IsAvailable) == 1;

    /// <summary>A group keeps the replicas that its writes wait for, and one that is up.</summary>
    private static bool IsBetterOffIn(Draft draft, NodeEntry node, Group needy) =>
        draft.Map.GroupOf(node.Group) is { } home && SizeOf(draft, home) - SizeOf(draft, needy) >= 2
        && draft.Map.ReplicasOf(home).Count(draft.IsAvailable) > Math.Max(1, home.SyncReplicas);

    /// <summary>A node that has only just gone may be restarting, and is not worth a full sync.</summary>
    private static int SizeOf(Draft draft, Group group) =>
        draft.Map.MembersOf(group).Count(node => !node.IsLeaving && !draft.Seen.LongGone.Contains(node.Id));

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
