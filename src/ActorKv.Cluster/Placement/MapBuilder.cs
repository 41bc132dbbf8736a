using ActorKv.Cluster.Map;

namespace ActorKv.Cluster.Placement;

/// <summary>What the coordinator knows of the nodes.</summary>
/// <param name="Members">The nodes in the Akka cluster that are not <see cref="Silent"/>.</param>
/// <param name="Reports">The latest of each member that has sent one.</param>
/// <param name="IsStable">The Akka cluster has stood long enough for every running node to have joined it.</param>
internal sealed record Observation(IReadOnlySet<string> Members, IReadOnlyDictionary<string, Report> Reports, bool IsStable)
{
    /// <summary>Nodes that have stopped reporting, though Akka has not given up on them yet.</summary>
    public HashSet<string> Silent { get; init; } = [];

    /// <summary>Nodes that have been no members for so long that others should take their places.</summary>
    public HashSet<string> LongGone { get; init; } = [];

    /// <summary>Members that have not taken on a new map for seconds, as with a full disk or an endless script.</summary>
    public HashSet<string> Stuck { get; init; } = [];

    public bool HasAllReports => Members.All(Reports.ContainsKey);
}

/// <summary>The next map, while it is being decided.</summary>
internal sealed class MapBuilder(ClusterMap current, Observation observed)
{
    public ClusterMap Map { get; } = current.Clone();

    public Observation Observed => observed;

    public long Epoch => current.Epoch + 1;

    public IEnumerable<Group> ActiveGroups => Map.Groups.Where(group => !group.IsRetiring);

    public bool IsPresent(string id) => observed.Members.Contains(id);

    public bool IsGone(string id) => observed.IsStable && !IsPresent(id) && !observed.Silent.Contains(id);

    public Report? Latest(string id) => observed.Reports.GetValueOrDefault(id);

    /// <summary>Only a report that was made under the current map says what its node will hold to until the next.</summary>
    public Report? Current(string id) => Latest(id) is { } report && report.Epoch == current.Epoch ? report : null;

    /// <summary>The current report of a group's primary, if it is acting as one.</summary>
    public Report? OfPrimary(Group group) =>
        !group.IsElecting && Current(group.Primary) is { } report && report.Term == Map.TermOf(group) ? report : null;

    /// <summary>Like <see cref="OfPrimary"/>, if it is also staying there.</summary>
    public Report? OfSteadyPrimary(Group group) =>
        !group.IsHandingOver && OfPrimary(group) is { IsStopping: false } report ? report : null;

    /// <summary>A replica that is running, and means to go on.</summary>
    public bool IsAvailable(NodeEntry node) => !node.IsLeaving && Latest(node.Id) is { IsStopping: false };

    public void EndMoveOf(Group group)
    {
        if (Map.Move?.Involves(group) == true)
            Map.Move = null;
    }

    /// <summary>Null if nothing has changed.</summary>
    public ClusterMap? Finish()
    {
        NodeEntry[] sorted =
            [.. Map.Nodes.OrderBy(node => node.Addresses.BusHost, StringComparer.Ordinal).ThenBy(node => node.Addresses.BusPort)];
        Map.Nodes.Clear();
        Map.Nodes.Add(sorted);
        Map.FormerVoters.Clear();
        if (!Map.Voters.SequenceEqual(current.Voters))
            Map.FormerVoters.Add(current.Voters);
        if (Map.Equals(current))
            return null;
        Map.Epoch = Epoch;
        return Map;
    }
}
