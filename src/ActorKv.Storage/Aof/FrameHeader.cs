using System.Buffers;
using System.Buffers.Text;

namespace ActorKv.Storage.Aof;

internal enum FrameKind : byte
{
    /// <summary>Part of a base that is written as commands.</summary>
    Base = (byte)'B',

    /// <summary>Empty. Ends the base, and carries its time and the number of the last frame that it covers.</summary>
    Start = (byte)'S',
    Writes = (byte)'W',

    /// <summary>One FLUSHALL or FLUSHDB. It repeats the previous number, so that deleting it leaves no gap.</summary>
    Flush = (byte)'F',

    /// <summary>Empty. Records how far the AOF is synced when no write follows to say so.</summary>
    Mark = (byte)'M',
}

internal enum HeaderStatus
{
    Valid,
    Invalid,
    NewerFormat,
}

/// <summary>
/// The line before a group of commands, which Redis skips as a comment. It holds no file offset, so a rewrite can move it.
/// <paramref name="Synced"/> is the highest frame number known to be on disk when this frame was made.
/// </summary>
internal readonly record struct FrameHeader(
    FrameKind Kind, uint AofId, long Number, long Synced, long Time, int Length, ulong Checksum)
{
    /// <summary>Redis reads a comment line into 1,024 bytes.</summary>
    public const int LongestLine = 1023;

    // A space, 8 digits and the line end. Every later format version must keep the magic and this check.
    private const int CheckSize = 11;

    public static ReadOnlySpan<byte> Magic => "#AKV"u8;

    public static ReadOnlySpan<byte> BaseMagic => "#AKV1 B"u8;

    /// <summary>Keeps a header whose magic is damaged from passing as a comment, which would leave its body unchecked.</summary>
    public static bool HasShape(ReadOnlySpan<byte> line) =>
        line is [_, _, _, _, (byte)'1', (byte)' ', _, (byte)' ', ..] && line.Count((byte)' ') == 8;

    /// <summary>
    /// The line's size does not depend on the length or the checksum, so it can be written again once they are known.
    /// </summary>
    public int Write(Span<byte> target)
    {
        "#AKV1 "u8.CopyTo(target);
        target[6] = (byte)Kind;
        int size = 7;
        size += WriteField(target[size..], AofId, new StandardFormat('x', 8));
        size += WriteField(target[size..], (ulong)Number);
        size += WriteField(target[size..], (ulong)Synced);
        size += WriteField(target[size..], (ulong)Time);
        size += WriteField(target[size..], (ulong)Length, new StandardFormat('x', 8));
        size += WriteField(target[size..], Checksum, new StandardFormat('x', 16));
        WriteCheck(target[..size], target[size..]);
        return size + CheckSize;
    }

    public static HeaderStatus Parse(ReadOnlySpan<byte> input, out FrameHeader header, out int size)
    {
        header = default;
        size = input[..Math.Min(input.Length, LongestLine)].IndexOf((byte)'\n') + 1;
        if (size < Magic.Length + CheckSize || !input.StartsWith(Magic))
            return HeaderStatus.Invalid;

        ReadOnlySpan<byte> line = input[..(size - CheckSize)];
        Span<byte> check = stackalloc byte[CheckSize];
        WriteCheck(line, check);
        if (!input[line.Length..size].SequenceEqual(check))
            return HeaderStatus.Invalid;
        if (line[Magic.Length..] is not [(byte)'1', (byte)' ', var kind, .. var fields] || !Enum.IsDefined((FrameKind)kind))
            return HeaderStatus.NewerFormat;

        if (Next(ref fields, 'x', out ulong aofId) && Next(ref fields, 'd', out ulong number)
            && Next(ref fields, 'd', out ulong synced)
            && Next(ref fields, 'd', out ulong time) && Next(ref fields, 'x', out ulong length)
            && Next(ref fields, 'x', out ulong checksum)
            && fields.IsEmpty && length <= (ulong)(Array.MaxLength - 2 * LongestLine)
            && time <= (ulong)DateTimeOffset.MaxValue.ToUnixTimeMilliseconds())
        {
            header = new FrameHeader((FrameKind)kind, (uint)aofId, (long)number, (long)synced, (long)time, (int)length, checksum);
            return HeaderStatus.Valid;
        }

        return HeaderStatus.Invalid;
    }

    public bool Matches(ReadOnlySpan<byte> body) => body.Length >= Length && RedisCrc.Of(body[..Length]) == Checksum;

    private static void WriteCheck(ReadOnlySpan<byte> line, Span<byte> target) =>
        "\r\n"u8.CopyTo(target[WriteField(target, (uint)RedisCrc.Of(line), new StandardFormat('x', 8))..]);

    // Not an interpolated string, which boxes each field until the JIT has optimized it.
    private static int WriteField(Span<byte> target, ulong value, StandardFormat format = default)
    {
        target[0] = (byte)' ';
        Utf8Formatter.TryFormat(value, target[1..], out int digits, format);
        return 1 + digits;
    }

    private static bool Next(ref ReadOnlySpan<byte> fields, char format, out ulong value)
    {
        value = 0;
        if (fields is not [(byte)' ', ..] || !Utf8Parser.TryParse(fields[1..], out value, out int used, format))
            return false;
        fields = fields[(1 + used)..];
        return true;
    }
}
