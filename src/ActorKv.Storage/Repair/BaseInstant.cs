using System.Buffers.Binary;
using System.Text;
using ActorKv.Storage.Aof;
using ActorKv.Storage.Files;
using ActorKv.Storage.Rdb;

namespace ActorKv.Storage.Repair;

/// <summary>Finds the instant that a snapshot, or a log's base, holds. It reads only the first bytes, and verifies nothing else.</summary>
internal static class BaseInstant
{
    private const int HeadSize = 320;

    /// <summary>Unix milliseconds; null if the file doesn't begin by saying.</summary>
    public static long? Of(IFile file)
    {
        Span<byte> head = stackalloc byte[HeadSize];
        head = head[..file.Read(0, head)];
        if (FrameHeader.Parse(head, out FrameHeader frame, out _) == HeaderStatus.Valid)
            return frame.Time;
        if (!head.StartsWith("REDIS"u8) && !head.StartsWith("VALKEY"u8))
            return null;
        long? time = long.TryParse(Field(head, RdbFraming.TimeInMilliseconds), out long milliseconds) ? milliseconds
            : uint.TryParse(Field(head, RdbFraming.TimeInSeconds), out uint seconds) ? seconds * 1000L
            : null;
        return time >= 0 && time <= DateTimeOffset.MaxValue.ToUnixTimeMilliseconds() ? time : null;
    }

    /// <summary>The same instant as a place in the log; null if the snapshot doesn't say.</summary>
    public static LogRelation? RelationOf(IFile file)
    {
        Span<byte> head = stackalloc byte[HeadSize];
        return LogRelation.Parse(Field(head[..file.Read(0, head)], RdbFraming.RelationToLog));
    }

    /// <summary>An auxiliary field's value, which is a short string or an integer. Empty if it is not there.</summary>
    private static string Field(ReadOnlySpan<byte> head, ReadOnlySpan<byte> name) =>
        (head.IndexOf(name) is >= 0 and int at ? head[(at + name.Length)..] : []) switch
        {
            [< 0x40 and var length, .. var text] when length <= text.Length => Encoding.Latin1.GetString(text[..length]),
            [0x40, var length, .. var text] when length <= text.Length => Encoding.Latin1.GetString(text[..length]),
            [0xC0, var number, ..] => $"{(sbyte)number}",
            [0xC1, .. { Length: >= 2 } number] => $"{BinaryPrimitives.ReadInt16LittleEndian(number)}",
            [0xC2, .. { Length: >= 4 } number] => $"{BinaryPrimitives.ReadInt32LittleEndian(number)}",
            _ => "",
        };
}
