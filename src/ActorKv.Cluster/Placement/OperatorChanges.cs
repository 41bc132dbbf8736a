using ActorKv.Cluster.Map;

namespace ActorKv.Cluster.Placement;

/// <summary>Puts an operator's request into a builder. Each method gives the reason why it can't, or null.</summary>
internal static class OperatorChanges
{
    public static string? Apply(MapBuilder builder, Change change) => (change.Kind, builder.Map.NodeOf(change.Node)) switch
    {
        (Change.Types.Kind.Scale, _) => Scale(builder, change.Primaries),
        (Change.Types.Kind.Remove or Change.Types.Kind.Failover, null) => $"Unknown node {change.Node}",
        (Change.Types.Kind.Remove, var node) => Remove(builder, node, change.Force),
        (Change.Types.Kind.Failover, var node) => FailOver(builder, node, change.Force),
        _ => "The coordinator is of an earlier release, which does not know this request",
    };

    private static int NodesPerGroup(MapBuilder builder) => 1 + builder.Map.Groups.Max(group => group.SyncReplicas);

    private static string? Scale(MapBuilder builder, int primaries)
    {
        if (builder.Map.IsUnsharded)
            return "An unsharded cluster has exactly one primary. To add a replica, start another node";

        (long needed, int up) = ((long)primaries * NodesPerGroup(builder), builder.Map.Nodes.Count(builder.IsAvailable));
        if (needed > up && primaries > builder.ActiveGroups.Count())
            return $"{primaries} primaries need {needed} nodes, and {up} are up. Start more nodes first";
        builder.Map.WantedPrimaries = primaries;
        return null;
    }

    private static string? Remove(MapBuilder builder, NodeEntry node, bool force)
    {
        ClusterMap map = builder.Map;
        int others = map.Nodes.Count(other => other != node && builder.IsAvailable(other));
        if (others == 0 || !Roster.CanSpare(builder, node))
            return "Without that node, the nodes that are up would be no majority. Remove those that are down first";
        if (map.GroupOf(node.Group) is { IsElecting: true } group && group.Primary == node.Id)
            return RemoveLostPrimary(builder, group, node, force);
        if (builder.IsPresent(node.Id) && NodesPerGroup(builder) > 1 && others < map.WantedPrimaries * NodesPerGroup(builder))
            return "Without that node, a primary would lack the replicas that cluster-sync-replicas asks for. "
                + "Add a node or scale down first";
        node.IsLeaving = true;
        return null;
    }

    private static string? RemoveLostPrimary(MapBuilder builder, Group group, NodeEntry node, bool force)
    {
        bool hasCopy = Roster.HasCopy(builder.Map, group);
        if (!hasCopy && !force)
            return $"No other node is known to hold the data of its {group.SlotCount} slots. "
                + "Bring it back, or force the removal to go on without that data";

        Roster.Remove(builder, node);
        if (hasCopy)
            return null;
        if (builder.Map.MembersOf(group).Where(builder.IsAvailable).MaxBy(member => builder.Latest(member.Id)!.Keys) is { } best)
        {
            group.Successor = best.Id;
        }
        else if (builder.ActiveGroups.Where(other => other != group)
            .MinBy(other => (other.IsElecting, other.SlotCount)) is { } successor)
        {
            successor.Slots = successor.Slots.Concat(group.Slots);
            Groups.Dissolve(builder, group);
            builder.Map.WantedPrimaries = builder.ActiveGroups.Count();
        }

        return null;
    }

    private static string? FailOver(MapBuilder builder, NodeEntry node, bool force)
    {
        if (builder.Map.GroupOf(node.Group) is not { } group || (group.Primary == node.Id && !group.IsElecting))
            return "You should send CLUSTER FAILOVER to a replica";
        if (force)
        {
            Leadership.Depose(builder, group);
            group.Successor = node.Id;
            return null;
        }

        if (group.IsElecting || !builder.IsPresent(group.Primary))
            return "Master is down or failed, please use CLUSTER FAILOVER FORCE";
        if (group.IsHandingOver)
            return group.Successor == node.Id ? null : "The primary is already handing over to another replica";
        if (!Leadership.CanSucceed(builder, group, node))
            return "This replica has not caught up with its primary yet";
        Leadership.BeginHandover(builder, group, node.Id);
        return null;
    }
}
