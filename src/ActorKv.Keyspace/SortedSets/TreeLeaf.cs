using ActorKv.Keyspace.Runs;

namespace ActorKv.Keyspace.SortedSets;

/// <summary>A packed run of items in order. A huge item has a leaf to itself, so nothing else ever moves it.</summary>
internal sealed class TreeLeaf : TreeNode
{
    private const int MaxCount = 64;
    private const int MaxBytes = 4 << 10;

    private RunBuffer _run;

    public TreeLeaf(ScoredMember item)
        : this(new RunBuffer(item.PackedSize), 0) => Insert(item);

    private TreeLeaf(RunBuffer run, long count)
    {
        _run = run;
        Count = count;
    }

    public ReadOnlySpan<byte> Bytes => _run.Bytes;

    public override TreeLeaf FirstLeaf => this;

    public override double FirstScore => ScoreRun.First(Bytes).Score;

    public override bool IsOverfull => Count > MaxCount || (Count > 1 && _run.Length > MaxBytes);

    /// <summary>False if either this leaf's item or the new one is huge.</summary>
    public bool CanShareWith(ScoredMember item) => _run.Length <= MaxBytes && item.PackedSize <= MaxBytes;

    public override long RankOf(in Bound bound) => ScoreRun.Seek(Bytes, bound).Index;

    public override void Insert(ScoredMember item)
    {
        int offset = ScoreRun.Seek(Bytes, Bound.Before(item)).Offset;
        ScoreRun.Write(_run.Splice(offset, 0, item.PackedSize), item);
        Count++;
    }

    public override void RemoveRange(long rank, long count)
    {
        int offset = ScoreRun.Skip(Bytes, 0, rank);
        _run.Splice(offset, ScoreRun.Skip(Bytes, offset, count) - offset, 0);
        Count -= count;
    }

    public override TreeNode Split() => SplitAt(Count / 2);

    public TreeLeaf SplitAt(long rank)
    {
        var tail = new TreeLeaf(_run.SplitOff(ScoreRun.Skip(Bytes, 0, rank)), Count - rank);
        Count = rank;
        return tail;
    }

    public override bool TryAbsorb(TreeNode next)
    {
        ReadOnlySpan<byte> run = ((TreeLeaf)next).Bytes;
        if (Count + next.Count > MaxCount * 3 / 4 || run.Length > (MaxBytes * 3 / 4) - _run.Length)
            return false;
        _run.Append(run);
        Count += next.Count;
        return true;
    }

    public override void Freeze(Queue<ReadOnlyMemory<byte>> runs) => runs.Enqueue(_run.Freeze());
}
