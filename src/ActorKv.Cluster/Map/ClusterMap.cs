namespace ActorKv.Cluster.Map;

/// <summary>A map that has left the coordinator's builder is never changed.</summary>
internal sealed partial class ClusterMap
{
    public IEnumerable<string> Voters => Nodes.Select(node => node.Id);

    /// <summary>A later proposal has a higher ballot.</summary>
    public (long Term, long Epoch) Ballot => (Term, Epoch);

    /// <summary>
    /// The longest <c>cluster-node-timeout</c> of the roster. Null while that has a node of the first release, which knows none.
    /// </summary>
    public TimeSpan? NodeTimeout => Nodes.Count > 0 && Nodes.All(node => node.NodeTimeoutMs > 0)
        ? TimeSpan.FromMilliseconds(Nodes.Max(node => node.NodeTimeoutMs))
        : null;

    public NodeEntry? NodeOf(string id) => Nodes.FirstOrDefault(node => node.Id == id);

    public Group? GroupOf(int id) => Groups.FirstOrDefault(group => group.Id == id);

    public Group? GroupOfNode(string id) => NodeOf(id) is { } node ? GroupOf(node.Group) : null;

    public IEnumerable<NodeEntry> MembersOf(Group group) => Nodes.Where(node => node.Group == group.Id);

    public IEnumerable<NodeEntry> ReplicasOf(Group group) => MembersOf(group).Where(node => node.Id != group.Primary);

    /// <summary>A node that has been removed votes on one more map.</summary>
    public bool IsDoneWith(string id) => Removed.Contains(id) && !FormerVoters.Contains(id);

    /// <summary>Names one primary's term, in any cluster.</summary>
    public string TermOf(Group group) => $"{ClusterId}.{group.Id}.{group.PrimaryEpoch}";

    public bool IsMajority(Func<string, bool> counts) =>
        IsMajority([.. Voters], counts) && (FormerVoters.Count == 0 || IsMajority(FormerVoters, counts));

    /// <summary>Of two halves, the one with the first node wins, as it does in Akka's split-brain resolver.</summary>
    public static bool IsMajority(IReadOnlyList<string> voters, Func<string, bool> counts) =>
        2 * voters.Count(counts) is var twice
            && (twice > voters.Count || (twice == voters.Count && twice > 0 && counts(voters[0])));
}

internal sealed partial class Group
{
    public IEnumerable<int> Slots
    {
        get => SlotRanges.Expand(SlotBounds);
        set => SlotRanges.Fill(SlotBounds, value);
    }

    public int SlotCount => SlotRanges.Of(SlotBounds).Sum(range => range.Last - range.First + 1);

    public bool IsHandingOver => !IsElecting && Successor is not "";

    public bool HasSlot(int slot) => SlotRanges.Of(SlotBounds).Any(range => range.First <= slot && slot <= range.Last);
}

internal sealed partial class SlotMove
{
    public IEnumerable<int> Slots
    {
        get => SlotRanges.Expand(SlotBounds);
        set => SlotRanges.Fill(SlotBounds, value);
    }

    public bool Involves(Group group) => group.Id == Source || group.Id == Target;
}

internal sealed partial class Report
{
    /// <summary>Whether the offsets prove that this node holds every write that the other does.</summary>
    public bool Covers(Report other) => History is { } own && other.History is { } theirs && Offset >= other.Offset
        && (own.Id == theirs.Id
            || (own.FormerId == theirs.Id && other.Offset <= own.SharedUpTo)
            || (theirs.FormerId == own.Id && other.Offset <= theirs.SharedUpTo));
}

internal sealed partial class Addresses
{
    public string Endpoint => PrefersHostname ? Hostname : Ip;

    public string ForPeople => $"{Endpoint}:{(Port == 0 ? TlsPort : Port)}";

    public bool SharesBusWith(Addresses other) => (BusHost, BusPort) == (other.BusHost, other.BusPort);
}
