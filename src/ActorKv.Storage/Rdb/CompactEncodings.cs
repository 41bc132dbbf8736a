using System.Buffers.Binary;
using System.Numerics;

namespace ActorKv.Storage.Rdb;

/// <summary>
/// Redis's in-memory layouts for small collections, which it saves as they are, inside one string. Every size, count and
/// back-link in them is checked, since a file may have no checksum.
/// </summary>
internal static class CompactEncodings
{
    private const byte End = 255;
    private const byte LongLength = 254;

    /// <summary>Size (4 bytes), count (2), elements each followed by its own size, end mark.</summary>
    public static void ReadListpack(ReadOnlySpan<byte> bytes, RunBuilder items)
    {
        var cursor = new Cursor(bytes, "listpack");
        cursor.Require(cursor.Unsigned(4) == bytes.Length, "size");
        long declared = cursor.Unsigned(2);
        long count = 0;
        for (; !cursor.AtEnd(); count++)
        {
            int start = cursor.Position;
            ReadListpackElement(ref cursor, items);
            ReadListpackBackLink(ref cursor, cursor.Position - start);
        }

        cursor.Require(declared == count || declared == ushort.MaxValue, "count");
    }

    /// <summary>Size (4 bytes), tail offset (4), count (2), elements each after the previous one's size, end mark.</summary>
    public static void ReadZiplist(ReadOnlySpan<byte> bytes, RunBuilder items)
    {
        var cursor = new Cursor(bytes, "ziplist");
        cursor.Require(cursor.Unsigned(4) == bytes.Length, "size");
        long tail = cursor.Unsigned(4);
        long declared = cursor.Unsigned(2);
        long count = 0;
        int previous = cursor.Position;
        for (; !cursor.AtEnd(); count++)
        {
            int start = cursor.Position;
            cursor.Require(cursor.ShortOrLongLength() == start - previous, "back-link");
            ReadZiplistElement(ref cursor, items);
            previous = start;
        }

        cursor.Require(tail == previous, "tail offset");
        cursor.Require(declared == count || declared == ushort.MaxValue, "count");
    }

    /// <summary>Count (1 byte), then field length, field, value length, padding length, value and padding, end mark.</summary>
    public static void ReadZipmap(ReadOnlySpan<byte> bytes, RunBuilder items)
    {
        var cursor = new Cursor(bytes, "zipmap");
        int declared = cursor.Byte();
        long count = 0;
        for (; !cursor.AtEnd(); count++)
        {
            items.Add(cursor.Take(cursor.ShortOrLongLength()));
            long length = cursor.ShortOrLongLength();
            int padding = cursor.Byte();
            items.Add(cursor.Take(length));
            cursor.Take(padding);
        }

        cursor.Require(declared == count || declared == LongLength, "count");
    }

    /// <summary>Width (4 bytes), count (4), integers in rising order.</summary>
    public static void ReadIntset(ReadOnlySpan<byte> bytes, RunBuilder items)
    {
        var cursor = new Cursor(bytes, "intset");
        long width = cursor.Unsigned(4);
        long count = cursor.Unsigned(4);
        cursor.Require(width is 2 or 4 or 8, "width");
        cursor.Require(count * width == bytes.Length - cursor.Position, "count");
        for (long i = 0, previous = 0; i < count; i++)
        {
            long member = cursor.Signed((int)width);
            cursor.Require(i == 0 || member > previous, "order");
            items.Add(member);
            previous = member;
        }
    }

    private static void ReadListpackElement(ref Cursor cursor, RunBuilder items)
    {
        int tag = cursor.Byte();
        cursor.Require(tag <= 0xF4, "element type");
        if (tag < 0x80)
            items.Add(tag);
        else if (tag < 0xC0)
            items.Add(cursor.Take(tag & 0x3F));
        else if (tag < 0xE0)
            items.Add(((tag << 8) | cursor.Byte()) << 19 >> 19); // 13 bits, signed
        else if (tag < 0xF0)
            items.Add(cursor.Take(((tag & 0x0F) << 8) | cursor.Byte()));
        else if (tag == 0xF0)
            items.Add(cursor.Take(cursor.Unsigned(4)));
        else
            items.Add(cursor.Signed(tag == 0xF4 ? 8 : tag - 0xEF));
    }

    /// <summary>Seven bits a byte, highest first, with the top bit set after the first. Redis pads some with a zero.</summary>
    private static void ReadListpackBackLink(ref Cursor cursor, int size)
    {
        int shift = BitOperations.Log2((uint)size) / 7 * 7;
        int first = cursor.Byte();
        cursor.Require(first == size >> shift || (first == 0 && cursor.Byte() == (0x80 | (size >> shift))), "back-link");
        for (shift -= 7; shift >= 0; shift -= 7)
            cursor.Require(cursor.Byte() == (byte)(0x80 | (size >> shift)), "back-link");
    }

    private static void ReadZiplistElement(ref Cursor cursor, RunBuilder items)
    {
        int tag = cursor.Byte();
        if (tag < 0x40)
            items.Add(cursor.Take(tag));
        else if (tag < 0x80)
            items.Add(cursor.Take(((tag & 0x3F) << 8) | cursor.Byte()));
        else if (tag < 0xC0)
            items.Add(cursor.Take(BinaryPrimitives.ReadUInt32BigEndian(cursor.Take(4))));
        else if (tag is >= 0xF1 and <= 0xFD)
            items.Add(tag - 0xF1);
        else
            items.Add(cursor.Signed(ZiplistIntegerSize(tag) ?? throw cursor.Bad("element type")));
    }

    private static int? ZiplistIntegerSize(int tag) =>
        tag switch { 0xFE => 1, 0xC0 => 2, 0xF0 => 3, 0xD0 => 4, 0xE0 => 8, _ => null };

    private ref struct Cursor(ReadOnlySpan<byte> bytes, string layout)
    {
        private readonly ReadOnlySpan<byte> _bytes = bytes;

        public int Position { get; private set; }

        public ReadOnlySpan<byte> Take(long count)
        {
            Require(count <= _bytes.Length - Position, "length");
            Position += (int)count;
            return _bytes.Slice(Position - (int)count, (int)count);
        }

        public byte Byte() => Take(1)[0];

        /// <summary>Little-endian, as is <see cref="Signed"/>.</summary>
        public long Unsigned(int size)
        {
            ReadOnlySpan<byte> digits = Take(size);
            long value = 0;
            for (int i = 0; i < digits.Length; i++)
                value |= (long)digits[i] << (8 * i);
            return value;
        }

        public long Signed(int size) => Unsigned(size) << (64 - (8 * size)) >> (64 - (8 * size));

        public long ShortOrLongLength() => Byte() switch
        {
            End => throw Bad("length"),
            LongLength => Unsigned(4),
            byte length => length,
        };

        public readonly bool AtEnd()
        {
            Require(Position < _bytes.Length && (_bytes[Position] == End) == (Position == _bytes.Length - 1), "end mark");
            return _bytes[Position] == End;
        }

        public readonly void Require(bool holds, string part)
        {
            if (!holds)
                throw Bad(part);
        }

        public readonly RdbFormatException Bad(string part) => new($"bad {part} in {layout}");
    }
}
