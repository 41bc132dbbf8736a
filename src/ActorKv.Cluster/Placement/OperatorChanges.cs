using ActorKv.Cluster.Map;

namespace ActorKv.Cluster.Placement;

/// <summary>Puts an operator's request into a draft. Each method gives the reason why it can't, or null.</summary>
internal static class OperatorChanges
{
    public static string? Apply(Draft draft, Change change) => (change.Kind, draft.Map.NodeOf(change.Node)) switch
    {
        (Change.Types.Kind.Scale, _) => Scale(draft, change.Primaries),
        (Change.Types.Kind.Remove or Change.Types.Kind.Failover, null) => $"Unknown node {change.Node}",
        (Change.Types.Kind.Remove, var node) => Remove(draft, node, change.Force),
        (Change.Types.Kind.Failover, var node) => FailOver(draft, node, change.Force),
        _ => "The coordinator is of an earlier release, which does not know this request",
    };

    private static int NodesPerGroup(Draft draft) => 1 + draft.Map.Groups.Max(group => group.SyncReplicas);

    private static string? Scale(Draft draft, int primaries)
    {
        (long needed, int up) = ((long)primaries * NodesPerGroup(draft), draft.Map.Nodes.Count(draft.IsAvailable));
        if (needed > up && primaries > draft.ActiveGroups.Count())
            return $"{primaries} primaries need {needed} nodes, and {up} are up. Start more nodes first";
        draft.Map.WantedPrimaries = primaries;
        return null;
    }

    private static string? Remove(Draft draft, NodeEntry node, bool force)
    {
        ClusterMap map = draft.Map;
        int others = map.Nodes.Count(other => other != node && draft.IsAvailable(other));
        if (others == 0 || !Roster.CanSpare(draft, node))
            return "Without that node, the nodes that are up would be no majority. Remove those that are down first";
        if (map.GroupOf(node.Group) is { IsElecting: true } group && group.Primary == node.Id)
            return RemoveLostPrimary(draft, group, node, force);
        if (draft.IsPresent(node.Id) && NodesPerGroup(draft) > 1 && others < map.WantedPrimaries * NodesPerGroup(draft))
            return "Without that node, a primary would lack the replicas that cluster-sync-replicas asks for. Add a node or scale down first";
        node.IsLeaving = true;
        return null;
    }

    private static string? RemoveLostPrimary(Draft draft, Group group, NodeEntry node, bool force)
    {
        bool hasCopy = Roster.HasCopy(draft.Map, group);
        if (!hasCopy && !force)
            return $"No other node is known to hold the data of its {group.SlotCount} slots. Bring it back, or force the removal to go on without that data";

        Roster.Remove(draft, node);
        if (hasCopy)
            return null;
        if (draft.Map.MembersOf(group).Where(draft.IsAvailable).MaxBy(member => draft.Latest(member.Id)!.Keys) is { } best)
        {
            group.Successor = best.Id;
        }
        else if (draft.ActiveGroups.Where(other => other != group).MinBy(other => (other.IsElecting, other.SlotCount)) is { } heir)
        {
            heir.Slots = heir.Slots.Concat(group.Slots);
            Groups.Dissolve(draft, group);
            draft.Map.WantedPrimaries = draft.ActiveGroups.Count();
        }

        return null;
    }

    private static string? FailOver(Draft draft, NodeEntry node, bool force)
    {
        if (draft.Map.GroupOf(node.Group) is not { } group || (group.Primary == node.Id && !group.IsElecting))
            return "You should send CLUSTER FAILOVER to a replica";
        if (force)
        {
            Leadership.Depose(draft, group);
            group.Successor = node.Id;
            return null;
        }

        if (group.IsElecting || !draft.IsPresent(group.Primary))
            return "Master is down or failed, please use CLUSTER FAILOVER FORCE";
        if (group.IsHandingOver)
            return group.Successor == node.Id ? null : "The primary is already handing over to another replica";
        if (!Leadership.CanSucceed(draft, group, node))
            return "This replica has not caught up with its primary yet";
        Leadership.BeginHandover(draft, group, node.Id);
        return null;
    }
}
