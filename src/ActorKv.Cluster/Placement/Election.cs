using ActorKv.Cluster.Map;

namespace ActorKv.Cluster.Placement;

/// <summary>Chooses the copy of a group's data that lacks least. If it can't tell which that is, the group waits.</summary>
internal static class Election
{
    // Three of a primary's pings.
    private const long LongestSilenceSeconds = 30;

    public static Report? Winner(MapBuilder builder, Group group)
    {
        List<string> members = [.. builder.Map.MembersOf(group).Select(node => node.Id)];
        if (members.Contains(group.Successor) && builder.Current(group.Successor) is { } chosen)
            return chosen;

        // A node with a report from another map may turn out to be the best, and will soon send a new one.
        if (members.Exists(id => builder.IsPresent(id) && builder.Current(id) is null && !builder.Observed.Stuck.Contains(id)))
            return null;

        List<Report> able = [.. members.Select(builder.Current).OfType<Report>().Where(report => !report.IsStalled)];
        Report? former = able.Find(report => report.Id == group.Primary && !report.IsStopping);
        List<Report> followers = able.FindAll(report => IsFollower(builder.Map, group, report));
        Report? bestFollower = followers.MaxBy(report => report.Offset);

        // Each acknowledged write is on so many of the replicas in sync, so one fewer of those may be missing. The former
        // primary may hold more, but nobody was promised that, and it has just failed once.
        int missing =
            group.InSync.Count(id => !followers.Exists(report => report.Id == id) && MayHaveConfirmed(builder, group, id));
        if (bestFollower is not null && missing < group.SyncReplicas)
            return bestFollower;
        if (former?.Run == group.PrimaryRun)
            return former;

        // A node that has restarted may hold less than it did, so only its offset can put it before one that has not.
        Report? favourite = group.SyncReplicas == 0 ? bestFollower : null;
        return (favourite ?? LastResort(builder, group, members, former, bestFollower)) is { } first
            ? able.Where(report => !report.IsStopping && report.Offset > first.Offset && report.Covers(first))
                .MaxBy(report => report.Offset) ?? first
            : null;
    }

    /// <summary>For when the replicas that have kept running are too few to go by.</summary>
    private static Report? LastResort(MapBuilder builder, Group group, List<string> members, Report? former, Report? bestFollower)
    {
        if (former is null && members.Contains(group.Primary))
            return null;

        // A node that has lost its data must not empty any other, in sync or not.
        List<Report?> copies =
            [.. members.Where(id => former is { Keys: 0 } || group.InSync.Contains(id)).Select(builder.Current)];

        // Files that have been swapped, or a snapshot that was loaded in place of the AOF, have no offset or an old one.
        Report? rival = copies.OfType<Report>()
            .Where(copy => former is not null && copy is { History: not null, IsStopping: false, IsStalled: false }
                && (former.History is null ? copy.HasAof || !former.HasAof : copy.Offset > former.Offset))
            .MaxBy(copy => copy.Offset);
        if (rival is not null)
            return copies.Contains(null) ? null : rival;

        // An AOF holds every acknowledged write, unless the power was cut or the AOF was off for a while.
        if (former is { HasAof: true, Keys: > 0 } && (bestFollower is null || former.Covers(bestFollower)))
        {
            bool MayHoldMore(string id) => builder.Observed.Silent.Contains(id)
                || (builder.Latest(id) is { } report && (report.IsStalled || report.IsStopping) && !former.Covers(report));
            return (builder.Observed.IsStable || !copies.Contains(null)) && !group.InSync.Any(MayHoldMore) ? former : null;
        }

        return copies.Contains(null) ? null
            : bestFollower
                ?? (former is { Keys: > 0 } ? former : copies.Prepend(former).OfType<Report>().MaxBy(report => report.Keys));
    }

    /// <summary>One that has not got as far as the term's start has confirmed nothing that a follower lacks.</summary>
    private static bool MayHaveConfirmed(MapBuilder builder, Group group, string id) =>
        builder.Map.NodeOf(id) is not null && !(builder.Current(id) is { Followed: not "" } report
            && (report.Followed != builder.Map.TermOf(group) || report.Offset < group.LeastOffset));

    private static bool IsFollower(ClusterMap map, Group group, Report report) =>
        report.Followed == map.TermOf(group) && report.Offset >= group.LeastOffset && !report.IsStopping
        && (group.InSync.Contains(report.Id) || report.SilentSeconds <= LongestSilenceSeconds);
}
