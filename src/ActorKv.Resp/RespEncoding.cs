using System.Buffers.Text;
using System.Runtime.CompilerServices;

namespace ActorKv.Resp;

/// <summary>The pieces that requests, replies and the AOF are all made of.</summary>
internal static class RespEncoding
{
    private const int LongestNumberLine = 1 + Numbers.MaxIntegerLength + 2;

    public static ReadOnlySpan<byte> LineEnd => "\r\n"u8;

    /// <summary>A type marker, a number and a line end.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void WriteNumberLine(this ByteBuffer buffer, char marker, long number)
    {
        Span<byte> line = buffer.Reserve(LongestNumberLine);
        line[0] = (byte)marker;
        Utf8Formatter.TryFormat(number, line[1..], out int digits);
        line[digits + 1] = (byte)'\r';
        line[digits + 2] = (byte)'\n';
        buffer.Advance(digits + 3);
    }

    public static void WriteArrayHeader(this ByteBuffer buffer, long count) => buffer.WriteNumberLine('*', count);

    public static void WriteBulk(this ByteBuffer buffer, ReadOnlySpan<byte> value)
    {
        buffer.Reserve(LongestNumberLine + value.Length + 2);
        buffer.WriteNumberLine('$', value.Length);
        buffer.Append(value);
        buffer.Append("\r\n"u8);
    }

    public static void WriteBulk(this ByteBuffer buffer, long value) =>
        buffer.WriteBulk(Numbers.Format(value, stackalloc byte[Numbers.MaxIntegerLength]));

    public static void WriteBulk(this ByteBuffer buffer, double value) =>
        buffer.WriteBulk(Numbers.Format(value, stackalloc byte[Numbers.MaxDoubleLength]));
}
