using ActorKv.Cluster.Map;

namespace ActorKv.Cluster.Agreement;

/// <summary>
/// The leases that this node has granted. It withholds its vote for a map that ends a term until its last grant for that
/// term has run out. Any two majorities share a node, so a committed map proves that the old primary has stopped.
/// Each renewal says how long its grant must hold, so safety never depends on nodes agreeing about a setting.
/// Any thread may use it.
/// </summary>
/// <param name="accepted">The latest map on this node's disk. It must be up to date before <see cref="Allow"/> is asked.</param>
internal sealed class Grants(TimeProvider clock, Func<ClusterMap?> accepted)
{
    /// <summary>The first release holds every grant this long, and a restarted node assumes it of those that it forgot.</summary>
    public static readonly TimeSpan Longest = TimeSpan.FromSeconds(5);

    private readonly Lock _gate = new();
    private readonly Dictionary<(int Group, long PrimaryEpoch), (long At, long End)> _granted = [];
    private long _forgottenEnd;

    public static TimeSpan LengthOf(Renew renew) =>
        renew.GrantMs > 0 && renew.GrantMs < Longest.TotalMilliseconds ? TimeSpan.FromMilliseconds(renew.GrantMs) : Longest;

    /// <summary>An earlier process may have granted anything, just before this one began.</summary>
    public void AssumeEarlierGrants() => _forgottenEnd = clock.After(clock.GetTimestamp(), Longest);

    /// <summary>A primary with a later map knows better. One that is two maps behind may be counting by an old roster.</summary>
    public bool TryGrant(Renew renew)
    {
        lock (_gate)
        {
            bool isDue = accepted() is { } map && map.ClusterId == renew.ClusterId && (renew.Epoch > map.Epoch
                || (renew.Epoch >= map.Epoch - 1 && IsPrimary(map.GroupOf(renew.Group), renew.PrimaryEpoch)));
            if (!isDue)
                return false;

            ((int, long) term, long now) = ((renew.Group, renew.PrimaryEpoch), clock.GetTimestamp());
            (long at, long end) = _granted.GetValueOrDefault(term);
            _granted[term] = (renew.IsStalled ? at : now, Math.Max(end, clock.After(now, LengthOf(renew))));
            return true;
        }
    }

    /// <summary>
    /// The timestamp of the latest grant to a group's primary while it was making progress; 0 if none is remembered.
    /// </summary>
    public long LatestTo(Group group)
    {
        lock (_gate)
            return _granted.GetValueOrDefault((group.Id, group.PrimaryEpoch)).At;
    }

    public bool Allow(ClusterMap map)
    {
        lock (_gate)
        {
            long now = clock.GetTimestamp();
            foreach (((int group, long primaryEpoch), (_, long end)) in _granted)
            {
                // A group ends only without slots, or after an election has begun.
                if (now >= end || map.GroupOf(group) is not { } next || next.YieldedEpoch == primaryEpoch)
                    _granted.Remove((group, primaryEpoch));
            }

            return now >= _forgottenEnd && _granted.Keys.All(grant => IsPrimary(map.GroupOf(grant.Group), grant.PrimaryEpoch));
        }
    }

    private static bool IsPrimary(Group? group, long primaryEpoch) =>
        group is { IsElecting: false } && group.PrimaryEpoch == primaryEpoch;
}
