using ActorKv.Node.Batches;

namespace ActorKv.Node.Journal;

/// <summary>
/// Applies the sync policy: it decides which replies wait for a sync, and when one should start. Each method takes the
/// live log, or null if there is none.
/// </summary>
internal sealed class ReplyGate(NodeEnvironment environment, PersistenceStatus status)
{
    private readonly Queue<(Batch Batch, long Frame)> _held = new();
    private readonly List<(long Frame, TaskCompletionSource<bool> Answer)> _syncWaiters = [];

    public SyncLedger Ledger { get; } = new(environment.Clock, status);

    public bool HoldsReplies => _held.Count > 0;

    /// <summary>No reply can leave before the next sync has ended.</summary>
    public bool HoldsAllReplies => HoldsReplies && Policy() == SyncPolicy.Always;

    /// <summary>Takes a batch whose writes are in the file, or have failed to get there.</summary>
    public void Pass(Batch batch, bool wrote, LogFile? log)
    {
        batch.NotDurable = status.LogError;

        // Messages and the replication stream must not overtake those of a batch that is held.
        bool keepsOrder = batch.HasDeliveries || batch.StreamEnd > 0;
        if (batch.NotDurable is null && log is not null && (MustWait(wrote, log) || (keepsOrder && HoldsReplies)))
            _held.Enqueue((batch, log.Frames.LastWritten));
        else
            batch.Complete();
    }

    public void AwaitSync(TaskCompletionSource<bool> answer, LogFile? log)
    {
        if (log is null || log.Written < log.Frames.LastWritten)
            answer.SetResult(false);
        else
            _syncWaiters.Add((log.Frames.LastWritten, answer));
    }

    /// <summary>Answers whoever need wait no longer. Returns whether a sync would help someone who still does, or is due.</summary>
    public bool Settle(LogFile? log)
    {
        SyncPolicy policy = log is null ? SyncPolicy.No : Policy();
        bool mayAllGo = policy == SyncPolicy.No || (policy == SyncPolicy.EverySecond && !Ledger.IsBehind);
        Release(mayAllGo ? long.MaxValue : log!.Frames.Synced, notDurable: null);
        if (_syncWaiters.Count > 0)
            AnswerSyncWaiters(log);
        return Ledger.HasUncoveredWrites && (HoldsReplies || _syncWaiters.Count > 0 || (policy != SyncPolicy.No && Ledger.IsSyncDue));
    }

    /// <summary>Everything so far is synced, or with an error never will be.</summary>
    public void Reset(string? notDurable = null)
    {
        Release(long.MaxValue, notDurable);
        Ledger.Clear();
    }

    private SyncPolicy Policy() =>
        environment.Settings.NoAppendFsyncOnRewrite && (status.Saves.StartedAt ?? status.Rewrites.StartedAt) is not null
            ? SyncPolicy.No
            : environment.Settings.AppendFsync;

    private bool MustWait(bool wrote, LogFile log)
    {
        switch (Policy())
        {
            case SyncPolicy.Always:
                return log.Frames.Synced < log.Frames.LastWritten;
            case SyncPolicy.EverySecond when wrote && Ledger.IsBehind:
                status.DelayedSyncs += HoldsReplies ? 0 : 1;
                return true;
            default:
                return false;
        }
    }

    private void Release(long frame, string? notDurable)
    {
        while (_held.TryPeek(out (Batch Batch, long Frame) next) && next.Frame <= frame)
        {
            _held.Dequeue();
            next.Batch.NotDurable = notDurable;
            next.Batch.Complete();
        }
    }

    private void AnswerSyncWaiters(LogFile? log) => _syncWaiters.RemoveAll(
        waiter => (log is null || waiter.Frame <= log.Frames.Synced) && waiter.Answer.TrySetResult(log is not null));
}
