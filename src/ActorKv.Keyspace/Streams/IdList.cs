using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using ActorKv.Keyspace.Runs;

namespace ActorKv.Keyspace.Streams;

/// <summary>Records in order of ID, in pages that are each a run of <paramref name="part"/>.</summary>
internal sealed class IdList<T>(StreamPart part)
    where T : unmanaged, IHasStreamId
{
    private const int MostPerPage = 64;

    private readonly PageTree<Page> _pages = new();

    public long Count { get; private set; }

    /// <summary>The list must not be empty.</summary>
    public T First => _pages.First!.Records[0];

    public T Last => _pages.Last!.Records[^1];

    public bool TryGet(StreamId id, out T record) => TrySeek(id, out record) && record.Id == id;

    /// <summary>The records from an ID on. The list may change between one and the next.</summary>
    public Enumerator From(StreamId id) => new(this, id);

    /// <summary>Adds a record, or replaces the one with its ID.</summary>
    public void Put(in T record)
    {
        StreamId id = record.Id;
        Page page = _pages.Floor(id) ?? _pages.First ?? AddPage(id, default);
        if (id < page.Key)
            page.Key = id;

        int index = page.IndexFrom(id);
        if (page.Has(index, id))
        {
            page.Replace(index, 1, new ReadOnlySpan<T>(in record));
            return;
        }

        Count++;
        if (index == MostPerPage && page.Next is null)
        {
            AddPage(id, new ReadOnlySpan<T>(in record));
            return;
        }

        page.Replace(index, 0, new ReadOnlySpan<T>(in record));
        if (page.Records.Length > MostPerPage)
        {
            ReadOnlySpan<T> upper = page.Records[(MostPerPage / 2)..];
            AddPage(upper[0].Id, upper);
            page.Replace(MostPerPage / 2, upper.Length, default);
        }
    }

    /// <summary>The ID must be in the list.</summary>
    public void Remove(StreamId id)
    {
        Page page = _pages.Floor(id)!;
        if (page.Records.Length == 1)
            _pages.Remove(page);
        else
            page.Replace(page.IndexFrom(id), 1, default);
        Count--;
    }

    public void Freeze(Queue<ReadOnlyMemory<byte>> runs)
    {
        for (Page? page = _pages.First; page is not null; page = page.Next)
            runs.Enqueue(page.Freeze());
    }

    private bool TrySeek(StreamId id, out T record)
    {
        Page? page = _pages.Floor(id) ?? _pages.First;
        int index = page?.IndexFrom(id) ?? 0;
        if (index == page?.Records.Length)
            (page, index) = (page.Next, 0);
        record = page is null ? default : page.Records[index];
        return page is not null;
    }

    private Page AddPage(StreamId key, ReadOnlySpan<T> records)
    {
        var page = new Page(key, part);
        page.Replace(0, 0, records);
        _pages.Add(page);
        return page;
    }

    public struct Enumerator(IdList<T> list, StreamId from)
    {
        private StreamId? _next = from;
        private T _current;

        public readonly T Current => _current;

        public readonly Enumerator GetEnumerator() => this;

        public bool MoveNext()
        {
            if (_next is not { } next || !list.TrySeek(next, out _current))
                return false;
            _next = _current.Id == StreamId.Max ? null : _current.Id.Next;
            return true;
        }
    }

    private sealed class Page : TreePage<Page>
    {
        private const int WorthShrinking = 16;

        private RunBuffer _run = new(1 + Unsafe.SizeOf<T>());
        private int _mostHeld;

        public Page(StreamId key, StreamPart part)
            : base(key) => _run.Append([(byte)part]);

        public ReadOnlySpan<T> Records => StreamRuns.Records<T>(_run.Bytes);

        public bool Has(int index, StreamId id) => index < Records.Length && Records[index].Id == id;

        public int IndexFrom(StreamId id)
        {
            ReadOnlySpan<T> records = Records;
            (int low, int high) = (0, records.Length);
            while (low < high)
            {
                int middle = (low + high) / 2;
                (low, high) = records[middle].Id < id ? (middle + 1, high) : (low, middle);
            }

            return low;
        }

        public void Replace(int index, int removed, ReadOnlySpan<T> records)
        {
            int size = Unsafe.SizeOf<T>();
            MemoryMarshal.AsBytes(records).CopyTo(_run.Splice(1 + (index * size), removed * size, records.Length * size));

            // A few entries that are never acknowledged must not each keep a whole page's memory.
            _mostHeld = Math.Max(_mostHeld, Records.Length);
            if (_mostHeld >= WorthShrinking && Records.Length <= _mostHeld / 8)
            {
                _mostHeld = Records.Length;
                _run = _run.SplitOff(0);
            }
        }

        public ReadOnlyMemory<byte> Freeze() => _run.Freeze();
    }
}
