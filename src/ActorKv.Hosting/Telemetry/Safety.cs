using ActorKv.Node;
using ActorKv.Node.Aof;
using ActorKv.Node.Monitoring;

namespace ActorKv.Hosting.Telemetry;

/// <summary>From best to worst.</summary>
internal enum SafetyLevel
{
    Safe,
    Exposed,
    Failing,
}

/// <summary>The answer to "is my data safe right now?", and the acknowledged writes that each kind of crash would lose.</summary>
internal sealed record Safety(SafetyLevel Level, string Headline, string Crash, string PowerCut)
{
    private const string Nothing = "Nothing";
    private static readonly TimeSpan Stall = TimeSpan.FromSeconds(2);

    /// <summary>Of two equal troubles the disk's is told, as the page has a section for replication.</summary>
    public static Safety Of(Vitals vitals, (SafetyLevel Level, string Headline)? replication)
    {
        Safety safety = OfDisk(vitals);
        return replication is var (level, headline) && level > safety.Level && !vitals.IsLoading
            ? safety with { Level = level, Headline = headline }
            : safety;
    }

    private static Safety OfDisk(Vitals vitals)
    {
        StatusView status = vitals.Status;
        if (vitals.IsLoading)
            return new(
                SafetyLevel.Exposed, $"The node is loading its data: {Readable.Percent(vitals.LoadProgress)}.", Nothing, Nothing);

        Safety safety = status.Aof.State switch
        {
            AofState.Live => WithAof(vitals),
            AofState.Distrusted => new(
                SafetyLevel.Failing,
                $"No. The AOF can't be relied on, and writes are refused until it is rewritten: {status.Aof.Error}",
                "Writes since the last good sync, possibly", "Writes since the last good sync"),
            _ => WithoutAof(vitals),
        };
        if (safety.Level == SafetyLevel.Failing)
            return safety;
        if (vitals.RefusesWrites)
            return safety with { Level = SafetyLevel.Failing, Headline = "Saves are failing, so writes are refused." };
        return safety.Level == SafetyLevel.Safe && (status.Saves.LastError ?? status.Rewrites.LastError) is not null
            ? safety with { Level = SafetyLevel.Exposed, Headline = "For now. A save or a rewrite has failed." }
            : safety;
    }

    private static Safety WithAof(Vitals vitals)
    {
        (NodeSettings settings, StatusView status) = (vitals.Settings, vitals.Status);
        bool isPaused = settings.NoAppendFsyncOnRewrite && status.IsSavingOrRewriting;
        SyncPolicy policy = isPaused ? SyncPolicy.No : settings.AppendFsync;

        // Under always, what is unsynced has not been acknowledged.
        string powerCut = policy != SyncPolicy.Always && vitals.UnsyncedBytes is > 0 and long bytes
            ? $"Up to {Readable.Size(bytes)}, from the last {Readable.Span(vitals.UnsyncedAge)}"
            : Nothing;
        (SafetyLevel level, string headline) =
            status.Aof.Error is not null ? (SafetyLevel.Failing, "The AOF can't be written, so writes are refused.")
            : vitals.DiskWait is var wait && wait >= Stall
                ? (SafetyLevel.Failing, $"The disk has not answered for {Readable.Span(wait)}.")
            : policy == SyncPolicy.Always ? (SafetyLevel.Safe, "Yes. Every write is on the disk before it is acknowledged.")
            : policy == SyncPolicy.EverySecond
                ? (SafetyLevel.Safe, "Yes. Every write is in the AOF, and is synced within a second.")
            : (SafetyLevel.Exposed, "Partly. Every write is in the AOF, but the AOF is not being synced.");
        return new(level, headline, Nothing, powerCut);
    }

    private static Safety WithoutAof(Vitals vitals)
    {
        long changes = vitals.UnsavedChanges;
        string loss = changes == 0
            ? Nothing
            : $"{Readable.Count(changes, "change")} since "
                + $"{(vitals.Status.Saves.LastSuccess is null ? "start-up" : "the last save")}";
        (SafetyLevel level, string headline) = (vitals.Settings, vitals.Status) switch
        {
            ({ AppendOnly: true }, { Rewrites.LastError: not null }) => (SafetyLevel.Failing, "No. The AOF can't be started."),
            ({ AppendOnly: true }, _) => (SafetyLevel.Exposed, "Not yet. The AOF is being started."),
            (_, { Saves.LastError: not null }) => (SafetyLevel.Failing, "No. Saves are failing, and the AOF is off."),
            ({ SaveRules.Count: 0 }, _) => (SafetyLevel.Exposed, "No. The AOF is off, and no rule takes snapshots."),
            _ when changes > 0 => (SafetyLevel.Exposed, "Partly. The AOF is off, so recent changes are only in memory."),
            _ => (SafetyLevel.Safe, "Yes, until the next write. The AOF is off, and no change is unsaved."),
        };
        return new(level, headline, loss, loss);
    }
}
