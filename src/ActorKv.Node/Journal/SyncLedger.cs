namespace ActorKv.Node.Journal;

/// <summary>Knows how long writes have gone unsynced.</summary>
internal sealed class SyncLedger(TimeProvider clock)
{
    // With a tick of 100 ms, a sync starts at least twice a second.
    private static readonly TimeSpan SyncDelay = TimeSpan.FromMilliseconds(400);
    private static readonly TimeSpan MostAtRisk = TimeSpan.FromSeconds(1);

    private long? _atRiskSince;
    private long? _uncoveredSince;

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
}
