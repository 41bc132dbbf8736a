using System.Buffers.Binary;
using System.Runtime.CompilerServices;
using ActorKv.Resp;

namespace ActorKv.Storage.Rdb;

/// <summary>Writes RDB's lengths and strings.</summary>
internal static class RdbOutput
{
    private const int LongestLength = 1 + sizeof(long);
    private const int LongestCompressedHeader = 1 + (2 * (1 + sizeof(int)));
    private const int LongestInteger = 11;
    private const int LongestLeftUncompressed = 20;

    public static void WriteCode(this ByteBuffer output, RdbCode code) => output.Append((byte)code);

    public static void WriteRdbLength(this ByteBuffer output, long length) =>
        output.Advance(WriteLength(output.Reserve(LongestLength), length));

    public static void WriteInt64(this ByteBuffer output, long value)
    {
        BinaryPrimitives.WriteInt64LittleEndian(output.Reserve(sizeof(long)), value);
        output.Advance(sizeof(long));
    }

    /// <summary>
    /// Writes the shortest form: an integer, compressed bytes if there is a compressor, or the bytes as they are.
    /// </summary>
    public static void WriteRdbString(this ByteBuffer output, ReadOnlySpan<byte> text, Lzf? compressor = null)
    {
        Span<byte> target = output.Reserve(LongestCompressedHeader + text.Length);
        int size = text.Length switch
        {
            <= LongestInteger => TryWriteInteger(target, text),
            > LongestLeftUncompressed when compressor is not null => TryWriteCompressed(target, text, compressor),
            _ => 0,
        };
        if (size == 0)
        {
            size = WriteLength(target, text.Length);
            text.CopyTo(target[size..]);
            size += text.Length;
        }

        output.Advance(size);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int WriteLength(Span<byte> target, long length)
    {
        // A stream's IDs and counters are lengths of all 64 bits.
        switch ((ulong)length)
        {
            case < 1 << 6:
                target[0] = (byte)length;
                return 1;
            case < 1 << 14:
                BinaryPrimitives.WriteUInt16BigEndian(target, (ushort)((RdbPrefix.Medium << 8) | length));
                return 2;
            case <= uint.MaxValue:
                target[0] = RdbPrefix.Length32;
                BinaryPrimitives.WriteUInt32BigEndian(target[1..], (uint)length);
                return 1 + sizeof(uint);
            default:
                target[0] = RdbPrefix.Length64;
                BinaryPrimitives.WriteInt64BigEndian(target[1..], length);
                return LongestLength;
        }
    }

    private static int TryWriteInteger(Span<byte> target, ReadOnlySpan<byte> text)
    {
        if (!Numbers.TryParseInteger(text, out long value) || value != (int)value)
            return 0;

        // The low bytes come first, so a narrower form is a prefix of the widest.
        BinaryPrimitives.WriteInt32LittleEndian(target[1..], (int)value);
        (target[0], int size) = value == (sbyte)value ? (RdbPrefix.Integer8, 1)
            : value == (short)value ? (RdbPrefix.Integer16, 2)
            : (RdbPrefix.Integer32, 4);
        return 1 + size;
    }

    private static int TryWriteCompressed(Span<byte> target, ReadOnlySpan<byte> text, Lzf compressor)
    {
        // The compressed form also needs a prefix and a second length, and must still come out shorter.
        int worthwhile = text.Length - 2 - WriteLength(target, text.Length);
        int size = compressor.Compress(text, target.Slice(LongestCompressedHeader, worthwhile));
        if (size == 0)
            return 0;

        target[0] = RdbPrefix.Compressed;
        int header = 1 + WriteLength(target[1..], size);
        header += WriteLength(target[header..], text.Length);
        target.Slice(LongestCompressedHeader, size).CopyTo(target[header..]);
        return header + size;
    }
}
