namespace ActorKv.Node.Snapshots;

/// <summary>A save or a rewrite that succeeded. <paramref name="EndedAt"/> is a <see cref="TimeProvider"/> timestamp.</summary>
internal sealed record Success(long EndedAt, TimeSpan Duration);

/// <summary>The record of one kind of background job: saves, or rewrites.</summary>
internal record JobRecord
{
    /// <summary>A <see cref="TimeProvider"/> timestamp, while one is running in the background.</summary>
    public long? StartedAt { get; init; }

    public bool IsScheduled { get; init; }

    public long Started { get; init; }

    public TimeSpan? LastDuration { get; init; }

    /// <summary>Why the latest one failed; null if it succeeded.</summary>
    public string? LastError { get; init; }

    public long ConsecutiveFailures { get; init; }

    public long Failures { get; init; }

    public Success? LastSuccess { get; init; }
}

internal sealed record SaveStatus : JobRecord
{
    /// <summary>In Unix seconds. Until the first save, it is the time of start-up.</summary>
    public long LastSaveSeconds { get; init; }

    /// <summary>How many of the shards' changes need no save, because a save or a load has covered them.</summary>
    public long ChangesAtLastSave { get; init; }
}

internal sealed record RewriteStatus : JobRecord
{
    public AofGoal Goal { get; init; }
}

internal static class JobRecords
{
    public static T Begun<T>(this T status, TimeProvider clock)
        where T : JobRecord => status with { StartedAt = clock.GetTimestamp(), Started = status.Started + 1, IsScheduled = false };

    public static T Ended<T>(this T status, TimeProvider clock, string? error)
        where T : JobRecord => status with
        {
            StartedAt = null,
            LastDuration = clock.GetElapsedTime(status.StartedAt!.Value),
            LastError = error,
            ConsecutiveFailures = error is null ? 0 : status.ConsecutiveFailures + 1,
        };
}
