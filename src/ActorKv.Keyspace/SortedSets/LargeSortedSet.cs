using ActorKv.Keyspace.Maps;
using ActorKv.Keyspace.Runs;

namespace ActorKv.Keyspace.SortedSets;

/// <summary>Each item is held twice: in a map, to find its score, and in a counted B+tree, to find its place.</summary>
internal sealed class LargeSortedSet : LargeCollection
{
    private TreeBranch _root = new();

    public LargeSortedSet()
        : this(new PagedMap(hasValues: true))
    {
    }

    /// <summary>Takes over a map of scores, and puts its items in order.</summary>
    public LargeSortedSet(PagedMap scores)
    {
        Scores = scores;
        foreach (MapItem item in scores)
            Place(new ScoredMember(item.Name, item.Score()));
    }

    public override long Count => _root.Count;

    public override long Bytes => Scores.Bytes + Scores.PackedBytes + (Scores.PackedBytes / 4);

    /// <summary>Only to read.</summary>
    public PagedMap Scores { get; }

    public long RankOf(in Bound bound) => _root.RankOf(bound);

    public SortedSetReader Read(long rank, long count, bool backwards) => new(_root, rank, count, backwards);

    /// <summary>The member must be new.</summary>
    public void Add(ScoredMember item)
    {
        Scores.SetScore(item.Member, item.Score);
        Place(item);
    }

    /// <summary>The item must be there, with this score.</summary>
    public void Rescore(ScoredMember item, double score)
    {
        Unplace(RankOf(Bound.Before(item)), 1);
        Add(new ScoredMember(item.Member, score));
    }

    /// <summary>The item must be there, with this score.</summary>
    public void Remove(ScoredMember item)
    {
        Scores.Remove(item.Member);
        Unplace(RankOf(Bound.Before(item)), 1);
    }

    public void RemoveRange(long rank, long count)
    {
        foreach (ScoredMember item in Read(rank, count, backwards: false))
            Scores.Remove(item.Member);
        Unplace(rank, count);
    }

    /// <summary>The runs come in ascending order.</summary>
    public override IEnumerable<ReadOnlyMemory<byte>> Freeze()
    {
        Queue<ReadOnlyMemory<byte>> runs = new();
        _root.Freeze(runs);
        return RunBuffer.Drain(runs);
    }

    private void Place(ScoredMember item)
    {
        _root.Insert(item);
        _root = _root.AsRoot();
    }

    private void Unplace(long rank, long count)
    {
        _root.RemoveRange(rank, count);
        _root = _root.AsRoot();
    }
}
