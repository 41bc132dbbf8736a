using ActorKv.Keyspace.Memory;

namespace ActorKv.Keyspace.Tables;

/// <summary>
/// Finds entries by hash. A directory maps a hash's first bits to a segment, and a full segment splits alone, so growth
/// never pauses. Entries lie in hash order, so a hash is a cursor that no growth or removal can disturb.
/// </summary>
internal sealed class EntryIndex(Arena arena)
{
    /// <summary>The cursor after the last entry.</summary>
    public const long End = 1L << 32;

    private Segment[] _directory = [new Segment(arena, 0)];
    private int _depth;

    public long Count { get; private set; }

    public Segment SegmentOf(uint hash) => _directory[(int)((ulong)hash >> (32 - _depth))];

    /// <summary>The first cursor past the segment that holds this one.</summary>
    public long NextSegment(long cursor) => (cursor | ((End >> SegmentOf((uint)cursor).Depth) - 1)) + 1;

    public void Add(uint hash, Entry entry)
    {
        Place(hash, entry);
        Count++;
    }

    public void Remove(uint hash, Entry entry)
    {
        SegmentOf(hash).Remove(hash, entry);
        Count--;
    }

    /// <summary>Adds the next <paramref name="count"/> entries, and any more of the last one's hash. Returns the next cursor.</summary>
    public long Collect(long cursor, int count, List<Entry> found)
    {
        for (; cursor < End; cursor = NextSegment(cursor))
        {
            Segment segment = SegmentOf((uint)cursor);
            if (segment.Count == 0)
                continue;

            long previous = -1;
            foreach (ref Slot slot in segment.Slots[segment.Home((uint)cursor)..])
            {
                if (!slot.Entry.Exists || slot.Hash < cursor)
                    continue;
                if (count <= 0 && slot.Hash != previous)
                    return slot.Hash;
                slot.Entry.Prefetch();
                found.Add(slot.Entry);
                previous = slot.Hash;
                count--;
            }
        }

        return End;
    }

    private void Place(uint hash, Entry entry)
    {
        while (!SegmentOf(hash).TryAdd(hash, entry))
            Split(hash);
    }

    private void Split(uint hash)
    {
        Segment full = SegmentOf(hash);
        if (full.Depth == _depth)
        {
            var doubled = new Segment[2 * _directory.Length];
            for (int i = 0; i < doubled.Length; i++)
                doubled[i] = _directory[i / 2];
            (_directory, _depth) = (doubled, _depth + 1);
        }

        int width = 1 << (_depth - full.Depth);
        int first = (int)(hash >> (32 - _depth)) & ~(width - 1);
        foreach (int start in (ReadOnlySpan<int>)[first, first + (width / 2)])
            Array.Fill(_directory, new Segment(arena, full.Depth + 1) { EarliestExpiry = full.EarliestExpiry }, start, width / 2);

        // Keys that arrive in hash order crowd one spot, so a half may have to split again.
        foreach (ref Slot slot in full.Slots)
        {
            if (slot.Entry.Exists)
                Place(slot.Hash, slot.Entry);
        }

        full.Free(arena);
    }
}
