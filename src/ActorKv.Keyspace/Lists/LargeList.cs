using ActorKv.Keyspace.Runs;

namespace ActorKv.Keyspace.Lists;

/// <summary>A chain of packed pages. Work at either end takes constant time; an index is reached from the nearer end.</summary>
internal sealed class LargeList : LargeCollection
{
    private const int PageOverhead = 128;

    private ListPage? _first;
    private ListPage? _last;
    private long _count;
    private long _packedBytes;
    private long _pages;

    public override long Count => _count;

    public override long Bytes => _packedBytes + (_packedBytes / 16) + (PageOverhead * _pages);

    /// <summary>The page that holds an element, and its index there. The list's count gives the last page's end.</summary>
    public (ListPage Page, int Index) Locate(long index)
    {
        ListPage page;
        if (index < _count / 2)
        {
            for (page = _first!; index >= page.Count; page = page.Next!)
                index -= page.Count;
            return (page, (int)index);
        }

        long fromEnd = _count - index;
        for (page = _last!; fromEnd > page.Count; page = page.Previous!)
            fromEnd -= page.Count;
        return (page, page.Count - (int)fromEnd);
    }

    /// <summary>Adds a run, which must fit a page, as the last page.</summary>
    public void AppendPage(ReadOnlySpan<byte> run, int count)
    {
        var buffer = new RunBuffer(run.Length);
        buffer.Append(run);
        Link(new ListPage(buffer, count), _last);
        _count += count;
        _packedBytes += run.Length;
    }

    public void Insert(long index, ReadOnlySpan<byte> element)
    {
        int size = Pack.SizeOf(element.Length);
        (ListPage page, int at) = _first is null ? (Link(new ListPage(new RunBuffer(size), 0), null), 0) : Locate(index);
        if (page.Count > 0 && !page.HasRoom(size, 1))
            (page, at) = MakeRoom(page, at, size);
        page.Insert(at, element);
        _count++;
        _packedBytes += size;
    }

    public void Replace(long index, ReadOnlySpan<byte> element)
    {
        (ListPage page, int at) = Locate(index);
        int before = page.Bytes.Length;
        if (page.TryReplace(at, element))
        {
            _packedBytes += page.Bytes.Length - before;
            return;
        }

        Insert(index + 1, element);
        RemoveRange(index, 1);
    }

    public void RemoveRange(long index, long count)
    {
        bool isInside = index > 0 && index + count < _count;
        (ListPage page, int at) = Locate(index);
        _count -= count;
        for (; count > 0; (page, at) = (page.Next!, 0))
        {
            int taken = (int)Math.Min(count, page.Count - at);
            count -= taken;
            _packedBytes -= page.Bytes.Length;
            if (taken == page.Count)
            {
                Unlink(page);
                continue;
            }

            page.Remove(at, taken);
            _packedBytes += page.Bytes.Length;
        }

        if (isInside)
            MergeAround(Locate(index).Page);
    }

    /// <summary>Removes up to <paramref name="limit"/> equal elements from an index on, and returns how many.</summary>
    public long RemoveEqual(long index, ReadOnlySpan<byte> element, long limit)
    {
        long removed = 0;
        (ListPage? page, int at) = Locate(index);
        for (; page is not null && removed < limit; (page, at) = (page.Next, 0))
        {
            removed += page.RemoveEqual(at, element, limit - removed);
            if (page.Count == 0)
                Unlink(page);
            else
                MergeIntoPrevious(page);
        }

        if (page is not null)
            MergeIntoPrevious(page);
        _count -= removed;
        _packedBytes -= removed * Pack.SizeOf(element.Length);
        return removed;
    }

    public override IEnumerable<ReadOnlyMemory<byte>> Freeze()
    {
        Queue<ReadOnlyMemory<byte>> runs = new();
        for (ListPage? page = _first; page is not null; page = page.Next)
            runs.Enqueue(page.Freeze());
        return RunBuffer.Drain(runs);
    }

    /// <summary>
    /// Turns a place in a full page into a gap between pages, and gives the same place in a page that has room.
    /// </summary>
    private (ListPage Page, int Index) MakeRoom(ListPage full, int index, int size)
    {
        if (index > 0 && index < full.Count)
            Link(full.SplitOff(index), full);

        (ListPage? before, ListPage? after) = index == 0 ? (full.Previous, full) : (full, full.Next);
        if (before is not null && before.HasRoom(size, 1))
            return (before, before.Count);
        if (after is not null && after.HasRoom(size, 1))
            return (after, 0);

        // A list that grows at one end tends to fill its next page much as it filled this one.
        int expected = Math.Min(full.Bytes.Length + (full.Bytes.Length / 16), ListPage.MaxBytes);
        return (Link(new ListPage(new RunBuffer(Math.Max(size, expected)), 0), before), 0);
    }

    private void MergeAround(ListPage page)
    {
        if (page.Next is { } next)
            MergeIntoPrevious(next);
        MergeIntoPrevious(page);
    }

    private void MergeIntoPrevious(ListPage page)
    {
        if (page.Previous is not { } previous || !previous.HasRoom(page.Bytes.Length, page.Count))
            return;
        previous.Append(page);
        Unlink(page);
    }

    private ListPage Link(ListPage page, ListPage? previous)
    {
        ListPage? next = previous is null ? _first : previous.Next;
        Join(previous, page);
        Join(page, next);
        _pages++;
        return page;
    }

    /// <summary>The page keeps its own links, so a walk can go on from it.</summary>
    private void Unlink(ListPage page)
    {
        Join(page.Previous, page.Next);
        _pages--;
    }

    private void Join(ListPage? previous, ListPage? next)
    {
        if (previous is null)
            _first = next;
        else
            previous.Next = next;

        if (next is null)
            _last = previous;
        else
            next.Previous = previous;
    }
}
