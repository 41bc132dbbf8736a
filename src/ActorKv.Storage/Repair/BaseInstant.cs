using System.Buffers.Binary;
using System.Buffers.Text;
using ActorKv.Storage.Aof;
using ActorKv.Storage.Files;
using ActorKv.Storage.Rdb;

namespace ActorKv.Storage.Repair;

/// <summary>Finds the instant that a snapshot, or a log's base, holds. It reads only the first bytes, and verifies nothing else.</summary>
internal static class BaseInstant
{
    private const int HeadSize = 256;
    private const byte Int32Encoding = 0xC2;

    /// <summary>Unix milliseconds; null if the file doesn't begin by saying.</summary>
    public static long? Of(IFile file)
    {
        Span<byte> head = stackalloc byte[HeadSize];
        head = head[..file.Read(0, head)];
        if (FrameHeader.Parse(head, out FrameHeader frame, out _) == HeaderStatus.Valid)
            return frame.Time;
        if (!head.StartsWith("REDIS"u8) && !head.StartsWith("VALKEY"u8))
            return null;
        if (After(head, RdbFraming.TimeInMilliseconds) is [var length, .. var digits] && length <= digits.Length
            && Utf8Parser.TryParse(digits[..length], out long time, out _))
        {
            return time >= 0 && time <= DateTimeOffset.MaxValue.ToUnixTimeMilliseconds() ? time : null;
        }

        return After(head, RdbFraming.TimeInSeconds) is [Int32Encoding, .. { Length: >= sizeof(int) } seconds]
            ? BinaryPrimitives.ReadUInt32LittleEndian(seconds) * 1000L
            : null;
    }

    private static ReadOnlySpan<byte> After(ReadOnlySpan<byte> head, ReadOnlySpan<byte> name) =>
        head.IndexOf(name) is >= 0 and int at ? head[(at + name.Length)..] : [];
}
