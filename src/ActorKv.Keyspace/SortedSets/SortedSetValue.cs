using ActorKv.Keyspace.Maps;

namespace ActorKv.Keyspace.SortedSets;

/// <summary>
/// The sorted set at a key, which may be absent, small or large. Ranks count from the lowest item and must be in range.
/// A member that is passed in must not be borrowed from the same set, and a score must not be NaN.
/// </summary>
internal struct SortedSetValue(Cell cell)
{
    /// <summary>Redis's default for <c>zset-max-listpack-entries</c>.</summary>
    private const int MaxSmallCount = 128;

    private Cell _cell = cell;

    public long Count => _cell.Count;

    /// <summary>The items in no set order; see <see cref="ScoreMap.Score"/>.</summary>
    public MapWalk Unordered => Large is { } large ? large.Scores.GetEnumerator() : new MapWalk(_cell.Bytes, hasValues: true);

    private LargeSortedSet? Large => (LargeSortedSet?)_cell.Large;

    public ScoredMember this[long rank]
    {
        get
        {
            SortedSetReader reader = Read(rank, 1, backwards: false);
            reader.MoveNext();
            return reader.Current;
        }
    }

    public double? ScoreOf(ReadOnlySpan<byte> member)
    {
        if (Large is { } large)
            return large.Scores.ScoreOf(member);
        return MapCell.Find(_cell.Bytes, member, hasValues: true, out _, out int end)
            ? ScoreRun.ScoreBefore(_cell.Bytes, end)
            : null;
    }

    /// <summary>How many items lie before the bound.</summary>
    public long RankOf(in Bound bound) => Large?.RankOf(bound) ?? ScoreRun.Seek(_cell.Bytes, bound).Index;

    public SortedSetReader Read(long rank, long count, bool backwards) =>
        Large is { } large ? large.Read(rank, count, backwards) : new SortedSetReader(_cell.Bytes, Count, rank, count, backwards);

    /// <summary>A small set comes whole, whatever the cursor.</summary>
    public MapWalk Scan(ulong cursor, int count, out ulong next)
    {
        next = 0;
        return Large is { } large ? large.Scores.Scan(cursor, count, out next) : Unordered;
    }

    /// <summary>The member must be new.</summary>
    public void Add(ReadOnlySpan<byte> member, double score)
    {
        var item = new ScoredMember(member, score);
        if (Large is null && Count < MaxSmallCount && SuitsRun(member, (long)_cell.Bytes.Length + item.PackedSize))
            InsertSmall(item);
        else
            EditLarge().Add(item);
    }

    /// <summary>The member must be there, with the old score.</summary>
    public void Rescore(ReadOnlySpan<byte> member, double oldScore, double score)
    {
        if (Large is not null)
        {
            EditLarge().Rescore(new ScoredMember(member, oldScore), score);
            return;
        }

        // The entry stays, with its expiry, even while its run is empty.
        MapCell.Find(_cell.Bytes, member, hasValues: true, out int start, out int end);
        _cell.Splice(ValueKind.SortedSet, start, end - start, 0, -1);
        InsertSmall(new ScoredMember(member, score));
    }

    public bool Remove(ReadOnlySpan<byte> member)
    {
        if (Large is null)
            return MapCell.Remove(ref _cell, member, hasValues: true);
        if (ScoreOf(member) is not { } score)
            return false;

        if (Count == 1)
            _cell.Delete();
        else
            EditLarge().Remove(new ScoredMember(member, score));
        return true;
    }

    public void RemoveRange(long rank, long count)
    {
        if (count == 0)
            return;

        if (count == Count)
        {
            _cell.Delete();
        }
        else if (Large is not null)
        {
            EditLarge().RemoveRange(rank, count);
        }
        else
        {
            int offset = ScoreRun.Skip(_cell.Bytes, 0, rank);
            _cell.Splice(ValueKind.SortedSet, offset, ScoreRun.Skip(_cell.Bytes, offset, count) - offset, 0, -(int)count);
        }
    }

    /// <summary>
    /// Puts these items in place of whatever the key holds, of any kind, and of its expiry. It takes them over.
    /// </summary>
    public void Replace(LargeSortedSet items)
    {
        _cell.Delete();
        if (items.Count > MaxSmallCount)
        {
            _cell.Set(ValueKind.SortedSet, items, Expiry.Never);
            return;
        }

        foreach (ScoredMember item in items.Read(0, items.Count, backwards: false))
            Add(item.Member, item.Score);
    }

    /// <summary>Adds a packed run from a file, in any order. False if it repeats a member, or a score is NaN.</summary>
    public bool Load(ReadOnlySpan<byte> run, int count)
    {
        if (!_cell.Exists && count <= MaxSmallCount && MapCell.CanAdopt(run, count, hasValues: true) && ScoreRun.Ascends(run))
        {
            _cell.Set(ValueKind.SortedSet, run, Expiry.Never, count);
            return true;
        }

        for (int offset = 0; offset < run.Length; count--)
        {
            ScoredMember item = ScoreRun.Read(run, ref offset);
            if (double.IsNaN(item.Score) || ScoreOf(item.Member) is not null)
                return false;
            if (Count + count > MaxSmallCount)
                EditLarge().Add(item);
            else
                Add(item.Member, item.Score);
        }

        return true;
    }

    private static bool SuitsRun(ReadOnlySpan<byte> member, long runLength) =>
        MapCell.SuitsRun(new MapItem(member, default), runLength);

    private void InsertSmall(ScoredMember item)
    {
        int offset = ScoreRun.Seek(_cell.Bytes, Bound.Before(item)).Offset;

        // As in Redis, whose small sets keep whole scores as integers, -0 becomes 0.
        var stored = new ScoredMember(item.Member, item.Score == 0 ? 0 : item.Score);
        ScoreRun.Write(_cell.Splice(ValueKind.SortedSet, offset, 0, item.PackedSize, 1), stored);
    }

    private LargeSortedSet EditLarge()
    {
        if (Large is not null)
            return _cell.Edit<LargeSortedSet>();

        var large = new LargeSortedSet();
        foreach (ScoredMember item in Read(0, Count, backwards: false))
            large.Add(item);
        _cell.Set(ValueKind.SortedSet, large, _cell.ExpiresAt);
        return large;
    }
}
