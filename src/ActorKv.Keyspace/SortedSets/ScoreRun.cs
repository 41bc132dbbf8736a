using System.Buffers.Binary;
using ActorKv.Keyspace.Runs;

namespace ActorKv.Keyspace.SortedSets;

internal readonly ref struct ScoredMember(ReadOnlySpan<byte> member, double score)
{
    public ReadOnlySpan<byte> Member { get; } = member;

    public double Score => score;

    public int PackedSize => Pack.SizeOf(Member.Length) + Pack.ScoreSize;
}

/// <summary>A packed run of members and scores in order, which is both a small sorted set and a leaf of a large one.</summary>
internal static class ScoreRun
{
    public const int ElementsPerItem = 2;

    public static ScoredMember Read(ReadOnlySpan<byte> run, scoped ref int offset)
    {
        ReadOnlySpan<byte> member = Pack.Read(run, ref offset);
        offset += Pack.ScoreSize;
        return new ScoredMember(member, ScoreBefore(run, offset));
    }

    /// <summary>The score of the item that ends at an offset.</summary>
    public static double ScoreBefore(ReadOnlySpan<byte> run, int end) =>
        BinaryPrimitives.ReadDoubleLittleEndian(run[(end - sizeof(double))..]);

    public static ScoredMember First(ReadOnlySpan<byte> run)
    {
        int offset = 0;
        return Read(run, ref offset);
    }

    public static void Write(Span<byte> target, ScoredMember item) =>
        Pack.WriteScore(target[Pack.Write(target, item.Member)..], item.Score);

    public static int Skip(ReadOnlySpan<byte> run, int offset, long items) =>
        RunLocator.Skip(run, offset, (int)items * ElementsPerItem);

    /// <summary>How many items, and how many bytes, lie before the bound.</summary>
    public static (int Index, int Offset) Seek(ReadOnlySpan<byte> run, in Bound bound)
    {
        (int index, int offset) = (0, 0);
        for (int next = 0; next < run.Length; (index, offset) = (index + 1, next))
        {
            if (!bound.Follows(Read(run, ref next)))
                break;
        }

        return (index, offset);
    }

    /// <summary>Whether each item comes after the one before it, and every score is a number.</summary>
    public static bool Ascends(ReadOnlySpan<byte> run)
    {
        ScoredMember previous = default;
        for (int offset = 0; offset < run.Length;)
        {
            bool isFirst = offset == 0;
            ScoredMember item = Read(run, ref offset);
            if (double.IsNaN(item.Score) || !(isFirst || Bound.Before(item).Follows(previous)))
                return false;
            previous = item;
        }

        return true;
    }
}
