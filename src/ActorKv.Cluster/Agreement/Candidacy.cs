using ActorKv.Cluster.Map;

namespace ActorKv.Cluster.Agreement;

/// <summary>
/// Says whether this node should coordinate. Paxos keeps two coordinators from doing harm, so these rules only see to it that
/// there is soon exactly one, and that it stays when a node that was silent comes back.
/// </summary>
/// <param name="members">The ids of Akka's members, oldest first.</param>
/// <param name="hasFirstRelease">A member is of the first release, and reports to the oldest member whatever happens.</param>
internal sealed class Candidacy(string self, ClusterMap? roster, IReadOnlyList<string> members, bool hasFirstRelease)
{
    // How long a node leaves to each older one that is also looking for a coordinator.
    private static readonly TimeSpan Precedence = TimeSpan.FromMilliseconds(500);

    /// <param name="supports">Whether a node looks for a coordinator, or reports to this one.</param>
    public bool HasSupport(Func<string, bool> supports) =>
        roster is null || hasFirstRelease ? members is [var oldest, ..] && oldest == self : roster.IsMajority(supports);

    /// <summary>How long it must have had support before it begins.</summary>
    public TimeSpan Delay(Func<string, bool> supports) => members.TakeWhile(id => id != self).Count(supports) * Precedence;
}
