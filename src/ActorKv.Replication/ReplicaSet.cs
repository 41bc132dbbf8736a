using ActorKv.Node;

namespace ActorKv.Replication;

/// <summary>The replicas of this node, and the waits for their confirmations. Any thread may use it.</summary>
internal sealed class ReplicaSet(NodeEnvironment environment)
{
    /// <summary>A dead replica looks the same as a retired one, so after this long it is taken for retired.</summary>
    private const int LostSeconds = 3600;

    private readonly Lock _gate = new();
    private Replica[] _all = [];
    private TaskCompletionSource? _news;
    private volatile int _good;

    public IEnumerable<Replica> All => _all.Where(replica => !replica.IsBroken);

    /// <summary>Those whose links have broken of late, and whose places no other has taken.</summary>
    public IEnumerable<Replica> Lost => _all
        .Where(replica => replica is { IsBroken: true, IsServer: true, SilentSeconds: < LostSeconds })
        .ExceptBy(All.Select(replica => replica.Address), replica => replica.Address);

    /// <summary>Whether <c>min-replicas-to-write</c> stops writes. Every write asks, so it goes by the latest count.</summary>
    public bool AreTooFew =>
        environment.Settings.Replication is { MinReplicas: > 0 and var least, MostLagSeconds: > 0 } && _good < least;

    public int CountGood() =>
        All.Count(replica => replica.IsOnline && replica.SilentSeconds <= environment.Settings.Replication.MostLagSeconds);

    public int CountAt(long offset, bool onDisk) =>
        All.Count(replica => replica.IsOnline && (onDisk ? replica.ConfirmedOnDisk : replica.Confirmed) >= offset);

    public void Add(Replica replica)
    {
        lock (_gate)
        {
            // It takes its own place if it has been here. Otherwise it may be a lost one at a new address.
            List<Replica> lost = [.. Lost];
            bool isKnown = lost.RemoveAll(each => each.Address == replica.Address) > 0
                || All.Any(each => each.Address == replica.Address);
            _all = [.. lost.Skip(replica.IsServer && !isKnown ? 1 : 0), .. All, replica];
        }
    }

    public void DropAll(string cause)
    {
        foreach (Replica replica in _all)
            replica.Drop(cause);

        // Those that this node lets go are not lost.
        lock (_gate)
            _all = [.. All];
        Announce();
    }

    public void Recount()
    {
        lock (_gate)
            _good = CountGood();
    }

    /// <summary>There is news of a replica, or time has passed. Every wait looks again.</summary>
    public void Announce()
    {
        Recount();
        Interlocked.Exchange(ref _news, null)?.SetResult();
    }

    /// <summary>Waits until a condition holds, which only news of a replica can bring about.</summary>
    public async Task Until(Func<bool> condition, CancellationToken giveUp)
    {
        while (!giveUp.IsCancellationRequested)
        {
            var fresh = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
            Task news = (Interlocked.CompareExchange(ref _news, fresh, null) ?? fresh).Task;
            if (condition())
                return;
            await news.WaitAsync(giveUp).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }
}
