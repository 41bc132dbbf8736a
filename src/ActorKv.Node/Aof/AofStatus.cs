namespace ActorKv.Node.Aof;

/// <summary>What the AOF in the data directory is worth.</summary>
internal enum AofState
{
    /// <summary>Switched off, or switched on and waiting for its first rewrite.</summary>
    Off,
    Live,

    /// <summary>The file can't be relied on. Writes are refused until a rewrite has replaced it.</summary>
    Distrusted,
}

/// <summary>Where the journal puts writes. docs/architecture.md has the transitions.</summary>
internal enum JournalState
{
    /// <summary>Nowhere. It only keeps batches in order.</summary>
    Off,

    /// <summary>In a nameless file, as the tail of the rewrite that makes the first AOF.</summary>
    Building,

    /// <summary>In the AOF.</summary>
    Live,

    /// <summary>Nowhere, since the AOF can't be relied on. Writes are refused.</summary>
    Distrusted,

    /// <summary>In a nameless file, as the tail of the rewrite that replaces a distrusted AOF. Writes are still refused.</summary>
    Rebuilding,
}

/// <summary>The journal's status as others see it. Times are <see cref="TimeProvider"/> timestamps, or zero for none.</summary>
internal interface IAofStatus
{
    JournalState Journal { get; }

    AofState State { get; }

    /// <summary>Why the AOF can't take writes; null if it can.</summary>
    string? Error { get; }

    long Size { get; }

    /// <summary>The AOF's size after the latest rewrite, or at start-up.</summary>
    long BaseSize { get; }

    long UnwrittenBytes { get; }

    /// <summary>Writes in the AOF that no finished sync covers.</summary>
    long UnsyncedBytes { get; }

    long UnsyncedSince { get; }

    long WritingSince { get; }

    long SyncingSince { get; }

    bool IsSyncing { get; }

    /// <summary>How often writers had to wait for a slow sync under <c>everysec</c>.</summary>
    long DelayedSyncs { get; }

    long FailedWrites { get; }

    long FailedSyncs { get; }
}

/// <summary>Only the journal is given this. It is changed in place, since it changes with every write to the file.</summary>
internal sealed class AofStatus : IAofStatus
{
    public JournalState Journal { get; set; }

    public AofState State => Journal switch
    {
        JournalState.Live => AofState.Live,
        JournalState.Distrusted or JournalState.Rebuilding => AofState.Distrusted,
        _ => AofState.Off,
    };

    public string? Error { get; set; }

    public long Size { get; set; }

    public long BaseSize { get; set; }

    public long UnwrittenBytes { get; set; }

    public long UnsyncedBytes { get; set; }

    public long UnsyncedSince { get; set; }

    public long WritingSince { get; set; }

    public long SyncingSince { get; set; }

    public bool IsSyncing { get; set; }

    public long DelayedSyncs { get; set; }

    public long FailedWrites { get; set; }

    public long FailedSyncs { get; set; }
}
