using ActorKv.Storage.Aof;
using ActorKv.Storage.Rdb;
using ActorKv.Storage.Repair;

namespace ActorKv.Node.Recovery;

/// <summary>Whether a snapshot holds writes that the AOF beside it lacks.</summary>
internal enum Standing
{
    /// <summary>It holds none.</summary>
    Covered,

    /// <summary>It was saved from this AOF, which has been cut short since.</summary>
    AofShortened,

    Unknown,

    /// <summary>It was saved with the AOF off, after the AOF's last write, and holds changes.</summary>
    Newer,
}

/// <summary>What start-up has found in an AOF. Times are Unix milliseconds, where the AOF gives them.</summary>
internal sealed record LoadedAof(AofStamp Stamp, ChainPosition? End, long? BaseTime, long? LastWriteTime)
{
    public long? LatestTime => new[] { BaseTime, LastWriteTime }.Max();
}

internal static class SnapshotStanding
{
    /// <summary>The first row that fits decides. Ids and stamps come before times, since clocks get stepped.</summary>
    public static Standing Of(SnapshotHead snapshot, LoadedAof aof, long now) => (snapshot.Relation, aof.End) switch
    {
        (AofRelation.At { Position: var cut }, { } end) when cut.AofId == end.AofId =>
            cut.Number <= end.Number ? Standing.Covered : Standing.AofShortened,
        (AofRelation.Off off, _) when off.AofStamp == $"{aof.Stamp}" => off.HasChanges ? Standing.Newer : Standing.Covered,

        // The same AOF, but someone has edited, repaired or continued it since.
        (AofRelation.Off off, { } end) when AofStamp.IsOfAof(off.AofStamp, end.AofId) => Standing.Unknown,

        // A repair has made the AOF from this very snapshot.
        (_, null) when snapshot.IsTimeExact && snapshot.SavedAt == aof.BaseTime => Standing.Covered,
        _ when aof.LatestTime > now || snapshot.SavedAt > now => Standing.Unknown,

        // Only an AOF that was begun later can have been built from a memory that held the changes.
        (AofRelation.Off { HasChanges: true }, _) when snapshot.SavedBy < aof.BaseTime => Standing.Covered,
        (AofRelation.Off { HasChanges: true }, { }) when snapshot.SavedAt > aof.LatestTime => Standing.Newer,
        (AofRelation.Off { HasChanges: true }, _) => Standing.Unknown,
        _ => snapshot.SavedBy < aof.LatestTime ? Standing.Covered : Standing.Unknown,
    };

    /// <summary>The same question of an AOF that is not loaded. Null if its stamp doesn't tell.</summary>
    public static bool? HoldsMoreThan(AofStamp aof, SnapshotHead snapshot) => snapshot.Relation switch
    {
        AofRelation.At { Position: var cut } when cut.AofId == aof.Tip?.AofId && cut.Number <= aof.Tip?.Number => false,
        AofRelation.Off off when off.AofStamp == $"{aof}" => off.HasChanges,
        _ => null,
    };
}
