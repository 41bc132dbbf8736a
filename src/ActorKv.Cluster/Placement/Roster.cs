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
                known.Addresses = report.Addresses;
            else if (!report.IsStranger && !map.Removed.Contains(report.Id))
                map.Nodes.Add(new NodeEntry { Id = report.Id, Addresses = report.Addresses });
        }

        foreach (NodeEntry node in map.Nodes.ToList())
        {
            if (node.IsLeaving)
                LetGo(draft, node);
            else if (IsReplaced(draft, node))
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

    /// <summary>A node with an empty disk has a new id. The old one goes, unless its slots' data would go with it.</summary>
    private static bool IsReplaced(Draft draft, NodeEntry node) =>
        !draft.IsPresent(node.Id)
        && draft.Map.Nodes.Any(other => draft.IsPresent(other.Id) && other.Addresses.SharesBusWith(node.Addresses))
        && (draft.Map.GroupOf(node.Group) is not { } group || group.Primary != node.Id || (group.IsElecting && HasCopy(draft.Map, group)));
}
