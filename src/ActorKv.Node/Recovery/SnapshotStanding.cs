using ActorKv.Storage.Aof;
using ActorKv.Storage.Rdb;
using ActorKv.Storage.Repair;

namespace ActorKv.Node.Recovery;

/// <summary>Whether a snapshot holds writes that the log beside it lacks.</summary>
internal enum Standing
{
    /// <summary>It holds none.</summary>
    Covered,

    /// <summary>It was saved from this log, which has been cut short since.</summary>
    LogShortened,

    Unknown,

    /// <summary>It was saved with the log off, after the log's last write, and holds changes.</summary>
    Newer,
}

/// <summary>What start-up has found in a log. Times are Unix milliseconds, where the log gives them.</summary>
internal sealed record LoadedLog(LogStamp Stamp, ChainPosition? End, long? BaseTime, long? LastWriteTime)
{
    public long? LatestTime => new[] { BaseTime, LastWriteTime }.Max();
}

internal static class SnapshotStanding
{
    /// <summary>The first row that fits decides. Ids and stamps come before times, since clocks get stepped.</summary>
    public static Standing Of(SnapshotHead snapshot, LoadedLog log, long now) => (snapshot.Relation, log.End) switch
    {
        (LogRelation.At { Position: var cut }, { } end) when cut.LogId == end.LogId =>
            cut.Number <= end.Number ? Standing.Covered : Standing.LogShortened,
        (LogRelation.Off off, _) when off.LogStamp == $"{log.Stamp}" => off.HasChanges ? Standing.Newer : Standing.Covered,

        // The same log, but someone has edited, repaired or continued it since.
        (LogRelation.Off off, { } end) when LogStamp.IsOfLog(off.LogStamp, end.LogId) => Standing.Unknown,

        // A repair has made the log from this very snapshot.
        (_, null) when snapshot.IsTimeExact && snapshot.SavedAt == log.BaseTime => Standing.Covered,
        _ when log.LatestTime > now || snapshot.SavedAt > now => Standing.Unknown,

        // Only a log that was begun later can have been built from a memory that held the changes.
        (LogRelation.Off { HasChanges: true }, _) when snapshot.SavedBy < log.BaseTime => Standing.Covered,
        (LogRelation.Off { HasChanges: true }, { }) when snapshot.SavedAt > log.LatestTime => Standing.Newer,
        (LogRelation.Off { HasChanges: true }, _) => Standing.Unknown,
        _ => snapshot.SavedBy < log.LatestTime ? Standing.Covered : Standing.Unknown,
    };

    /// <summary>The same question of a log that is not loaded. Null if its stamp doesn't tell.</summary>
    public static bool? HoldsMoreThan(LogStamp log, SnapshotHead snapshot) => snapshot.Relation switch
    {
        LogRelation.At { Position: var cut } when cut.LogId == log.Tip?.LogId && cut.Number <= log.Tip?.Number => false,
        LogRelation.Off off when off.LogStamp == $"{log}" => off.HasChanges,
        _ => null,
    };
}
