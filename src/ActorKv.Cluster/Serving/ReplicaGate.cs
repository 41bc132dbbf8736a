using ActorKv.Cluster.Map;
using ActorKv.Commands;
using ActorKv.Keyspace;
using ActorKv.Node.Ordering;
using ActorKv.Replication;

namespace ActorKv.Cluster.Serving;

/// <summary>
/// Applies <c>cluster-sync-replicas</c>: a reply leaves once so many of the replicas that the map calls in sync have the
/// writes that it made or saw. An election hears from enough of just those replicas to meet one of them.
/// </summary>
internal sealed class ReplicaGate(ClusterNode node)
{
    // A replica confirms every second, and one that has lost its link is back in less.
    private const int LongestSilenceSeconds = 3;
    private static readonly TimeSpan LongestAbsence = TimeSpan.FromSeconds(2);
    private static readonly TimeSpan LongestWait = TimeSpan.FromSeconds(5);

    private readonly int _needed = node.Settings.SyncReplicas;
    private readonly Lock _gate = new();
    private readonly Queue<(Batch Batch, long Since)> _waiting = new();
    private readonly Dictionary<string, long> _heardAt = [];
    private readonly HashSet<string> _dropped = [];
    private HashSet<string> _members = [];
    private bool _isOpen;
    private long _confirmed;
    private long _failedAt;

    /// <summary>Writes are refused. Reads are served, and may show writes that were answered with an error.</summary>
    public bool IsFailing { get; private set; }

    private long WritesEnd => node.Replicator.Feed?.Backlog.WritesEnd ?? 0;

    private IEnumerable<Replica> Counted =>
        node.Replicator.Replicas.All.Where(replica => replica is { IsOnline: true, NodeId: { } id } && _heardAt.ContainsKey(id));

    public void Open(ClusterMap map, Group group)
    {
        lock (_gate)
        {
            _heardAt.Clear();
            _isOpen = true;
            _confirmed = WritesEnd;
            _failedAt = 0;
        }

        Follow(map, group);
    }

    public void Follow(ClusterMap map, Group group)
    {
        lock (_gate)
        {
            _dropped.Clear();
            _members = [.. map.ReplicasOf(group).Select(member => member.Id)];
            foreach (string id in _heardAt.Keys.Except(group.InSync).ToList())
                _heardAt.Remove(id);
            foreach (string id in group.InSync)
                _heardAt.TryAdd(id, node.Clock.GetTimestamp());
        }

        Tend();
    }

    /// <summary>Whatever has not been confirmed by now, or comes later, gets an error.</summary>
    public void Close()
    {
        lock (_gate)
            _isOpen = false;
        Tend();
    }

    public bool DefersReply(Batch batch)
    {
        if (batch.Origin != Origin.Client && !batch.Outcome.HasDeliveries)
            return false;

        if (_needed == 0)
        {
            // A long script may outlast the lease under which it began.
            if (batch.Durability.StreamEnd > 0 && !node.Router.ExpectsLease)
                batch.EditDurability().Error ??= Errors.NotReplicated;
            return false;
        }

        lock (_gate)
        {
            if (batch.Durability.SeenEnd <= _confirmed && _waiting.Count == 0)
                return false;
            if (IsFailing)
            {
                Fail(batch);
                return false;
            }

            _waiting.Enqueue((batch, node.Clock.GetTimestamp()));
        }

        node.Replicator.Waits.AskForOffsets();
        return true;
    }

    public void Release()
    {
        if (_needed == 0)
            return;

        lock (_gate)
        {
            if (_isOpen)
                _confirmed = Math.Max(_confirmed, ConfirmedWithout(null));
            while (_waiting.TryPeek(out (Batch Batch, long) next) && (next.Batch.Durability.SeenEnd <= _confirmed || IsFailing))
            {
                _waiting.Dequeue();
                if (next.Batch.Durability.SeenEnd > _confirmed)
                    Fail(next.Batch);
                next.Batch.HandBack();
            }
        }
    }

    /// <summary>Called several times a second.</summary>
    public void Tend()
    {
        lock (_gate)
        {
            foreach (Replica replica in Counted.Where(replica => replica.SilentSeconds < LongestSilenceSeconds).ToList())
                _heardAt[replica.NodeId!] = node.Clock.GetTimestamp();
            if (_waiting.TryPeek(out (Batch Batch, long Since) first) && node.Clock.GetElapsedTime(first.Since) > LongestWait)
                _failedAt = first.Batch.Durability.SeenEnd;
            IsFailing = _needed > 0 && (!_isOpen || _confirmed < _failedAt || _heardAt.Keys.Count(id => !IsAbsent(id)) < _needed);
            Release();
        }
    }

    /// <summary>Replicas that the next map should not call in sync. None counts again until there is a next map.</summary>
    public List<string> Dropped(bool addsMore)
    {
        lock (_gate)
        {
            foreach (string id in _heardAt.Keys.Where(id => (IsAbsent(id) || !_members.Contains(id)) && !_dropped.Contains(id)))
            {
                if (addsMore && (_needed == 0 || ConfirmedWithout(id) >= _confirmed))
                    _dropped.Add(id);
            }

            return [.. _dropped];
        }
    }

    public async Task<long> AwaitAll(CancellationToken giveUp)
    {
        long offset = WritesEnd;
        bool HaveAll()
        {
            lock (_gate)
                return _heardAt.Keys.All(id => Counted.Any(replica => replica.NodeId == id && replica.Confirmed >= offset));
        }

        node.Replicator.Waits.AskForOffsets();
        await node.Replicator.Replicas.Until(HaveAll, giveUp);
        return HaveAll() ? offset : throw new IOException("its replicas have not confirmed the keys in time");
    }

    /// <summary>
    /// What a read has seen may vanish with this node's term. So it keeps its reply only if the term is safe for now, and it is
    /// the replicas that have failed.
    /// </summary>
    private void Fail(Batch batch)
    {
        ref Durability durability = ref batch.EditDurability();
        durability.Error ??= Errors.NotReplicated;
        if (!(_isOpen && node.Lease.IsFresh) && !node.Settings.ReadsWhenDown)
            durability.ReadError = Errors.ReadNotReplicated;
    }

    private bool IsAbsent(string id) => node.Clock.GetElapsedTime(_heardAt[id]) > LongestAbsence;

    /// <summary>A node may have two connections for a while, and counts once.</summary>
    private long ConfirmedWithout(string? excluded) =>
        Counted.Where(replica => replica.NodeId != excluded && !_dropped.Contains(replica.NodeId!))
            .OrderByDescending(replica => replica.Confirmed).DistinctBy(replica => replica.NodeId)
            .ElementAtOrDefault(_needed - 1)?.Confirmed ?? -1;
}
