using ActorKv.Cluster.Map;

namespace ActorKv.Cluster.Agreement;

/// <summary>
/// The leases that this node has granted. It withholds its vote for a map that ends a term until its last grant for that
/// term has run out. Any two majorities share a node, so a committed map proves that the old primary has stopped.
/// </summary>
internal sealed class Grants(TimeProvider clock)
{
    public static readonly TimeSpan Length = TimeSpan.FromSeconds(5);

    private readonly Dictionary<(int Group, long PrimaryEpoch), long> _grantedAt = [];
    private long? _forgottenAt;

    /// <summary>An earlier process may have granted anything, just before this one began.</summary>
    public void AssumeEarlierGrants() => _forgottenAt = clock.GetTimestamp();

    /// <summary>A primary with a later map knows better. One that is two maps behind may be counting by an old roster.</summary>
    public bool TryGrant(Renew renew, ClusterMap? accepted)
    {
        bool isDue = accepted is not null && accepted.ClusterId == renew.ClusterId && (renew.Epoch > accepted.Epoch
            || (renew.Epoch >= accepted.Epoch - 1 && IsPrimary(accepted.GroupOf(renew.Group), renew.PrimaryEpoch)));
        if (isDue)
            _grantedAt[(renew.Group, renew.PrimaryEpoch)] = clock.GetTimestamp();
        return isDue;
    }

    public bool Allow(ClusterMap map)
    {
        foreach (((int group, long primaryEpoch), long grantedAt) in _grantedAt)
        {
            // A group ends only without slots, or after an election has begun.
            if (HasRunOut(grantedAt) || map.GroupOf(group) is not { } now || now.YieldedEpoch == primaryEpoch)
                _grantedAt.Remove((group, primaryEpoch));
        }

        return (_forgottenAt is not { } forgotten || HasRunOut(forgotten))
            && _grantedAt.Keys.All(grant => IsPrimary(map.GroupOf(grant.Group), grant.PrimaryEpoch));
    }

    private static bool IsPrimary(Group? group, long primaryEpoch) =>
        group is { IsElecting: false } && group.PrimaryEpoch == primaryEpoch;

    private bool HasRunOut(long grantedAt) => clock.GetElapsedTime(grantedAt) >= Length;
}
