using ActorKv.Storage.Aof;

namespace ActorKv.Storage;

internal enum FileProblem
{
    /// <summary>The bytes are not what was written.</summary>
    Damaged,

    /// <summary>The file is sound as far as can be told, but is of a newer format or holds something not supported.</summary>
    Unsupported,
}

/// <summary>A data file that can't be loaded, with the place and the cause.</summary>
internal sealed class DataFileException(FileProblem problem, string path, long offset, string cause)
    : Exception($"{path} is {(problem == FileProblem.Damaged ? "damaged" : "not supported")} at offset {offset}: {cause}")
{
    public FileProblem Problem => problem;

    public string Path => path;

    public long Offset => offset;

    public string Cause => cause;

    /// <summary>When the last write before the problem was made, where the file tells.</summary>
    public DateTimeOffset? LastGoodWrite { get; set; }

    /// <summary>Where a damaged AOF can be cut so that it holds a prefix of its history; null if nowhere.</summary>
    public long? GoodLength => GoodPart?.GoodLength;

    /// <summary>What the AOF holds up to <see cref="GoodLength"/>.</summary>
    public AofSummary? GoodPart { get; init; }
}
