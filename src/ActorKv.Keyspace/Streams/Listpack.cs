using System.Buffers.Binary;
using System.Numerics;
using ActorKv.Resp;

namespace ActorKv.Keyspace.Streams;

/// <summary>
/// Elements in Redis's listpack encoding: a tag, the integer or the bytes, and the size of those two for reading backwards.
/// The readers trust their input, which is only ever what the writers here have made.
/// </summary>
internal static class Listpack
{
    /// <summary>The size and the count in front of the elements, and the end mark.</summary>
    public const int FrameSize = 7;

    private const int MostOverhead = 10;
    private const byte ShortText = 0x80;
    private const byte Integer13 = 0xC0;
    private const byte MediumText = 0xE0;
    private const byte LongText = 0xF0;
    private const byte Integer64 = 0xF4;

    public static int SizeOf(long value) => 1 + TaggedSize(value);

    public static void Append(ByteBuffer output, long value)
    {
        Span<byte> target = output.Reserve(MostOverhead);
        int size = TaggedSize(value);
        if (size == 1)
        {
            target[0] = (byte)value;
        }
        else if (size == 2)
        {
            BinaryPrimitives.WriteUInt16BigEndian(target, (ushort)((Integer13 << 8) | (value & 0x1FFF)));
        }
        else
        {
            target[0] = (byte)Math.Min(LongText + size - 2, Integer64);
            BinaryPrimitives.WriteInt64LittleEndian(target[1..], value);
        }

        target[size] = (byte)size;
        output.Advance(size + 1);
    }

    public static void Append(ByteBuffer output, ReadOnlySpan<byte> text)
    {
        if (Numbers.TryParseInteger(text, out long value))
        {
            Append(output, value);
            return;
        }

        Span<byte> target = output.Reserve(MostOverhead + text.Length);
        int size = WriteTextTag(target, text.Length);
        text.CopyTo(target[size..]);
        size += text.Length;

        int linkSize = LinkSize(size);
        for (int i = 0; i < linkSize; i++)
            target[size + i] = (byte)(((size >> (7 * (linkSize - 1 - i))) & 0x7F) | (i == 0 ? 0 : 0x80));
        output.Advance(size + linkSize);
    }

    public static long ReadInteger(ReadOnlySpan<byte> bytes, ref int at)
    {
        int tag = bytes[at];
        int size = Measure(bytes, at).Size;
        long value = tag < ShortText ? tag : ((tag << 8) | bytes[at + 1]) << 19 >> 19;
        if (tag > LongText)
        {
            value = (sbyte)bytes[at + size - 1];
            for (int i = size - 2; i > 0; i--)
                value = (value << 8) | bytes[at + i];
        }

        at += size + 1;
        return value;
    }

    /// <summary>An integer is spelt out in <paramref name="scratch"/>.</summary>
    public static ReadOnlySpan<byte> ReadText(ReadOnlySpan<byte> bytes, scoped ref int at, Span<byte> scratch)
    {
        (int size, int textAt) = Measure(bytes, at);
        if (textAt == 0)
            return Numbers.Format(ReadInteger(bytes, ref at), scratch);
        ReadOnlySpan<byte> text = bytes[(at + textAt)..(at + size)];
        at += size + LinkSize(size);
        return text;
    }

    public static int Skip(ReadOnlySpan<byte> bytes, int at, int elements)
    {
        for (; elements > 0; elements--)
        {
            int size = Measure(bytes, at).Size;
            at += size + LinkSize(size);
        }

        return at;
    }

    public static int SkipBack(ReadOnlySpan<byte> bytes, int at, int elements)
    {
        for (; elements > 0; elements--)
        {
            int size = 0;
            for (int shift = 0, digit = 0x80; digit >= 0x80; shift += 7)
            {
                digit = bytes[--at];
                size |= (digit & 0x7F) << shift;
            }

            at -= size;
        }

        return at;
    }

    private static int TaggedSize(long value) => value is >= 0 and < ShortText
        ? 1
        : (65 - BitOperations.LeadingZeroCount((ulong)(value ^ (value >> 63)))) switch
        {
            <= 13 => 2,
            <= 16 => 3,
            <= 24 => 4,
            <= 32 => 5,
            _ => 9,
        };

    /// <summary>Redis takes one byte more than it needs for the greatest size of each width, and expects the same.</summary>
    private static int LinkSize(int size) =>
        size switch { < 1 << 7 => 1, < (1 << 14) - 1 => 2, < (1 << 21) - 1 => 3, < (1 << 28) - 1 => 4, _ => 5 };

    private static int WriteTextTag(Span<byte> target, int length)
    {
        switch (length)
        {
            case < 1 << 6:
                target[0] = (byte)(ShortText | length);
                return 1;
            case < 1 << 12:
                BinaryPrimitives.WriteUInt16BigEndian(target, (ushort)((MediumText << 8) | length));
                return 2;
            default:
                target[0] = LongText;
                BinaryPrimitives.WriteInt32LittleEndian(target[1..], length);
                return 5;
        }
    }

    /// <summary>The element's size without its link, and where in it the text starts: 0 for an integer.</summary>
    private static (int Size, int TextAt) Measure(ReadOnlySpan<byte> bytes, int at) => bytes[at] switch
    {
        < ShortText => (1, 0),
        < Integer13 and var tag => (1 + tag - ShortText, 1),
        < MediumText => (2, 0),
        < LongText and var tag => (2 + (((tag - MediumText) << 8) | bytes[at + 1]), 2),
        LongText => (5 + BinaryPrimitives.ReadInt32LittleEndian(bytes[(at + 1)..]), 5),
        Integer64 => (9, 0),
        var tag => (tag - LongText + 2, 0),
    };
}
