using System.Numerics;
using System.Runtime.InteropServices;
using ActorKv.Keyspace;
using ActorKv.Resp;

namespace ActorKv.Commands.Bitmaps;

/// <summary>A string as a row of bits, numbered from the top bit of its first byte. Bits past its end read as zeros.</summary>
internal static class Bits
{
    /// <summary>An offset in bits; with a <paramref name="width"/>, a leading # counts in fields of that width.</summary>
    public static long BitOffset(this CommandContext context, int argument, int width = 0)
    {
        ReadOnlySpan<byte> text = context.Args[argument];
        bool inFields = width > 0 && text is [(byte)'#', ..];
        int unit = inFields ? width : 1;

        // The AOF must load even if the limit was higher when it was written.
        long end = 8L * (context.IsReplay ? Array.MaxLength - sizeof(long) : context.MaxStringLength);
        return Numbers.TryParseInteger(inFields ? text[1..] : text, out long offset) && offset >= 0 && offset <= (end - 1) / unit
            ? offset * unit
            : throw new CommandException("ERR bit offset is not an integer or out of range");
    }

    /// <summary>Up to 64 bits, as an unsigned number.</summary>
    public static ulong Read(ReadOnlySpan<byte> bytes, long offset, int width) =>
        (ulong)(Covering(bytes, offset, width) >> BitsAfter(offset + width)) & Ones(width);

    /// <summary>Stores a value's low bits. The string must reach that far.</summary>
    public static void Write(ref Cell cell, long offset, int width, ulong value)
    {
        int after = BitsAfter(offset + width);
        UInt128 bits =
            (Covering(cell.Bytes, offset, width) & ~((UInt128)Ones(width) << after)) | ((UInt128)(value & Ones(width)) << after);
        int first = (int)(offset / 8);
        int length = BytesFor(offset + width) - first;
        Span<byte> target = cell.Splice(ValueKind.String, first, length, length);
        for (int at = length - 1; at >= 0; at--, bits >>= 8)
            target[at] = (byte)bits;
    }

    /// <summary>Pads the string with zeros to hold so many bits. False if it already does.</summary>
    public static bool Grow(ref Cell cell, long bits)
    {
        int missing = BytesFor(bits) - cell.Bytes.Length;
        if (missing > 0)
            cell.Splice(ValueKind.String, cell.Bytes.Length, 0, missing).Clear();
        return missing > 0;
    }

    /// <summary>The ones from <paramref name="start"/> up to, but without, <paramref name="end"/>.</summary>
    public static long Count(ReadOnlySpan<byte> bytes, long start, long end)
    {
        ReadOnlySpan<byte> covering = bytes[(int)(start / 8)..BytesFor(end)];
        ReadOnlySpan<ulong> words = MemoryMarshal.Cast<byte, ulong>(covering);
        long count = 0;
        foreach (ulong word in words)
            count += BitOperations.PopCount(word);
        foreach (byte rest in covering[(words.Length * sizeof(ulong))..])
            count += BitOperations.PopCount(rest);
        return count - BitOperations.PopCount(Read(bytes, start - (start % 8), (int)(start % 8)))
            - BitOperations.PopCount(Read(bytes, end, BitsAfter(end)));
    }

    /// <summary>
    /// The first place of a bit value from <paramref name="start"/> up to, but without, <paramref name="end"/>.
    /// </summary>
    public static long? Find(ReadOnlySpan<byte> bytes, long start, long end, bool one)
    {
        byte other = one ? byte.MinValue : byte.MaxValue;
        int at = (int)(start / 8);
        uint matches = (uint)(bytes[at] ^ other) & (0xFFu >> (int)(start % 8));
        if (matches == 0)
        {
            int skipped = bytes[(at + 1)..BytesFor(end)].IndexOfAnyExcept(other);
            if (skipped < 0)
                return null;
            at += 1 + skipped;
            matches = (uint)(bytes[at] ^ other);
        }

        long place = (8L * at) + byte.LeadingZeroCount((byte)matches);
        return place < end ? place : null;
    }

    private static int BytesFor(long bits) => (int)((bits + 7) / 8);

    /// <summary>The bits from here to the next whole byte.</summary>
    private static int BitsAfter(long end) => (int)(-end & 7);

    private static ulong Ones(int width) => width == 64 ? ulong.MaxValue : (1UL << width) - 1;

    /// <summary>The whole bytes in which a field lies, as one number.</summary>
    private static UInt128 Covering(ReadOnlySpan<byte> bytes, long offset, int width)
    {
        UInt128 bits = 0;
        for (int at = (int)(offset / 8); at < BytesFor(offset + width); at++)
            bits = (bits << 8) | (at < bytes.Length ? bytes[at] : 0u);
        return bits;
    }
}
