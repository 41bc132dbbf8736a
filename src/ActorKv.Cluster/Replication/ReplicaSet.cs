using ActorKv.Node;
using ActorKv.Node.Journal;

namespace ActorKv.Cluster.Replication;

/// <summary>The replicas of this node, and the waits for their confirmations. Any thread may use it.</summary>
internal sealed class ReplicaSet(StorageNode node)
{
    private readonly Lock _gate = new();
    private Replica[] _all = [];
    private TaskCompletionSource? _news;
    private int _isAskPending;

    public static ReadOnlySpan<byte> OffsetRequest => "*3\r\n$8\r\nREPLCONF\r\n$6\r\nGETACK\r\n$1\r\n*\r\n"u8;

    public IEnumerable<Replica> All => _all.Where(replica => !replica.IsBroken);

    public int CountGood() =>
        All.Count(replica => replica.IsOnline && replica.SilentSeconds <= node.Environment.Settings.Replication.MostLagSeconds);

    public int CountAt(long offset, bool onDisk) =>
        All.Count(replica => replica.IsOnline && (onDisk ? replica.ConfirmedOnDisk : replica.Confirmed) >= offset);

    public void Add(Replica replica)
    {
        lock (_gate)
            _all = [.. All, replica];
    }

    public void DropAll(string cause)
    {
        foreach (Replica replica in _all)
            replica.Drop(cause);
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
