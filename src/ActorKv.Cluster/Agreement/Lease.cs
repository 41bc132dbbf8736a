using ActorKv.Cluster.Map;
using ActorKv.Commands.Routing;

namespace ActorKv.Cluster.Agreement;

/// <summary>
/// A primary's right to serve. It counts from when a renewal was sent, on a clock that runs on while the process is
/// stopped, and ends a little before the <see cref="Grants"/> do. Any thread may use it.
/// </summary>
internal sealed class Lease(Router router, TimeProvider clock)
{
    // Allows for clocks that run at different rates.
    private const double ShareOfGrant = 0.9;

    private readonly Lock _gate = new();
    private readonly Dictionary<string, long> _sentAtByVoter = [];
    private (ClusterMap Map, Group Group)? _duties;

    public TaskCompletionSource FirstGranted { get; private set; } = new();

    /// <summary>The group is null if the node is no primary.</summary>
    public void Follow(ClusterMap map, Group? group)
    {
        lock (_gate)
        {
            if (group is null || group.PrimaryEpoch != _duties?.Group.PrimaryEpoch)
            {
                _sentAtByVoter.Clear();
                router.LeaseEnd = 0;
                router.PatienceEnd = group is null ? 0 : clock.GetTimestamp() + clock.TimestampFrequency;
                FirstGranted = new(TaskCreationOptions.RunContinuationsAsynchronously);
            }

            _duties = group is null ? null : (map, group);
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
            _sentAtByVoter[grant.Id] = Math.Max(sentAt, _sentAtByVoter.GetValueOrDefault(grant.Id));
            long end = sentAt + (long)(ShareOfGrant * Grants.Length.TotalSeconds * clock.TimestampFrequency);
            if (end <= router.LeaseEnd || !map.IsMajority(voter => _sentAtByVoter.GetValueOrDefault(voter) >= sentAt))
                return;
            router.LeaseEnd = end;
            router.PatienceEnd = end + clock.TimestampFrequency;
            FirstGranted.TrySetResult();
        }
    }
}
