using ActorKv.Cluster.Map;

namespace ActorKv.Cluster.Placement;

/// <summary>Brings the number of groups to the one that is wanted.</summary>
internal static class Groups
{
    public static void Update(Draft draft)
    {
        ClusterMap map = draft.Map;
        foreach (Group group in map.Groups.ToList())
        {
            if (IsSpent(draft, group))
                Dissolve(draft, group);
            else if (!group.IsRetiring && HasLeavingPrimary(map, group) && draft.OfSteadyPrimary(group) is not null)
                FindHeir(draft, group);
        }

        int surplus = draft.ActiveGroups.Count() - map.WantedPrimaries;
        IEnumerable<Group> leastNeeded = draft.ActiveGroups.OrderByDescending(group => HasLeavingPrimary(map, group))
            .ThenBy(group => group.IsElecting).ThenByDescending(group => group.Id);
        foreach (Group group in leastNeeded.Take(surplus).ToList())
            group.IsRetiring = true;
        while (surplus++ < 0 && TryAdd(draft))
        {
        }
    }

    /// <summary>Makes a node the primary of a new group without slots.</summary>
    public static Group Found(Draft draft, NodeEntry node)
    {
        var group = new Group { Id = node.Group = ++draft.Map.LastGroupId };
        Leadership.Install(draft, group, draft.Latest(node.Id)!);
        draft.Map.Groups.Add(group);
        return group;
    }

    public static void Dissolve(Draft draft, Group group)
    {
        foreach (NodeEntry node in draft.Map.MembersOf(group))
            node.Group = 0;
        draft.EndMoveOf(group);
        draft.Map.Groups.Remove(group);
    }

    private static bool HasLeavingPrimary(ClusterMap map, Group group) => map.NodeOf(group.Primary) is { IsLeaving: true };

    private static bool IsSpent(Draft draft, Group group) => group.SlotCount == 0 && draft.Map.Move?.Involves(group) != true
        && (group.IsElecting ? draft.IsGone(group.Primary) : group.IsRetiring && draft.OfSteadyPrimary(group) is { IsClean: true });

    /// <summary>A primary that leaves needs a replica to hand over to. If no group has one, its slots go to the others.</summary>
    private static void FindHeir(Draft draft, Group group)
    {
        if (draft.Map.ReplicasOf(group).Any(draft.IsAvailable))
            return;
        if (Replicas.Spare(draft).FirstOrDefault() is { } heir)
            heir.Group = group.Id;
        else if (draft.ActiveGroups.Count() is > 1 and int count && !draft.Map.Nodes.Any(node => IsAvailableReplica(draft, node)))
            (group.IsRetiring, draft.Map.WantedPrimaries) = (true, Math.Min(draft.Map.WantedPrimaries, count - 1));
    }

    private static bool IsAvailableReplica(Draft draft, NodeEntry node) =>
        draft.IsAvailable(node) && draft.Map.GroupOf(node.Group) is { IsElecting: false } group && group.Primary != node.Id;

    private static bool TryAdd(Draft draft)
    {
        if (draft.Map.Groups.FirstOrDefault(group => group.IsRetiring && !HasLeavingPrimary(draft.Map, group)) is { } retiring)
        {
            retiring.IsRetiring = false;
            return true;
        }

        // A new primary drops what it holds, so that must be nothing, or a mere copy.
        NodeEntry? founder = Replicas.Spare(draft).FirstOrDefault(
            node => draft.Latest(node.Id)!.Keys == 0 || draft.Map.GroupOf(node.Group)?.InSync.Contains(node.Id) == true);
        return founder is not null && Found(draft, founder) is not null;
    }
}
