using ActorKv.Resp;
using ActorKv.Storage.Rdb;

namespace ActorKv.Storage.Aof;

/// <summary>
/// Where a command lies, and where its frame does (the same offset outside frames). <paramref name="Time"/> is in Unix
/// milliseconds, from the frame or the latest <c>#TS</c> line. <paramref name="InBase"/> marks a rewrite's commands.
/// </summary>
internal readonly record struct AofPlace(long Offset, long FrameOffset, long? Time, bool InBase);

/// <summary>Receives an AOF's preamble, then its commands. A transaction comes only once its EXEC has been read.</summary>
internal interface IAofSink : IRdbSink
{
    /// <summary>SELECT, MULTI and EXEC come too.</summary>
    void Command(in Request request, in AofPlace place);

    /// <summary>A start frame or a mark: everything before it had been written when the clock read this time.</summary>
    void Mark(long time)
    {
    }
}

/// <summary>What an AOF held. Anything from <see cref="GoodLength"/> on is an end that a crash can explain.</summary>
internal sealed record AofSummary
{
    public required long GoodLength { get; init; }

    /// <summary>Why the end was left out; null if the whole file is good.</summary>
    public required string? TornEnd { get; init; }

    /// <summary>Null for an AOF without frames.</summary>
    public required ChainPosition? Chain { get; init; }

    /// <summary>The last frame before <see cref="GoodLength"/>.</summary>
    public FrameHeader? LastFrame { get; init; }

    /// <summary>The place in a replication stream whose data is exactly what the good part holds, if the AOF says.</summary>
    public StreamPlace? Place { get; init; }

    public required RdbSummary? Preamble { get; init; }

    /// <summary>Where the base ends, and the instant that it holds, as far as the file tells.</summary>
    public required long BaseLength { get; init; }

    public required long? BaseTime { get; init; }

    public required long? LastWriteTime { get; init; }

    /// <summary>The fingerprint of the Redis directory that this AOF was made from.</summary>
    public required string? ImportedFrom { get; init; }

    public required int RemovedFlushes { get; init; }

    /// <summary>A frame says that every write is synced, so damage to any of them can't pass for a torn end.</summary>
    public bool IsSealed { get; init; }

    /// <summary>The bytes before this offset are known to have reached the disk.</summary>
    public long SyncedLength { get; init; }
}
