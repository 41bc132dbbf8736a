namespace ActorKv.Node.Monitoring;

/// <summary>The record of one kind of background job: saves, or rewrites.</summary>
internal sealed record JobRecord
{
    /// <summary>A <see cref="TimeProvider"/> timestamp, while one is running.</summary>
    public long? StartedAt { get; init; }

    public bool IsScheduled { get; init; }

    public long Started { get; init; }

    public TimeSpan? LastDuration { get; init; }

    /// <summary>Why the latest one failed; null if it succeeded.</summary>
    public string? LastError { get; init; }

    public long ConsecutiveFailures { get; init; }

    public JobRecord Begin(TimeProvider clock) => this with { StartedAt = clock.GetTimestamp(), Started = Started + 1 };

    public JobRecord End(TimeProvider clock, string? error) => this with
    {
        StartedAt = null,
        LastDuration = clock.GetElapsedTime(StartedAt!.Value),
        LastError = error,
        ConsecutiveFailures = error is null ? 0 : ConsecutiveFailures + 1,
    };
}

/// <summary>A save or a rewrite that succeeded. <paramref name="EndedAt"/> is a <see cref="TimeProvider"/> timestamp.</summary>
internal sealed record Success(long EndedAt, TimeSpan Duration);

internal enum AofState
{
    /// <summary>Switched off, or switched on and waiting for its first rewrite.</summary>
    Off,
    Live,

    /// <summary>A sync failed, so the file can't be trusted. Writes are refused until a rewrite has replaced it.</summary>
    Distrusted,
}

/// <summary>What the actors publish for INFO and for each other. Each value has one writer, and readers take no lock.</summary>
internal sealed class PersistenceStatus
{
    public DateTimeOffset LoadStartedAt { get; set; }

    public long LoadTotalBytes { get; set; }

    public long LoadedBytes { get; set; }

    public long KeysLoaded { get; set; }

    public long KeysExpiredAtLoad { get; set; }

    public JobRecord Saves { get; set; } = new();

    public long LastSaveSeconds { get; set; }

    public long ChangesAtLastSave { get; set; }

    public JobRecord Rewrites { get; set; } = new();

    public AofState AofState { get; set; }

    /// <summary>Why the AOF can't take writes; null if it can.</summary>
    public string? AofError { get; set; }

    public long AofSize { get; set; }

    /// <summary>The AOF's size after the latest rewrite, or at start-up.</summary>
    public long AofBaseSize { get; set; }

    public long UnwrittenAofBytes { get; set; }

    public bool IsSyncing { get; set; }

    /// <summary>How often writers had to wait for a slow sync under <c>everysec</c>.</summary>
    public long DelayedSyncs { get; set; }

    /// <summary>Writes in the AOF that no finished sync covers.</summary>
    public long UnsyncedBytes { get; set; }

    /// <summary>A <see cref="TimeProvider"/> timestamp, or zero for none; so are the next two.</summary>
    public long UnsyncedSince { get; set; }

    public long WritingSince { get; set; }

    public long SyncingSince { get; set; }

    public Success? LastSaved { get; set; }

    public Success? LastRewritten { get; set; }

    public long FailedSaves { get; set; }

    public long FailedRewrites { get; set; }

    public long FailedAofWrites { get; set; }

    public long FailedAofSyncs { get; set; }

    public bool IsReplica { get; set; }

    /// <summary>The error for a write on a read-only replica, or on a primary with too few replicas.</summary>
    public string? RoleRefusal { get; set; }

    /// <summary>The link to the primary is down, and stale data must not be served.</summary>
    public bool IsStale { get; set; }

    /// <summary>The error for a write, if writes are refused.</summary>
    public string? WriteRefusal(NodeSettings settings) => RoleRefusal ?? DiskRefusal(settings);

    /// <summary>The error for a write, if the AOF or the saves are failing.</summary>
    public string? DiskRefusal(NodeSettings settings)
    {
        if (AofError is { } cause)
            return $"MISCONF Errors writing to the AOF file: {cause}";
        if (Saves.LastError is not null && settings.StopWritesOnBgsaveError && settings.SaveRules.Count > 0)
        {
            return "MISCONF Redis is configured to save RDB snapshots, but it's currently unable to persist to disk. "
                + "Commands that may modify the data set are disabled, because this instance is configured to report errors "
                + "during writes if RDB snapshotting fails (stop-writes-on-bgsave-error option). "
                + "Please check the Redis logs for details about the RDB error.";
        }

        return null;
    }
}
