using ActorKv.Cluster.Map;

namespace ActorKv.Cluster.Placement;

/// <summary>Lets nodes in and out. A node that is merely down stays, since it counts towards the majority when it is back.</summary>
internal static class Roster
{
    private const int RememberedRemovals = 200;

    public static void Update(Draft draft)
    {
        ClusterMap map = draft.Map;
        foreach (Report report in draft.Seen.Reports.Values)
        {
            if (map.NodeOf(report.Id) is { } known)
                (known.Addresses, known.IsReplaced) = (report.Addresses, false);
            else if (!report.IsStranger && !map.Removed.Contains(report.Id))
                Admit(draft, report);
        }

        foreach (NodeEntry node in map.Nodes.ToList())
        {
            if (node.IsLeaving)
                LetGo(draft, node);
            else if (node.IsReplaced && !IsOnlyKnownCopy(map, node))
                map.Nodes.Remove(node);
        }
    }

    /// <summary>Whether the nodes that are up would still be a majority.</summary>
    public static bool CanSpare(Draft draft, NodeEntry node) =>
        ClusterMap.IsMajority([.. draft.Map.Voters.Where(id => id != node.Id)], draft.IsPresent);

    public static void Remove(Draft draft, NodeEntry node)
    {
        draft.Map.Nodes.Remove(node);
        draft.Map.Removed.Add(node.Id);
        if (draft.Map.Removed.Count > RememberedRemovals)
            draft.Map.Removed.RemoveAt(0);
    }

    /// <summary>Whether another node of the roster is known to hold a group's data.</summary>
    public static bool HasCopy(ClusterMap map, Group group) => map.ReplicasOf(group).Any(node => group.InSync.Contains(node.Id));

    /// <summary>A running replica stays until its primary has stopped relying on it.</summary>
    private static void LetGo(Draft draft, NodeEntry node)
    {
        if (draft.Map.GroupOf(node.Group) is { } group && (group.Primary == node.Id || (group.IsElecting && draft.IsPresent(node.Id))))
            return;
        node.Group = 0;
        if (CanSpare(draft, node) && !(draft.IsPresent(node.Id) && draft.Map.Groups.Any(other => other.InSync.Contains(node.Id))))
            Remove(draft, node);
    }

    private static void Admit(Draft draft, Report report)
    {
        foreach (NodeEntry earlier in draft.Map.Nodes.Where(node => !draft.IsPresent(node.Id) && node.Addresses.SharesBusWith(report.Addresses)))
            earlier.IsReplaced = true;
        draft.Map.Nodes.Add(new NodeEntry { Id = report.Id, Addresses = report.Addresses });
    }

    /// <summary>Its disk may yet turn up, so giving its slots' data up is for an operator.</summary>
    private static bool IsOnlyKnownCopy(ClusterMap map, NodeEntry node) =>
        map.GroupOf(node.Group) is { } group && group.Primary == node.Id && !(group.IsElecting && HasCopy(map, group));
}
