using ActorKv.Keyspace.Runs;

namespace ActorKv.Keyspace.SortedSets;

/// <summary>Reads a sorted set's items one by one in either direction. The set must not change meanwhile.</summary>
internal ref struct SortedSetReader
{
    private readonly TreeBranch? _root;
    private readonly int _step;
    private ReadOnlySpan<byte> _run;
    private RunLocator _locator;
    private long _runCount;
    private long _index;
    private int _offset;
    private long _rank;

    public SortedSetReader(TreeBranch root, long rank, long count, bool backwards)
    {
        _root = root;
        _rank = rank;
        Remaining = count;
        _step = backwards ? -1 : 1;
    }

    public SortedSetReader(ReadOnlySpan<byte> run, long runCount, long rank, long count, bool backwards)
    {
        Remaining = count;
        _step = backwards ? -1 : 1;
        if (count > 0)
            Enter(run, runCount, rank);
    }

    public ScoredMember Current { get; private set; }

    public long Remaining { get; private set; }

    public readonly SortedSetReader GetEnumerator() => this;

    public bool MoveNext()
    {
        if (Remaining == 0)
            return false;

        if (_index < 0 || _index >= _runCount)
        {
            (TreeLeaf leaf, int index) = _root!.Locate(_rank);
            Enter(leaf.Bytes, leaf.Count, index);
        }
        else if (_step < 0)
        {
            Seek();
        }

        Current = ScoreRun.Read(_run, ref _offset);
        _index += _step;
        _rank += _step;
        Remaining--;
        return true;
    }

    private void Enter(ReadOnlySpan<byte> run, long runCount, long index)
    {
        _run = run;
        _runCount = runCount;
        _index = index;
        _locator = default;
        Seek();
    }

    private void Seek() => _offset = _locator.OffsetOf(_run, (int)_index * ScoreRun.ElementsPerItem);
}
