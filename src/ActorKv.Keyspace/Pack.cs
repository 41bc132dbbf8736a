using System.Buffers.Binary;
using System.Runtime.CompilerServices;

namespace ActorKv.Keyspace;

/// <summary>
/// A packed run: elements one after another, each a length and its bytes. Small collections are stored this way, and
/// collections of any size travel to and from files as a series of runs. An item is one element in a list or a set,
/// field then value in a hash, and member then score (8 bytes, little-endian) in a sorted set. An expiring hash adds
/// a time to each field and value (see <see cref="Hashes.TimedField"/>). A run holds whole items.
/// A stream has runs of its own form: see <see cref="Streams.StreamPart"/>.
/// </summary>
internal static class Pack
{
    public const int ScoreSize = 1 + sizeof(double);

    private const byte LongLength = 255;

    public static int SizeOf(int length) => length + (length < LongLength ? 1 : 5);

    /// <summary>Returns the bytes written.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Write(Span<byte> target, ReadOnlySpan<byte> element)
    {
        int header = WriteLength(target, element.Length);
        element.CopyTo(target[header..]);
        return header + element.Length;
    }

    /// <summary>Writes only the length, and returns the bytes written.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int WriteLength(Span<byte> target, int length)
    {
        if (length < LongLength)
        {
            target[0] = (byte)length;
            return 1;
        }

        target[0] = LongLength;
        BinaryPrimitives.WriteInt32LittleEndian(target[1..], length);
        return 5;
    }

    public static int WriteScore(Span<byte> target, double score)
    {
        target[0] = sizeof(double);
        BinaryPrimitives.WriteDoubleLittleEndian(target[1..], score);
        return ScoreSize;
    }

    /// <summary>Reads the element at <paramref name="offset"/> and moves past it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ReadOnlySpan<byte> Read(ReadOnlySpan<byte> run, scoped ref int offset)
    {
        int length = run[offset++];
        if (length == LongLength)
        {
            length = BinaryPrimitives.ReadInt32LittleEndian(run[offset..]);
            offset += sizeof(int);
        }

        ReadOnlySpan<byte> element = run.Slice(offset, length);
        offset += length;
        return element;
    }

    public static double ReadScore(ReadOnlySpan<byte> run, scoped ref int offset) =>
        BinaryPrimitives.ReadDoubleLittleEndian(Read(run, ref offset));
}
