namespace ActorKv.Node.Aof;

/// <summary>Knows how long writes have gone unsynced, and publishes that.</summary>
internal sealed class SyncLedger(TimeProvider clock, AofStatus status)
{
    // With a tick of 100 ms, a sync starts at least twice a second.
    private static readonly TimeSpan SyncDelay = TimeSpan.FromMilliseconds(400);
    private static readonly TimeSpan MostAtRisk = TimeSpan.FromSeconds(1);

    private long? _atRiskSince;
    private long? _uncoveredSince;

    /// <summary>Some write is not covered by a sync that has started.</summary>
    public bool HasUncoveredWrites => _uncoveredSince is not null;

    public long UncoveredBytes { get; private set; }

    public bool IsSyncDue => _uncoveredSince is { } since && clock.GetElapsedTime(since) >= SyncDelay;

    /// <summary>One more acknowledged write would put more than a second of them at risk.</summary>
    public bool IsBehind => _atRiskSince is { } since && clock.GetElapsedTime(since) >= MostAtRisk;

    public void Wrote(long bytes)
    {
        _uncoveredSince ??= clock.GetTimestamp();
        _atRiskSince ??= _uncoveredSince;
        UncoveredBytes += bytes;
        status.UnsyncedSince = _atRiskSince.Value;
        status.UnsyncedBytes += bytes;
    }

    public void SyncStarted() => (_uncoveredSince, UncoveredBytes) = (null, 0);

    public void SyncEnded()
    {
        _atRiskSince = _uncoveredSince;
        status.UnsyncedSince = _atRiskSince ?? 0;
        status.UnsyncedBytes = UncoveredBytes;
    }

    public void Clear()
    {
        SyncStarted();
        SyncEnded();
    }
}
