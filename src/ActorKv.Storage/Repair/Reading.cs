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

/// <summary><paramref name="Log"/> is null for a snapshot.</summary>
internal sealed record FileReading(SourceFile File, long GoodLength, RdbSummary? Snapshot, LogSummary? Log);

/// <summary>What a pass over a source found: the files that it got through, and the file in which it ended.</summary>
internal sealed record Reading(IReadOnlyList<FileReading> Files, SourceFile Last, DataFileException? Problem)
{
    public Verdict Verdict => Problem?.Problem switch
    {
        FileProblem.Damaged => Verdict.Damaged,
        FileProblem.Unsupported => Verdict.Unsupported,
        _ => Files[^1].Log?.TornEnd is null ? Verdict.Sound : Verdict.Torn,
    };

    public string? Cause => Problem?.Cause ?? Files[^1].Log?.TornEnd;

    public long? Offset => Verdict == Verdict.Torn ? Files[^1].GoodLength : Problem?.Offset;

    public long? LastWriteTime => Problem?.LastGoodWrite?.ToUnixTimeMilliseconds()
        ?? Files.Select(file => file.Log?.LastWriteTime).LastOrDefault(time => time is not null);

    /// <summary>Where the last file can end so that the source holds a prefix of its history; null if nowhere.</summary>
    public long? GoodLength => Last.IsBase ? null : Verdict switch
    {
        Verdict.Torn => Files[^1].GoodLength,

        // A file that is bad from its first byte may be no log at all, or may have lost only its snapshot's magic.
        Verdict.Damaged when Problem!.GoodLength > 0 || Last.InManifest => Problem.GoodLength,
        _ => null,
    };

    /// <summary>Cutting a file that others follow would leave a hole in the history.</summary>
    public long? CutAt => Last.IsFollowed ? null : GoodLength;
}
