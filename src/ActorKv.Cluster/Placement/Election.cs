using ActorKv.Cluster.Map;

namespace ActorKv.Cluster.Placement;

/// <summary>Chooses the copy of a group's data that lacks least. If it can't tell which that is, the group waits.</summary>
internal static class Election
{
    // Three of a primary's pings.
    private const long LongestSilenceSeconds = 30;

    public static Report? Winner(Draft draft, Group group)
    {
        // Even a node with a report from another map may turn out to be the best, and will soon send a new one.
        List<NodeEntry> members = [.. draft.Map.MembersOf(group)];
        if (members.Exists(node => draft.IsPresent(node.Id) && draft.Current(node.Id) is null))
            return null;
        if (members.Exists(node => node.Id == group.Successor) && draft.Current(group.Successor) is { } chosen)
            return chosen;

        Report? former = members.Exists(node => node.Id == group.Primary) && draft.Current(group.Primary) is { IsStopping: false } back ? back : null;
        if (former?.Run == group.PrimaryRun)
            return former;

        // A log holds every acknowledged write unless the power was cut. A waited-for replica holds them even then.
        bool hasItsLog = former is { HasLog: true, Keys: > 0 };
        if (hasItsLog && group.SyncReplicas == 0)
            return former;

        List<Report?> inSync = [.. members.Where(node => group.InSync.Contains(node.Id)).Select(node => draft.Current(node.Id))];
        if (BestFollower(draft, group, members) is { } follower)
            return follower;
        if (inSync.Contains(null))
            return hasItsLog && draft.Seen.IsSettled ? former : null;

        // Everyone has restarted, so there are no offsets to compare. A node that has lost its data must not empty the others.
        if (former is { Keys: > 0 } || (former is null && draft.Map.NodeOf(group.Primary) is not null))
            return former;
        return inSync.Prepend(former).OfType<Report>().MaxBy(report => report.Keys);
    }

    private static Report? BestFollower(Draft draft, Group group, List<NodeEntry> members)
    {
        List<Report> followers =
        [
            .. members.Select(node => draft.Current(node.Id)).OfType<Report>().Where(report =>
                report.Followed == draft.Map.TenureOf(group) && report.Offset >= group.LeastOffset && !report.IsStopping
                && (group.InSync.Contains(report.Id) || report.SilentSeconds <= LongestSilenceSeconds)),
        ];

        // Each acknowledged write is on so many of the replicas in sync, so one fewer of those may be missing.
        int missing = group.InSync.Count(id => draft.Map.NodeOf(id) is not null && !followers.Exists(report => report.Id == id));
        return group.SyncReplicas == 0 || missing < group.SyncReplicas ? followers.MaxBy(report => report.Offset) : null;
    }
}
