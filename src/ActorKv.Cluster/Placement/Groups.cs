using ActorKv.Cluster.Map;

namespace ActorKv.Cluster.Placement;

/// <summary>Brings the number of groups to the one that is wanted.</summary>
internal static class Groups
{
    public static void Update(MapBuilder builder)
    {
        ClusterMap map = builder.Map;
        foreach (Group group in map.Groups.ToList())
        {
            if (IsSpent(builder, group))
                Dissolve(builder, group);
            else if (!group.IsRetiring && HasLeavingPrimary(map, group) && builder.OfSteadyPrimary(group) is not null)
                FindSuccessor(builder, group);
        }

        int surplus = builder.ActiveGroups.Count() - map.WantedPrimaries;
        IEnumerable<Group> leastNeeded = builder.ActiveGroups.OrderByDescending(group => HasLeavingPrimary(map, group))
            .ThenBy(group => group.IsElecting).ThenByDescending(group => group.Id);
        foreach (Group group in leastNeeded.Take(surplus).ToList())
            group.IsRetiring = true;
        while (surplus++ < 0 && TryAdd(builder))
        {
        }
    }

    /// <summary>Makes a node the primary of a new group without slots.</summary>
    public static Group Found(MapBuilder builder, NodeEntry node)
    {
        var group = new Group { Id = node.Group = ++builder.Map.LastGroupId };
        Leadership.Install(builder, group, builder.Latest(node.Id)!);
        builder.Map.Groups.Add(group);
        return group;
    }

    public static void Dissolve(MapBuilder builder, Group group)
    {
        foreach (NodeEntry node in builder.Map.MembersOf(group))
            node.Group = 0;
        builder.EndMoveOf(group);
        builder.Map.Groups.Remove(group);
    }

    private static bool HasLeavingPrimary(ClusterMap map, Group group) => map.NodeOf(group.Primary) is { IsLeaving: true };

    private static bool IsSpent(MapBuilder builder, Group group) => group.SlotCount == 0 && builder.Map.Move?.Involves(group) != true
        && (group.IsElecting ? builder.IsGone(group.Primary) : group.IsRetiring && builder.OfSteadyPrimary(group) is { IsClean: true });

    /// <summary>A primary that leaves needs a replica to hand over to. If no group has one, its slots go to the others.</summary>
    private static void FindSuccessor(MapBuilder builder, Group group)
    {
        if (builder.Map.ReplicasOf(group).Any(builder.IsAvailable))
            return;
        if (Replicas.Spare(builder).FirstOrDefault() is { } successor)
            successor.Group = group.Id;
        else if (builder.ActiveGroups.Count() is > 1 and int count && !builder.Map.Nodes.Any(node => IsAvailableReplica(builder, node)))
        {
            group.IsRetiring = true;
            builder.Map.WantedPrimaries = Math.Min(builder.Map.WantedPrimaries, count - 1);
        }
    }

    private static bool IsAvailableReplica(MapBuilder builder, NodeEntry node) =>
        builder.IsAvailable(node) && builder.Map.GroupOf(node.Group) is { IsElecting: false } group && group.Primary != node.Id;

    private static bool TryAdd(MapBuilder builder)
    {
        if (builder.Map.Groups.FirstOrDefault(group => group.IsRetiring && !HasLeavingPrimary(builder.Map, group)) is { } retiring)
        {
            retiring.IsRetiring = false;
            return true;
        }

        // A new primary drops what it holds, so that must be nothing, or a mere copy.
        NodeEntry? founder = Replicas.Spare(builder).FirstOrDefault(
            node => builder.Latest(node.Id)!.Keys == 0 || builder.Map.GroupOf(node.Group)?.InSync.Contains(node.Id) == true);
        return founder is not null && Found(builder, founder) is not null;
    }
}
