using ActorKv.Cluster.Map;

namespace ActorKv.Cluster.Placement;

/// <summary>
/// Keeps a primary in each group. A lost one is first deposed, and only then replaced: by that time its lease has run out,
/// and its replicas have stopped following it, so the offsets that they report are final.
/// </summary>
internal static class Leadership
{
    public static void Update(Draft draft, Group group)
    {
        if (group.IsElecting)
        {
            if (Election.Winner(draft, group) is { } winner)
                Install(draft, group, winner);
        }
        else if (HasLostPrimary(draft, group))
        {
            Depose(draft, group);
        }
        else if (draft.OfPrimary(group) is { } primary)
        {
            UpdateInSync(draft, group, primary);
            UpdateHandover(draft, group, primary);
        }
    }

    public static void Depose(Draft draft, Group group)
    {
        (group.IsElecting, group.Successor, group.HandoverEpoch) = (true, "", 0);
        draft.EndMoveOf(group);
    }

    public static void Install(Draft draft, Group group, Report primary)
    {
        (group.Primary, group.PrimaryRun, group.PrimaryEpoch, group.SyncReplicas) = (primary.Id, primary.Run, draft.Epoch, primary.SyncReplicas);
        (group.IsElecting, group.Successor, group.HandoverEpoch, group.YieldedEpoch, group.LeastOffset) = (false, "", 0, 0, 0);
        group.InSync.Clear();
    }

    public static void BeginHandover(Draft draft, Group group, string successor)
    {
        (group.Successor, group.HandoverEpoch) = (successor, draft.Epoch);
        draft.EndMoveOf(group);
    }

    public static bool CanSucceed(Draft draft, Group group, NodeEntry node) =>
        node.Group == group.Id && draft.IsAvailable(node) && draft.Latest(node.Id)!.Followed == draft.Map.TenureOf(group);

    /// <summary>One that stays two maps behind gets no more leases, so it serves nobody.</summary>
    private static bool HasLostPrimary(Draft draft, Group group) => draft.IsGone(group.Primary) || (draft.Latest(group.Primary) is { } latest
        && (latest.Run != group.PrimaryRun
            || (draft.Seen.Stuck.Contains(latest.Id) && latest.Epoch < draft.Map.Epoch - 1 && Roster.HasCopy(draft.Map, group))));

    private static void UpdateInSync(Draft draft, Group group, Report primary)
    {
        IEnumerable<string> caughtUp = draft.Map.ReplicasOf(group).Select(node => node.Id).Intersect(primary.CaughtUp);
        string[] inSync = [.. group.InSync.Union(caughtUp).Except(primary.Dropped)];
        group.InSync.Clear();
        group.InSync.Add(inSync);
    }

    private static void UpdateHandover(Draft draft, Group group, Report primary)
    {
        if (!group.IsHandingOver)
        {
            bool mustGo = primary.IsStopping || (draft.Map.NodeOf(primary.Id)!.IsLeaving && !group.IsRetiring);
            IEnumerable<NodeEntry> heirs =
                draft.Map.ReplicasOf(group).Where(node => group.InSync.Contains(node.Id) && CanSucceed(draft, group, node));
            if (mustGo && heirs.MaxBy(node => draft.Latest(node.Id)!.Offset) is { } heir)
                BeginHandover(draft, group, heir.Id);
            return;
        }

        Progress.Types.Stage stage = primary.Handover?.Id == group.HandoverEpoch ? primary.Handover.Stage : Progress.Types.Stage.Running;
        if (stage == Progress.Types.Stage.Failed || draft.Map.NodeOf(group.Successor) is not { } successor || !CanSucceed(draft, group, successor))
        {
            (group.Successor, group.HandoverEpoch) = ("", 0);
        }
        else if (stage == Progress.Types.Stage.Ready && draft.Current(successor.Id) is { } report)
        {
            long yielded = group.PrimaryEpoch;
            Install(draft, group, report);
            group.YieldedEpoch = yielded;
            group.InSync.Add(primary.Id);
        }
    }
}
