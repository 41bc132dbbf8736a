using System.Buffers.Binary;
using ActorKv.Keyspace;

namespace ActorKv.Commands.HyperLogLogs;

/// <summary>
/// Reads a HyperLogLog string. Its header is <c>HYLL</c>, a byte for the form, three spare bytes, and a little-endian
/// count that is stale while its top bit is set. The dense form then has 6 bits for each register, low bits first;
/// the sparse form has <see cref="SparseRun"/>s.
/// </summary>
internal readonly ref struct Sketch(ReadOnlySpan<byte> bytes)
{
    public const string Invalid = "WRONGTYPE Key is not a valid HyperLogLog string value.";
    public const string Corrupt = "INVALIDOBJ Corrupted HLL object detected";

    public const int FormAt = 4;
    public const int CountAt = 8;
    public const int HeaderSize = 16;
    public const byte DenseForm = 0;
    public const int RankWidth = 6;
    public const int RankMask = (1 << RankWidth) - 1;
    public const int DenseSize = HeaderSize + (Estimator.Registers * RankWidth / 8);

    private const byte SparseForm = 1;

    /// <summary>Sparse, with a count of zero and one run.</summary>
    public static Sketch Empty => new([(byte)'H', (byte)'Y', (byte)'L', (byte)'L', SparseForm, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0x7F, 0xFF]);

    public ReadOnlySpan<byte> Bytes { get; } = bytes;

    public bool IsDense => Bytes[FormAt] == DenseForm;

    public long? CachedCount => BinaryPrimitives.ReadInt64LittleEndian(Bytes[CountAt..]) is >= 0 and var count ? count : null;

    /// <summary>An absent key gives an empty sketch. Sparse runs are checked only as they are read.</summary>
    public static Sketch Of(scoped ref Cell cell)
    {
        if (!cell.Exists)
            return Empty;
        ReadOnlySpan<byte> value = cell.Bytes;
        bool isSketch = value.Length >= HeaderSize && value.StartsWith("HYLL"u8)
            && (value[FormAt] == SparseForm || (value[FormAt] == DenseForm && value.Length == DenseSize));
        return isSketch ? new Sketch(value) : throw new ConflictException(Invalid);
    }

    /// <summary>A dense register lies in the 16 bits from this byte on, at this shift. The last takes the byte before it too.</summary>
    public static (int At, int Shift) Locate(int register)
    {
        int bit = (8 * HeaderSize) + (register * RankWidth);
        int at = Math.Min(bit / 8, DenseSize - sizeof(ushort));
        return (at, bit - (8 * at));
    }

    public int DenseRank(int register)
    {
        (int at, int shift) = Locate(register);
        return (BinaryPrimitives.ReadUInt16LittleEndian(Bytes[at..]) >> shift) & RankMask;
    }

    /// <summary>Raises a row of one byte per register to at least this sketch's ranks.</summary>
    public void MergeInto(Span<byte> ranks)
    {
        if (IsDense)
        {
            MergeDense(Bytes[HeaderSize..], ranks);
            return;
        }

        for (ReadOnlySpan<byte> runs = Bytes[HeaderSize..]; !runs.IsEmpty || !ranks.IsEmpty;)
        {
            var run = SparseRun.Read(runs);
            if (run.Length > ranks.Length)
                throw new CommandException(Corrupt);
            for (int i = 0; run.Rank > 0 && i < run.Length; i++)
                ranks[i] = Math.Max(ranks[i], (byte)run.Rank);
            ranks = ranks[run.Length..];
            runs = runs[run.Size..];
        }
    }

    /// <summary>Three bytes hold four registers.</summary>
    private static void MergeDense(ReadOnlySpan<byte> packed, Span<byte> ranks)
    {
        for (int at = 0, register = 0; at < packed.Length; at += 3)
        {
            int four = packed[at] | (packed[at + 1] << 8) | (packed[at + 2] << 16);
            for (int end = register + 4; register < end; register++, four >>= RankWidth)
                ranks[register] = (byte)Math.Max(ranks[register], four & RankMask);
        }
    }
}
