using ActorKv.Cluster.Map;
using ActorKv.Cluster.Placement;

namespace ActorKv.Cluster.Inspection;

/// <param name="Role">primary, replica or spare.</param>
/// <param name="State">up, syncing, electing, leaving, unreachable or down.</param>
/// <param name="LagBytes">How far a replica is behind its primary, as of their latest reports.</param>
internal sealed record NodeStatus(
    string Id, string Address, int Group, string Role, string State, int Slots,
    long? Keys, long? LagBytes, string? Persistence, bool IsCoordinator);

internal sealed record MoveStatus(string From, string To, int Slots, long KeysCopied);

/// <summary>The cluster as one node sees it, for <c>CLUSTER STATUS</c>, the metrics and the status page.</summary>
/// <param name="IsAtRest">Every request has been carried out, and every replica that is up has caught up.</param>
/// <param name="Problem">What holds the cluster up; empty for nothing known.</param>
internal sealed record ClusterStatus(
    string Self, bool IsUp, long Epoch, int WantedPrimaries, int SlotsToMove,
    MoveStatus? Move, bool IsAtRest, string Problem, IReadOnlyList<NodeStatus> Nodes)
{
    public const string HasBeenRemoved = "this node has been removed";

    public bool IsUnsharded { get; init; }

    public static ClusterStatus Of(ClusterNode node)
    {
        ClusterMap map = (node.Stalls.IsHeldUp ? node.LatestMap : node.Map) ?? new ClusterMap();
        Overview? overview = node.Overview;
        Dictionary<string, Report> reports = overview?.Reports.ToDictionary(report => report.Id) ?? [];
        string problem = map.IsDoneWith(node.Id) ? HasBeenRemoved
            : overview is null ? NoCoordinator(node)
            : map.Groups.FirstOrDefault(group => group.IsElecting) is { } headless ? Headless(headless, map, reports)
            : overview.Problem is not "" ? overview.Problem
            : TroubleIn([.. reports.Values]);
        return new ClusterStatus(
            node.Id,
            node.Router.IsUp(node.Router.Current),
            map.Epoch,
            map.WantedPrimaries,
            Slots.Excesses(map).Sum(each => Math.Max(0, each.Excess)),
            map.Move is { } move ? Describe(move, map, reports) : null,
            overview is { IsAtRest: true } && overview.Epoch == map.Epoch,
            problem,
            [.. map.Nodes.Select(entry => Describe(entry, node, map, reports))
                .OrderBy(each => (each.Group, each.Role != "primary"))])
        {
            IsUnsharded = !node.Settings.IsSharded,
        };
    }

    private static string TroubleIn(List<Report> reports) =>
        reports.Find(report => report.IsStalled) is { } stalled
            ? $"{stalled.Addresses.ForPeople} makes no progress, as in a long script or load, or on a hung disk"
        : reports.Find(report => report is { Term: not "", TakesWrites: false }) is { } refusing
            ? $"{refusing.Addresses.ForPeople} takes no writes, for want of replicas, a lease or a working disk"
        : reports.DistinctBy(report => report.SyncReplicas).Count() > 1 ? "the nodes differ in cluster-sync-replicas"
        : "";

    private static string NoCoordinator(ClusterNode node) => "this node has no contact with a coordinator"
        + (node is { Map: not null, Presence.MajoritySince: null }
            ? ", nor with a majority of the nodes. If those are lost for good, see: actorkv cluster revive --help"
            : "");

    private static string Headless(Group group, ClusterMap map, Dictionary<string, Report> reports)
    {
        string[] awaited =
        [
            .. map.MembersOf(group).Where(entry => entry.Id == group.Primary || group.InSync.Contains(entry.Id))
                .Where(entry => reports.GetValueOrDefault(entry.Id) is not { IsStalled: false })
                .Select(entry => entry.Addresses.ForPeople),
        ];
        string subject = map.IsUnsharded ? "there is no primary" : $"group {group.Id} has no primary";
        return awaited is [] ? subject
            : $"{subject}, and the latest writes may be only on {string.Join(" or ", awaited)}. "
                + "Bring that back, or give those writes up by sending CLUSTER FAILOVER FORCE to a replica";
    }

    private static MoveStatus Describe(SlotMove move, ClusterMap map, Dictionary<string, Report> reports)
    {
        NodeEntry PrimaryOf(int group) => map.NodeOf(map.GroupOf(group)!.Primary)!;
        Progress? progress = reports.GetValueOrDefault(PrimaryOf(move.Source).Id)?.Move;
        return new MoveStatus(
            PrimaryOf(move.Source).Addresses.ForPeople, PrimaryOf(move.Target).Addresses.ForPeople,
            move.Slots.Count(), progress?.Id == move.Id ? progress.Keys : 0);
    }

    private static NodeStatus Describe(NodeEntry entry, ClusterNode node, ClusterMap map, Dictionary<string, Report> reports)
    {
        (Group? group, Report? report) = (map.GroupOf(entry.Group), reports.GetValueOrDefault(entry.Id));
        bool isPrimary = group?.Primary == entry.Id;
        bool isMember = node.Presence.Members.TryGetValue(entry.Id, out bool isReachable);
        string state = entry.Id != node.Id && !isReachable ? isMember || !node.Router.IsInTouch ? "unreachable" : "down"
            : entry.IsLeaving ? "leaving"
            : group is { IsElecting: true } ? "electing"
            : group is not null && !isPrimary && !group.InSync.Contains(entry.Id) ? "syncing"
            : "up";
        long? lag =
            group is not null && report?.Followed == map.TermOf(group) && reports.GetValueOrDefault(group.Primary) is { } primary
                ? Math.Max(0, primary.Offset - report.Offset)
                : null;
        return new NodeStatus(
            entry.Id, entry.Addresses.ForPeople, entry.Group, isPrimary ? "primary" : group is null ? "spare" : "replica", state,
            isPrimary ? group!.SlotCount : 0, report?.Keys, lag, report?.Persistence, node.Overview?.Coordinator == entry.Id);
    }
}
