using ActorKv.Storage.Aof;
using ActorKv.Storage.Files;
using ActorKv.Storage.Rdb;

namespace ActorKv.Storage.Repair;

/// <summary>
/// Finds the instant that a snapshot, or an AOF's base, holds. It reads only the first bytes, and verifies nothing else.
/// </summary>
internal static class BaseInstant
{
    /// <summary>Unix milliseconds; null if the file doesn't begin by saying.</summary>
    public static long? Of(IFile file)
    {
        Span<byte> head = stackalloc byte[FrameHeader.LongestLine];
        return FrameHeader.Parse(head[..file.Read(0, head)], out FrameHeader frame, out _) == HeaderStatus.Valid
            ? frame.Time
            : SnapshotHead.Of(file).SavedAt;
    }
}
