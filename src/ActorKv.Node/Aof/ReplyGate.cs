using ActorKv.Commands;
using ActorKv.Node.Monitoring;
using ActorKv.Node.Ordering;

namespace ActorKv.Node.Aof;

/// <summary>
/// Applies the sync policy: it decides which replies wait for a sync, and when one should start. Each method takes the
/// live AOF, or null if there is none.
/// </summary>
internal sealed class ReplyGate(NodeEnvironment environment, AofStatus status, StatusView others)
{
    private readonly Queue<(Batch Batch, long Frame)> _waiting = new();
    private readonly List<(long Frame, TaskCompletionSource<bool> Answer)> _syncWaiters = [];

    public SyncLedger Ledger { get; } = new(environment.Clock, status);

    public bool HasWaitingReplies => _waiting.Count > 0;

    /// <summary>No reply can leave before the next sync has ended.</summary>
    public bool MustAllRepliesWait => HasWaitingReplies && Policy() == SyncPolicy.Always;

    /// <summary>Takes a batch whose writes are in the file, or have failed to get there.</summary>
    public void Pass(Batch batch, bool wrote, AofFile? aof)
    {
        Fail(batch, status.Error);

        // Messages and the replication stream must not overtake those of a batch that is held.
        bool keepsOrder = batch.Outcome.HasDeliveries || batch.Durability.StreamEnd > 0;
        if (status.Error is null && aof is not null && (MustWait(wrote, aof) || (keepsOrder && HasWaitingReplies)))
            _waiting.Enqueue((batch, aof.Frames.LastWritten));
        else
            batch.Complete();
    }

    public void AwaitSync(TaskCompletionSource<bool> answer, AofFile? aof)
    {
        if (aof is null || aof.Written < aof.Frames.LastWritten)
            answer.SetResult(false);
        else
            _syncWaiters.Add((aof.Frames.LastWritten, answer));
    }

    /// <summary>Answers whoever need wait no longer. Returns whether a sync would help someone who still does, or is due.</summary>
    public bool ReleaseReady(AofFile? aof)
    {
        SyncPolicy policy = aof is null ? SyncPolicy.No : Policy();
        bool mayAllGo = policy == SyncPolicy.No || (policy == SyncPolicy.EverySecond && !Ledger.IsBehind);
        Release(mayAllGo ? long.MaxValue : aof!.Frames.Synced, cause: null);
        if (_syncWaiters.Count > 0)
            AnswerSyncWaiters(aof);
        return Ledger.HasUncoveredWrites && (HasWaitingReplies || _syncWaiters.Count > 0 || (policy != SyncPolicy.No && Ledger.IsSyncDue));
    }

    /// <summary>Everything so far is synced, or with an error never will be.</summary>
    public void Reset(string? cause = null)
    {
        Release(long.MaxValue, cause);
        Ledger.Clear();
    }

    private static void Fail(Batch batch, string? cause)
    {
        if (cause is not null)
            batch.EditDurability().Error = Errors.NotInAof(cause);
    }

    private SyncPolicy Policy() =>
        environment.Settings.NoAppendFsyncOnRewrite && others.IsSavingOrRewriting
            ? SyncPolicy.No
            : environment.Settings.AppendFsync;

    private bool MustWait(bool wrote, AofFile aof)
    {
        switch (Policy())
        {
            case SyncPolicy.Always:
                return aof.Frames.Synced < aof.Frames.LastWritten;
            case SyncPolicy.EverySecond when wrote && Ledger.IsBehind:
                status.DelayedSyncs += HasWaitingReplies ? 0 : 1;
                return true;
            default:
                return false;
        }
    }

    private void Release(long frame, string? cause)
    {
        while (_waiting.TryPeek(out (Batch Batch, long Frame) next) && next.Frame <= frame)
        {
            _waiting.Dequeue();
            Fail(next.Batch, cause);
            next.Batch.Complete();
        }
    }

    private void AnswerSyncWaiters(AofFile? aof) => _syncWaiters.RemoveAll(
        waiter => (aof is null || waiter.Frame <= aof.Frames.Synced) && waiter.Answer.TrySetResult(aof is not null));
}
