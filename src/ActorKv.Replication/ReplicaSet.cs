using ActorKv.Node;
using ActorKv.Node.Aof;
using ActorKv.Node.Ordering;

namespace ActorKv.Replication;

/// <summary>The replicas of this node, and the waits for their confirmations. Any thread may use it.</summary>
internal sealed class ReplicaSet(StorageNode node)
{
    /// <summary>A dead replica looks the same as a retired one, so after this long it is taken for retired.</summary>
    private const int LostSeconds = 3600;

    private readonly Lock _gate = new();
    private Replica[] _all = [];
    private TaskCompletionSource? _news;
    private int _isAskPending;

    public static ReadOnlySpan<byte> OffsetRequest => "*3\r\n$8\r\nREPLCONF\r\n$6\r\nGETACK\r\n$1\r\n*\r\n"u8;

    public IEnumerable<Replica> All => _all.Where(replica => !replica.IsBroken);

    /// <summary>Those whose links have broken of late, and whose places no other has taken.</summary>
    public IEnumerable<Replica> Lost => _all
        .Where(replica => replica is { IsBroken: true, IsServer: true, SilentSeconds: < LostSeconds })
        .ExceptBy(All.Select(replica => replica.Address), replica => replica.Address);

    public int CountGood() =>
        All.Count(replica => replica.IsOnline && replica.SilentSeconds <= node.Environment.Settings.Replication.MostLagSeconds);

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

    /// <summary>Makes every wait look again.</summary>
    public void Announce() => Interlocked.Exchange(ref _news, null)?.SetResult();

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

    /// <summary>Asks every replica for its offset. Requests that come together make one.</summary>
    public void AskForOffsets(Backlog backlog, Func<bool> isStillWanted)
    {
        if (Interlocked.Exchange(ref _isAskPending, 1) == 1)
            return;
        node.Sequencer.SendToJournal(new JournalActor.InTurn(() =>
        {
            Volatile.Write(ref _isAskPending, 0);
            if (isStillWanted())
                backlog.AppendSignal(OffsetRequest);
        }));
    }
}
