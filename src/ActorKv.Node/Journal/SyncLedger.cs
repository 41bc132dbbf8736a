using ActorKv.Node.Batches;

namespace ActorKv.Node.Journal;

/// <summary>Knows how long writes have gone unsynced, and keeps the replies that must wait for a sync.</summary>
internal sealed class SyncLedger(TimeProvider clock)
{
    // With a tick of 100 ms, a sync starts at least twice a second.
    private static readonly TimeSpan SyncDelay = TimeSpan.FromMilliseconds(400);
    private static readonly TimeSpan MostAtRisk = TimeSpan.FromSeconds(1);

    private readonly Queue<(Batch Batch, long Frame)> _held = new();
    private long? _atRiskSince;
    private long? _uncoveredSince;

    public bool HoldsReplies => _held.Count > 0;

    /// <summary>Some write is not covered by a sync that has started.</summary>
    public bool HasUncoveredWrites => _uncoveredSince is not null;

    public bool IsSyncDue => _uncoveredSince is { } since && clock.GetElapsedTime(since) >= SyncDelay;

    /// <summary>One more acknowledged write would put more than a second of them at risk.</summary>
    public bool IsBehind => _atRiskSince is { } since && clock.GetElapsedTime(since) >= MostAtRisk;

    public void Wrote()
    {
        _uncoveredSince ??= clock.GetTimestamp();
        _atRiskSince ??= _uncoveredSince;
    }

    public void SyncStarted() => _uncoveredSince = null;

    public void SyncEnded() => _atRiskSince = _uncoveredSince;

    public void Hold(Batch batch, long frame) => _held.Enqueue((batch, frame));

    /// <summary>Completes the batches that waited for frames up to this one, with an error if one is given.</summary>
    public void Release(long frame, string? notDurable = null)
    {
        while (_held.TryPeek(out (Batch Batch, long Frame) next) && next.Frame <= frame)
        {
            _held.Dequeue();
            next.Batch.NotDurable = notDurable;
            next.Batch.Owner.Completed(next.Batch);
        }
    }
}
