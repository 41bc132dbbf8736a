using ActorKv.Storage.Aof;
using ActorKv.Storage.Rdb;

namespace ActorKv.Storage.Repair;

internal enum Verdict
{
    Sound,

    /// <summary>The end is one that a crash can explain.</summary>
    Torn,
    Damaged,
    Unsupported,
}

/// <summary><paramref name="Aof"/> is null for a snapshot.</summary>
internal sealed record FileReading(SourceFile File, long GoodLength, RdbSummary? Snapshot, AofSummary? Aof);

/// <summary>What a pass over a source found: the files that it got through, and the file in which it ended.</summary>
internal sealed record Reading(IReadOnlyList<FileReading> Files, SourceFile Last, DataFileException? Problem)
{
    public Verdict Verdict => Problem?.Problem switch
    {
        FileProblem.Damaged => Verdict.Damaged,
        FileProblem.Unsupported => Verdict.Unsupported,
        _ => Files[^1].Aof?.TornEnd is null ? Verdict.Sound : Verdict.Torn,
    };

    public string? Cause => Problem?.Cause ?? Files[^1].Aof?.TornEnd;

    public long? Offset => Verdict == Verdict.Torn ? Files[^1].GoodLength : Problem?.Offset;

    public long? LastWriteTime => Problem?.LastGoodWrite?.ToUnixTimeMilliseconds()
        ?? Files.Select(file => file.Aof?.LastWriteTime).LastOrDefault(time => time is not null);

    /// <summary>Where the last file can end so that the source holds a prefix of its history; null if nowhere.</summary>
    public long? GoodLength => Last.IsBase ? null : Verdict switch
    {
        Verdict.Torn => Files[^1].GoodLength,

        // A file that is bad from its first byte may be no AOF at all, or may have lost only its snapshot's magic.
        Verdict.Damaged when Problem!.GoodLength > 0 || Last.InManifest => Problem.GoodLength,
        _ => null,
    };

    /// <summary>Cutting a file that others follow would leave a hole in the history.</summary>
    public long? CutAt => Last.IsFollowed ? null : GoodLength;
}
