using ActorKv.Cluster.Map;

namespace ActorKv.Cluster.Placement;

/// <summary>
/// Lets nodes in and out. A node that is merely down stays, since it counts towards the majority when it is back.
/// </summary>
internal static class Roster
{
    private const int RememberedRemovals = 200;

    public static void Update(MapBuilder builder)
    {
        ClusterMap map = builder.Map;
        foreach (Report report in builder.Observed.Reports.Values)
        {
            if (map.NodeOf(report.Id) is { } known)
            {
                known.Addresses = report.Addresses;
                known.NodeTimeoutMs = report.NodeTimeoutMs;
                known.IsReplaced = false;
            }
            else if (!report.IsStranger && report.IsUnsharded == map.IsUnsharded && !map.Removed.Contains(report.Id))
            {
                Admit(builder, report);
            }
        }

        foreach (NodeEntry node in map.Nodes.ToList())
        {
            if (node.IsLeaving)
                Decommission(builder, node);
            else if (node.IsReplaced && !IsOnlyKnownCopy(map, node))
                map.Nodes.Remove(node);
        }
    }

    public static NodeEntry EntryOf(Report report) =>
        new() { Id = report.Id, Addresses = report.Addresses, NodeTimeoutMs = report.NodeTimeoutMs };

    /// <summary>Whether the nodes that are up would still be a majority.</summary>
    public static bool CanSpare(MapBuilder builder, NodeEntry node) =>
        ClusterMap.IsMajority([.. builder.Map.Voters.Where(id => id != node.Id)], builder.IsPresent);

    public static void Remove(MapBuilder builder, NodeEntry node)
    {
        builder.Map.Nodes.Remove(node);
        builder.Map.Removed.Add(node.Id);
        if (builder.Map.Removed.Count > RememberedRemovals)
            builder.Map.Removed.RemoveAt(0);
    }

    /// <summary>Whether another node of the roster is known to hold a group's data.</summary>
    public static bool HasCopy(ClusterMap map, Group group) => map.ReplicasOf(group).Any(node => group.InSync.Contains(node.Id));

    /// <summary>A running replica stays until its primary has stopped relying on it.</summary>
    private static void Decommission(MapBuilder builder, NodeEntry node)
    {
        if (builder.Map.GroupOf(node.Group) is { } group
            && (group.Primary == node.Id || (group.IsElecting && builder.IsPresent(node.Id))))
            return;
        node.Group = 0;
        if (CanSpare(builder, node)
            && !(builder.IsPresent(node.Id) && builder.Map.Groups.Any(other => other.InSync.Contains(node.Id))))
            Remove(builder, node);
    }

    private static void Admit(MapBuilder builder, Report report)
    {
        foreach (NodeEntry earlier in builder.Map.Nodes.Where(
            node => !builder.IsPresent(node.Id) && node.Addresses.SharesBusWith(report.Addresses)))
            earlier.IsReplaced = true;
        builder.Map.Nodes.Add(EntryOf(report));
    }

    /// <summary>Its disk may yet turn up, so giving its slots' data up is for an operator.</summary>
    private static bool IsOnlyKnownCopy(ClusterMap map, NodeEntry node) =>
        map.GroupOf(node.Group) is { } group && group.Primary == node.Id && !(group.IsElecting && HasCopy(map, group));
}
