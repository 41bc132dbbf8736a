using System.Buffers.Binary;

namespace ActorKv.Storage.Rdb;

/// <summary>
/// The LZF format. A control byte below 32 is followed by that many literal bytes, plus one. Any other starts a copy of
/// earlier output: its top 3 bits are the length less two (7 adds the next byte), and its low 5 bits and one more byte
/// are the distance less one. Each compressing thread needs its own instance.
/// </summary>
internal sealed class Lzf
{
    /// <summary>The longest copy takes three bytes.</summary>
    public const int GreatestRatio = LongestCopy / 3;

    private const int LongestLiteral = 32;
    private const int ExtendedLength = 7;
    private const int LongestCopy = 2 + ExtendedLength + byte.MaxValue;
    private const int FarthestCopy = 1 << 13;
    private const int ProbeSize = sizeof(uint);
    private const int TableBits = 12;
    private const int ShortInput = 128;

    // Where each hash was last seen, counting through all inputs so far. It is never cleared: an entry left by an earlier
    // input points before the start of this one, or, once the count has wrapped, at bytes that are compared anyway.
    private readonly ushort[] _lastSeen = new ushort[1 << TableBits];
    private ushort _origin;

    /// <summary>Returns the bytes written, or 0 if they don't fit.</summary>
    public int Compress(ReadOnlySpan<byte> input, Span<byte> output)
    {
        int done = 0;
        int written = 0;
        while (written >= 0 && FindRepeat(input, done, out int distance) is int start and >= 0)
        {
            while (start > done && start > distance && input[start - 1] == input[start - 1 - distance])
                start--;
            int longest = Math.Min(LongestCopy, input.Length - start);
            int length = input.Slice(start, longest).CommonPrefixLength(input[(start - distance)..]);
            written = WriteCopy(length, distance, output, WriteLiterals(input[done..start], output, written));
            done = start + length;
        }

        _origin = (ushort)(_origin + input.Length);
        return written < 0 ? 0 : Math.Max(0, WriteLiterals(input[done..], output, written));
    }

    /// <summary>True if the input is well formed and fills the output exactly.</summary>
    public static bool TryDecompress(ReadOnlySpan<byte> input, Span<byte> output)
    {
        int read = 0;
        int written = 0;
        while (read < input.Length)
        {
            int control = input[read++];
            int length;
            if (control < LongestLiteral)
            {
                length = control + 1;
                if (length > input.Length - read || !input.Slice(read, length).TryCopyTo(output[written..]))
                    return false;
                read += length;
            }
            else
            {
                length = control >> 5;
                if (length == ExtendedLength && read < input.Length)
                    length += input[read++];
                if (read == input.Length)
                    return false;

                length += 2;
                int distance = (((control & 31) << 8) | input[read++]) + 1;
                if (distance > written || length > output.Length - written)
                    return false;
                Repeat(output.Slice(written - distance, distance + length), distance);
            }

            written += length;
        }

        return written == output.Length;
    }

    /// <summary>Fills the span with repeats of its first <paramref name="filled"/> bytes.</summary>
    private static void Repeat(Span<byte> bytes, int filled)
    {
        for (; filled < bytes.Length; filled *= 2)
            bytes[..Math.Min(filled, bytes.Length - filled)].CopyTo(bytes[filled..]);
    }

    /// <summary>Returns the new end of the output, or -1 if it is full.</summary>
    private static int WriteLiterals(ReadOnlySpan<byte> literals, Span<byte> output, int at)
    {
        if ((long)literals.Length + ((literals.Length + LongestLiteral - 1) / LongestLiteral) > output.Length - at)
            return -1;

        while (!literals.IsEmpty)
        {
            int length = Math.Min(literals.Length, LongestLiteral);
            output[at] = (byte)(length - 1);
            literals[..length].CopyTo(output[(at + 1)..]);
            literals = literals[length..];
            at += length + 1;
        }

        return at;
    }

    /// <summary>Returns the new end of the output, or -1 if it is or was full.</summary>
    private static int WriteCopy(int length, int distance, Span<byte> output, int at)
    {
        int code = Math.Min(length - 2, ExtendedLength);
        if (at < 0 || output.Length - at < (code == ExtendedLength ? 3 : 2))
            return -1;

        output[at++] = (byte)((code << 5) | ((distance - 1) >> 8));
        if (code == ExtendedLength)
            output[at++] = (byte)(length - 2 - ExtendedLength);
        output[at++] = (byte)(distance - 1);
        return at;
    }

    /// <summary>
    /// The next place whose bytes were seen within reach, or -1. The stride grows with each miss, so that random data costs
    /// little; it grows faster in a short input, where there is less to gain.
    /// </summary>
    private int FindRepeat(ReadOnlySpan<byte> input, int at, out int distance)
    {
        ushort[] lastSeen = _lastSeen;
        int origin = _origin;
        int patience = input.Length <= ShortInput ? 3 : 6;
        for (int misses = 0; at <= input.Length - ProbeSize; at += 1 + (misses++ >> patience))
        {
            uint probe = BinaryPrimitives.ReadUInt32LittleEndian(input.Slice(at, ProbeSize));
            ref ushort seen = ref lastSeen[(probe * 2654435761) >> (32 - TableBits)];
            int back = (ushort)(origin + at - seen);
            seen = (ushort)(origin + at);
            if ((uint)(back - 1) < (uint)Math.Min(at, FarthestCopy)
                && BinaryPrimitives.ReadUInt32LittleEndian(input[(at - back)..]) == probe)
            {
                distance = back;
                return at;
            }
        }

        distance = 0;
        return -1;
    }
}
