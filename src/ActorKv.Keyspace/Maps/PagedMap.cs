namespace ActorKv.Keyspace.Maps;

/// <summary>
/// A large hash table from bytes to bytes or, without values, a large set. Spans that it gives are valid until it next
/// changes, and must not be passed to <see cref="Set"/>.
/// </summary>
internal sealed class PagedMap(bool hasValues) : LargeCollection
{
    private const long EndHash = 1L << 32;
    private const int PageOverhead = 544;

    private readonly PageDirectory _pages = new();
    private long _count;

    public override long Count => _count;

    public override long Bytes => PackedBytes + (3 * PackedBytes / 8) + ((long)PageOverhead * _pages.PageCount);

    /// <summary>The size of all the items as one packed run.</summary>
    public long PackedBytes { get; private set; }

    /// <summary>Each item has a position below this, until the map changes. Some positions hold nothing.</summary>
    public long Positions => (long)_pages.PageCount * MapPage.Capacity;

    public bool IsOccupied(long position) => position % MapPage.Capacity < _pages[(int)(position / MapPage.Capacity)].Count;

    public MapItem At(long position) =>
        _pages[(int)(position / MapPage.Capacity)].ItemAt((int)(position % MapPage.Capacity), hasValues);

    public bool TryGet(scoped ReadOnlySpan<byte> name, out ReadOnlySpan<byte> value)
    {
        uint hash = HashOf(name);
        MapPage page = _pages.PageOf(hash);
        int slot = page.Find(hash, name);
        value = slot < 0 ? default : page.ItemAt(slot, hasValues).Value;
        return slot >= 0;
    }

    /// <summary>True if the name is new.</summary>
    public bool Set(ReadOnlySpan<byte> name, ReadOnlySpan<byte> value = default)
    {
        uint hash = HashOf(name);
        MapPage page = _pages.PageOf(hash);
        int slot = page.Find(hash, name);
        bool isNew = slot < 0;
        if (isNew)
        {
            for (; page.Count == MapPage.Capacity; page = _pages.PageOf(hash))
                _pages.Split(page);
            slot = page.AddSlot(hash);
            _count++;
        }

        if (isNew || hasValues)
        {
            var item = new MapItem(name, value);
            PackedBytes += item.PackedSize(hasValues) - (isNew ? 0 : page.ItemAt(slot, hasValues).PackedSize(hasValues));
            page.Fill(slot, item, hasValues);
        }

        return isNew;
    }

    public bool Remove(ReadOnlySpan<byte> name)
    {
        uint hash = HashOf(name);
        MapPage page = _pages.PageOf(hash);
        int slot = page.Find(hash, name);
        if (slot < 0)
            return false;

        PackedBytes -= page.ItemAt(slot, hasValues).PackedSize(hasValues);
        page.Remove(slot);
        _pages.JoinIfSparse(page);
        _count--;
        return true;
    }

    public MapWalk GetEnumerator() => new(_pages, 0, EndHash, hasValues);

    /// <summary>
    /// About <paramref name="count"/> items from a cursor, which is a hash. A walk starts and ends at 0, and meets each
    /// item that stayed throughout exactly once.
    /// </summary>
    public MapWalk Scan(ulong cursor, int count, out ulong next)
    {
        long start = (long)Math.Min(cursor, EndHash);
        long end = start;
        for (long wanted = count; wanted > 0 && end < EndHash;)
        {
            // Hashes are spread evenly within a page, so a share of its range holds about that share of its items.
            MapPage page = _pages.PageOf(end);
            long hashesPerItem = Math.Max(1, (page.EndHash - page.FirstHash) / Math.Max(1, page.Count));
            long step = Math.Min(page.EndHash - end, wanted * hashesPerItem);
            wanted -= step / hashesPerItem;
            end += step;
        }

        next = (ulong)(end % EndHash);
        return new MapWalk(_pages, start, end, hasValues);
    }

    public override IEnumerable<ReadOnlyMemory<byte>> Freeze() => _pages.Freeze().Read();

    private static uint HashOf(ReadOnlySpan<byte> name) => Key.TableHash(Key.HashOf(name));
}
