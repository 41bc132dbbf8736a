using ActorKv.Cluster.Map;
using ActorKv.Commands.Routing;

namespace ActorKv.Cluster.Agreement;

/// <summary>
/// A primary's right to serve. It counts from when a renewal was sent, on a clock that runs on while the process is
/// stopped or the machine sleeps, and ends a little before the <see cref="Grants"/> do. Any thread may use it.
/// </summary>
internal sealed class Lease(Router router, TimeProvider clock)
{
    // Allows for clocks that run at different rates.
    private const double ShareOfGrant = 0.9;

    // How long clients wait for a lease that is late, before they are told that there is none.
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan Freshness = TimeSpan.FromSeconds(1);

    private readonly Lock _gate = new();
    private readonly Dictionary<string, long> _endByVoter = [];
    private (ClusterMap Map, Group Group)? _duties;
    private long _renewedAt;

    /// <summary>A majority has answered a moment ago. A lease that is merely not over yet doesn't show that.</summary>
    public bool IsFresh => router.HasLease && clock.GetElapsedTime(Volatile.Read(ref _renewedAt)) < Freshness;

    public TaskCompletionSource FirstGranted { get; private set; } = new();

    /// <summary>The group is null if the node is no primary.</summary>
    public void Follow(ClusterMap map, Group? group)
    {
        lock (_gate)
        {
            if (group is null || group.PrimaryEpoch != _duties?.Group.PrimaryEpoch)
            {
                _duties = null;
                _endByVoter.Clear();
                router.LeaseEnd = 0;
                router.PatienceEnd = group is null ? 0 : clock.After(clock.GetTimestamp(), Patience);
                FirstGranted = new(TaskCreationOptions.RunContinuationsAsynchronously);
            }

            if (group is not null && (_duties is not var (known, _) || known.Epoch < map.Epoch))
                _duties = (map, group);
        }
    }

    /// <summary>
    /// Renews by a newer map of the same term. Putting that map into effect may wait for the disk or a long script, and a primary
    /// that asks by an old map gets no grants.
    /// </summary>
    public void Learn(ClusterMap map)
    {
        lock (_gate)
        {
            if (_duties is var (known, own) && map.ClusterId == known.ClusterId && map.Epoch > known.Epoch
                && map.GroupOf(own.Id) is { IsElecting: false } group && group.PrimaryEpoch == own.PrimaryEpoch)
                _duties = (map, group);
        }
    }

    /// <summary>Null if the node is no primary.</summary>
    public (Renew Renew, ClusterMap Map)? NextRenewal()
    {
        lock (_gate)
        {
            return _duties is not var (map, group) ? null : (
                new Renew
                {
                    ClusterId = map.ClusterId,
                    Group = group.Id,
                    PrimaryEpoch = group.PrimaryEpoch,
                    Epoch = map.Epoch,
                    SentAt = clock.GetTimestamp(),
                    GrantMs = (long)(map.NodeTimeout?.TotalMilliseconds ?? 0),
                },
                map);
        }
    }

    public void Take(Grant grant)
    {
        lock (_gate)
        {
            long sentAt = grant.Renew.SentAt;
            if (_duties is not var (map, group)
                || (group.Id, group.PrimaryEpoch) != (grant.Renew.Group, grant.Renew.PrimaryEpoch))
                return;
            long end = clock.After(sentAt, ShareOfGrant * Grants.LengthOf(grant.Renew));
            _endByVoter[grant.Id] = Math.Max(end, _endByVoter.GetValueOrDefault(grant.Id));
            if (end <= router.LeaseEnd || !map.IsMajority(voter => _endByVoter.GetValueOrDefault(voter) >= end))
                return;
            router.LeaseEnd = end;
            router.PatienceEnd = clock.After(end, Patience);
            Volatile.Write(ref _renewedAt, sentAt);
            FirstGranted.TrySetResult();
        }
    }
}
