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
                Succeed(builder, group, winner, winner.Offset);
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

    /// <summary>
    /// Replicas that can go on where they are stay in sync, so that synchronous writes need not wait for another map. None of
    /// them can win an election before it has reached the offset at which the term began.
    /// </summary>
    private static void Succeed(MapBuilder builder, Group group, Report successor, long offset)
    {
        string term = builder.Map.TermOf(group);
        string[] followers =
        [
            .. group.InSync.Where(id => id != successor.Id && builder.Map.NodeOf(id)?.Group == group.Id
                && builder.Latest(id) is { IsStopping: false, IsStalled: false } report && report.Followed == term),
        ];
        bool goesOn = successor.Followed == term || successor.Run == group.PrimaryRun;
        Install(builder, group, successor);
        group.LeastOffset = offset;

        // An operator may force a replica on the group that is behind the others.
        group.InSync.Add(followers.Where(id => goesOn && builder.Latest(id)!.Offset <= offset));
    }

    private static bool HasLostPrimary(MapBuilder builder, Group group)
    {
        (ClusterMap map, Report? latest) = (builder.Map, builder.Latest(group.Primary));
        if (latest is not null && latest.Run != group.PrimaryRun)
            return true;

        // Nodes of the first release don't watch leases. A primary that stays two maps behind gets none, so it serves nobody.
        if (map.NodeTimeout is null)
        {
            return builder.IsGone(group.Primary)
                || (builder.Observed.Stuck.Contains(group.Primary) && latest?.Epoch < map.Epoch - 1
                    && Roster.HasCopy(map, group));
        }

        // With nobody to take over, there is no hurry.
        string term = map.TermOf(group);
        return map.IsMajority(id => builder.Latest(id)?.Lapsed.Contains(term) == true)
            && (builder.IsGone(group.Primary) || map.ReplicasOf(group).Any(node => CanSucceed(builder, group, node)));
    }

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

        Progress.Types.Stage stage = primary.Handover?.Id == group.HandoverEpoch
            ? primary.Handover.Stage
            : Progress.Types.Stage.Running;
        if (stage == Progress.Types.Stage.Failed || builder.Map.NodeOf(group.Successor) is not { } successor
            || !CanSucceed(builder, group, successor))
        {
            group.Successor = "";
            group.HandoverEpoch = 0;
        }
        else if (stage == Progress.Types.Stage.Ready && builder.Current(successor.Id) is { } report)
        {
            long yielded = group.PrimaryEpoch;
            Succeed(builder, group, report, Math.Max(report.Offset, primary.Handover!.Offset));
            group.YieldedEpoch = yielded;
            group.InSync.Add(primary.Id);
        }
    }
}
