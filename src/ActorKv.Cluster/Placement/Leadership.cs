using ActorKv.Cluster.Map;

namespace ActorKv.Cluster.Placement;

/// <summary>
/// Keeps a primary in each group. A lost one is first deposed, and only then replaced: by that time its lease has run out,
/// and its replicas have stopped following it, so the offsets that they report are final.
/// </summary>
internal static class Leadership
{
    public static void Update(MapBuilder builder, Group group)
    {
        if (group.IsElecting)
        {
            if (Election.Winner(builder, group) is { } winner)
                Install(builder, group, winner);
        }
        else if (HasLostPrimary(builder, group))
        {
            Depose(builder, group);
        }
        else if (builder.OfPrimary(group) is { } primary)
        {
            UpdateInSync(builder, group, primary);
            UpdateHandover(builder, group, primary);
        }
    }

    public static void Depose(MapBuilder builder, Group group)
    {
        group.IsElecting = true;
        group.Successor = "";
        group.HandoverEpoch = 0;
        builder.EndMoveOf(group);
    }

    public static void Install(MapBuilder builder, Group group, Report primary)
    {
        group.Primary = primary.Id;
        group.PrimaryRun = primary.Run;
        group.PrimaryEpoch = builder.Epoch;
        group.SyncReplicas = primary.SyncReplicas;
        group.IsElecting = false;
        group.Successor = "";
        group.HandoverEpoch = 0;
        group.YieldedEpoch = 0;
        group.LeastOffset = 0;
        group.InSync.Clear();
    }

    public static void BeginHandover(MapBuilder builder, Group group, string successor)
    {
        group.Successor = successor;
        group.HandoverEpoch = builder.Epoch;
        builder.EndMoveOf(group);
    }

    public static bool CanSucceed(MapBuilder builder, Group group, NodeEntry node) =>
        node.Group == group.Id && builder.IsAvailable(node) && builder.Latest(node.Id)!.Followed == builder.Map.TermOf(group);

    /// <summary>One that stays two maps behind gets no more leases, so it serves nobody.</summary>
    private static bool HasLostPrimary(MapBuilder builder, Group group) => builder.IsGone(group.Primary) || (builder.Latest(group.Primary) is { } latest
        && (latest.Run != group.PrimaryRun
            || (builder.Observed.Stuck.Contains(latest.Id) && latest.Epoch < builder.Map.Epoch - 1 && Roster.HasCopy(builder.Map, group))));

    private static void UpdateInSync(MapBuilder builder, Group group, Report primary)
    {
        IEnumerable<string> caughtUp = builder.Map.ReplicasOf(group).Select(node => node.Id).Intersect(primary.CaughtUp);
        string[] inSync = [.. group.InSync.Union(caughtUp).Except(primary.Dropped)];
        group.InSync.Clear();
        group.InSync.Add(inSync);
    }

    private static void UpdateHandover(MapBuilder builder, Group group, Report primary)
    {
        if (!group.IsHandingOver)
        {
            bool mustGo = primary.IsStopping || (builder.Map.NodeOf(primary.Id)!.IsLeaving && !group.IsRetiring);
            IEnumerable<NodeEntry> candidates =
                builder.Map.ReplicasOf(group).Where(node => group.InSync.Contains(node.Id) && CanSucceed(builder, group, node));
            if (mustGo && candidates.MaxBy(node => builder.Latest(node.Id)!.Offset) is { } chosen)
                BeginHandover(builder, group, chosen.Id);
            return;
        }

        Progress.Types.Stage stage = primary.Handover?.Id == group.HandoverEpoch ? primary.Handover.Stage : Progress.Types.Stage.Running;
        if (stage == Progress.Types.Stage.Failed || builder.Map.NodeOf(group.Successor) is not { } successor || !CanSucceed(builder, group, successor))
        {
            group.Successor = "";
            group.HandoverEpoch = 0;
        }
        else if (stage == Progress.Types.Stage.Ready && builder.Current(successor.Id) is { } report)
        {
            long yielded = group.PrimaryEpoch;
            Install(builder, group, report);
            group.YieldedEpoch = yielded;
            group.InSync.Add(primary.Id);
        }
    }
}
