using ActorKv.Keyspace.Runs;

namespace ActorKv.Keyspace.Lists;

/// <summary>A stretch of a large list. An element too big for a page has one to itself, so nothing else ever moves it.</summary>
internal sealed class ListPage(RunBuffer run, int count)
{
    public const int MaxCount = 256;
    public const int MaxBytes = 8 << 10;

    private RunBuffer _run = run;
    private RunLocator _locator;

    public ListPage? Previous { get; set; }

    public ListPage? Next { get; set; }

    public int Count { get; private set; } = count;

    public ReadOnlySpan<byte> Bytes => _run.Bytes;

    public bool HasRoom(int bytes, int elements) => bytes <= MaxBytes - _run.Length && Count + elements <= MaxCount;

    public int OffsetOf(int index) => index == Count ? _run.Length : _locator.OffsetOf(Bytes, index);

    public void Insert(int index, ReadOnlySpan<byte> element) =>
        Pack.Write(Splice(OffsetOf(index), 0, Pack.SizeOf(element.Length), 1), element);

    public void Remove(int index, int elements)
    {
        int offset = OffsetOf(index);
        int end = index + elements == Count ? _run.Length : RunLocator.Skip(Bytes, offset, elements);
        Splice(offset, end - offset, 0, -elements);
    }

    /// <summary>False if the page is, or would become, too big.</summary>
    public bool TryReplace(int index, ReadOnlySpan<byte> element)
    {
        int offset = OffsetOf(index);
        int removed = RunLocator.Skip(Bytes, offset, 1) - offset;
        int inserted = Pack.SizeOf(element.Length);
        if (!HasRoom(Math.Max(inserted - removed, 0), 0))
            return false;
        Pack.Write(Splice(offset, removed, inserted, 0), element);
        return true;
    }

    /// <summary>Removes up to <paramref name="limit"/> equal elements from an index on, and returns how many.</summary>
    public int RemoveEqual(int index, ReadOnlySpan<byte> element, long limit)
    {
        int before = Count;
        for (int offset = OffsetOf(index); offset < _run.Length && before - Count < limit;)
        {
            int next = offset;
            if (Pack.Read(Bytes, ref next).SequenceEqual(element))
                Splice(offset, next - offset, 0, -1);
            else
                offset = next;
        }

        return before - Count;
    }

    public void Append(ListPage other)
    {
        _run.Append(other.Bytes);
        Count += other.Count;
    }

    /// <summary>Moves the elements from an index on to a new page.</summary>
    public ListPage SplitOff(int index)
    {
        int offset = OffsetOf(index);
        var tail = new ListPage(_run.SplitOff(offset), Count - index);
        Count = index;
        return tail;
    }

    public ReadOnlyMemory<byte> Freeze() => _run.Freeze();

    private Span<byte> Splice(int offset, int removed, int inserted, int elements)
    {
        Count += elements;
        _locator.NoteChange(offset);
        return _run.Splice(offset, removed, inserted);
    }
}
