using ActorKv.Keyspace.Runs;

namespace ActorKv.Keyspace.Lists;

internal enum ListEnd
{
    Left,
    Right,
}

/// <summary>
/// The list at a key, which may be absent, small or large. Indexes count from the left and must be in range.
/// An element that is passed in must not be borrowed from the same list.
/// </summary>
internal struct ListValue(Cell cell)
{
    private const int MaxSmallCount = 128;
    private const int MaxSmallBytes = 4 << 10;

    private Cell _cell = cell;

    public long Count => _cell.Count;

    private LargeList? Large => (LargeList?)_cell.Large;

    public ReadOnlySpan<byte> this[long index]
    {
        get
        {
            ListReader reader = Read(index, 1, backwards: false);
            reader.MoveNext();
            return reader.Current;
        }
    }

    public ReadOnlySpan<byte> Peek(ListEnd end) => this[end == ListEnd.Left ? 0 : Count - 1];

    /// <summary>The first <paramref name="count"/> elements met from one end.</summary>
    public ListReader Read(ListEnd from, long count) =>
        from == ListEnd.Left ? Read(0, count, backwards: false) : Read(Count - 1, count, backwards: true);

    public ListReader Read(long index, long count, bool backwards)
    {
        if (count == 0)
            return default;
        if (Large is not { } large)
            return new ListReader(null, _cell.Bytes, (int)index, count, backwards);
        (ListPage page, int at) = large.Locate(index);
        return new ListReader(page, page.Bytes, at, count, backwards);
    }

    /// <summary>The index of the first equal element, or -1.</summary>
    public long IndexOf(ReadOnlySpan<byte> element)
    {
        long index = 0;
        foreach (ReadOnlySpan<byte> candidate in Read(ListEnd.Left, Count))
        {
            if (candidate.SequenceEqual(element))
                return index;
            index++;
        }

        return -1;
    }

    public void Push(ListEnd end, ReadOnlySpan<byte> element) => Insert(end == ListEnd.Left ? 0 : Count, element);

    /// <summary>The element gets this index, which may be the count.</summary>
    public void Insert(long index, ReadOnlySpan<byte> element)
    {
        int size = Pack.SizeOf(element.Length);
        if (StaysSmall(size, 1))
            Pack.Write(_cell.Splice(ValueKind.List, SmallOffsetOf(index), 0, size, 1), element);
        else
            EditLarge().Insert(index, element);
    }

    public void Replace(long index, ReadOnlySpan<byte> element)
    {
        if (Large is null)
        {
            int offset = SmallOffsetOf(index);
            int removed = RunLocator.Skip(_cell.Bytes, offset, 1) - offset;
            int inserted = Pack.SizeOf(element.Length);
            if (StaysSmall(inserted - removed, 0))
            {
                Pack.Write(_cell.Splice(ValueKind.List, offset, removed, inserted), element);
                return;
            }
        }

        EditLarge().Replace(index, element);
    }

    /// <summary>Removes <paramref name="count"/> elements, which must be there, from one end.</summary>
    public void Drop(ListEnd end, long count)
    {
        if (count == 0)
            return;

        long index = end == ListEnd.Left ? 0 : Count - count;
        if (count == Count)
            _cell.Delete();
        else if (Large is not null)
            EditLarge().RemoveRange(index, count);
        else if (end == ListEnd.Left)
            _cell.Splice(ValueKind.List, 0, SmallOffsetOf(count), 0, -(int)count);
        else
            RemoveSmall(SmallOffsetOf(index), _cell.Bytes.Length, (int)count);
    }

    /// <summary>
    /// Removes the first <paramref name="limit"/> equal elements met from one end, and returns how many there were.
    /// </summary>
    public long RemoveEqual(ListEnd from, ReadOnlySpan<byte> element, long limit)
    {
        long index = from == ListEnd.Left ? IndexOf(element) : LeftmostOfLast(element, limit);
        if (index < 0)
            return 0;

        long removed = Large is null ? RemoveEqualSmall(index, element, limit) : EditLarge().RemoveEqual(index, element, limit);
        if (Count == 0)
            _cell.Delete();
        return removed;
    }

    /// <summary>Appends a packed run from a file. A list may repeat an element, so no run is refused.</summary>
    public bool Load(ReadOnlySpan<byte> run, int count)
    {
        if (count == 0)
            return true;
        if (StaysSmall(run.Length, count))
        {
            run.CopyTo(_cell.Splice(ValueKind.List, _cell.Bytes.Length, 0, run.Length, count));
            return true;
        }

        LargeList large = EditLarge();
        for (int offset = 0; offset < run.Length;)
            large.Insert(large.Count, Pack.Read(run, ref offset));
        return true;
    }

    private long LeftmostOfLast(ReadOnlySpan<byte> element, long limit)
    {
        long index = Count;
        long leftmost = -1;
        ListReader reader = Read(ListEnd.Right, Count);
        while (limit > 0 && reader.MoveNext())
        {
            index--;
            if (reader.Current.SequenceEqual(element))
            {
                leftmost = index;
                limit--;
            }
        }

        return leftmost;
    }

    private long RemoveEqualSmall(long index, ReadOnlySpan<byte> element, long limit)
    {
        long before = Count;
        for (int offset = SmallOffsetOf(index); offset < _cell.Bytes.Length && before - Count < limit;)
        {
            int next = offset;
            if (Pack.Read(_cell.Bytes, ref next).SequenceEqual(element))
                RemoveSmall(offset, next, 1);
            else
                offset = next;
        }

        return before - Count;
    }

    private void RemoveSmall(int offset, int end, int count) => _cell.Splice(ValueKind.List, offset, end - offset, 0, -count);

    private int SmallOffsetOf(long index) => index == Count ? _cell.Bytes.Length : RunLocator.Skip(_cell.Bytes, 0, (int)index);

    private bool StaysSmall(int moreBytes, int moreElements) =>
        Large is null && moreBytes <= MaxSmallBytes - _cell.Bytes.Length && Count + moreElements <= MaxSmallCount;

    private LargeList EditLarge()
    {
        if (Large is not null)
            return _cell.Edit<LargeList>();

        var large = new LargeList();
        if (_cell.Exists)
            large.AppendPage(_cell.Bytes, (int)Count);
        _cell.Set(ValueKind.List, large, _cell.ExpiresAt);
        return large;
    }
}
