using System.Diagnostics;
using ActorKv.Keyspace.Memory;

namespace ActorKv.Keyspace.Tables;

/// <summary>
/// Finds entries by hash. A directory maps a hash's first bits to a segment, and a full segment splits alone, so growth
/// never pauses; sparse neighbours join. Entries lie in hash order, so a hash is a cursor that neither can disturb.
/// </summary>
internal sealed class EntryIndex(Arena arena)
{
    /// <summary>The cursor after the last entry.</summary>
    public const long End = 1L << 32;

    private const int JoinCheckInterval = 32;

    private Segment[] _directory = [new Segment(arena, 0)];
    private int _depth;

    public long Count { get; private set; }

    public long SegmentCount { get; private set; } = 1;

    public Segment SegmentOf(uint hash) => _directory[(int)((ulong)hash >> (32 - _depth))];

    /// <summary>The first cursor past the segment that holds this one.</summary>
    public long NextSegment(long cursor) => (cursor | ((End >> SegmentOf((uint)cursor).Depth) - 1)) + 1;

    public void Add(uint hash, Entry entry)
    {
        Place(new Slot(hash, entry));
        Count++;
    }

    public void Remove(uint hash, Entry entry)
    {
        Segment segment = SegmentOf(hash);
        segment.Remove(hash, entry);
        Count--;

        // Not at every removal, since a join of entries that crowd one spot splits again at once.
        if (segment.Count % JoinCheckInterval == 0)
            JoinIfSparse(hash);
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
                Debug.Assert(slot.Hash >= previous, "A walk meets hashes in order.");
                Debug.Assert(SegmentOf(slot.Hash) == segment, "An entry is in the segment that the directory names.");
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

    /// <summary>Adds the entries that follow a hash, going round from the end to the start. There must be so many.</summary>
    public void Sample(uint hash, int count, bool expiringOnly, List<Slot> found)
    {
        int start = SegmentOf(hash).Home(hash);
        for (long cursor = hash; ; (cursor, start) = (NextSegment(cursor) % End, 0))
        {
            Segment segment = SegmentOf((uint)cursor);
            if ((expiringOnly ? segment.ExpiringCount : segment.Count) == 0)
                continue;
            foreach (ref Slot slot in segment.Slots[start..])
            {
                if (!(expiringOnly ? slot.HasExpiry : slot.Entry.Exists))
                    continue;
                slot.Entry.Prefetch();
                found.Add(slot);
                if (--count == 0)
                    return;
            }
        }
    }

    private void Place(Slot slot)
    {
        while (!SegmentOf(slot.Hash).TryAdd(slot))
            Split(slot.Hash);
    }

    private void JoinIfSparse(uint hash)
    {
        Segment segment = SegmentOf(hash);
        if (segment.Depth == 0)
            return;
        Segment sibling = SegmentOf(hash ^ (uint)(End >> segment.Depth));
        if (sibling.Depth != segment.Depth || segment.Count + sibling.Count > Segment.FullCount / 2)
            return;

        var joined = new Segment(arena, segment.Depth - 1) { EarliestExpiry = Math.Min(segment.EarliestExpiry, sibling.EarliestExpiry) };
        int width = 1 << (_depth - joined.Depth);
        Array.Fill(_directory, joined, (int)(hash >> (32 - _depth)) & ~(width - 1), width);
        SegmentCount--;
        Rehouse(segment);
        Rehouse(sibling);
    }

    private void Split(uint hash)
    {
        Segment full = SegmentOf(hash);
        if (full.Depth == _depth)
        {
            var doubled = new Segment[2 * _directory.Length];
            for (int i = 0; i < doubled.Length; i++)
                doubled[i] = _directory[i / 2];
            _directory = doubled;
            _depth++;
        }

        int width = 1 << (_depth - full.Depth);
        int first = (int)(hash >> (32 - _depth)) & ~(width - 1);
        foreach (int start in (ReadOnlySpan<int>)[first, first + (width / 2)])
            Array.Fill(_directory, new Segment(arena, full.Depth + 1) { EarliestExpiry = full.EarliestExpiry }, start, width / 2);

        SegmentCount++;
        Rehouse(full);
    }

    /// <summary>Keys that arrive in hash order crowd one spot, so their new segment may have to split again.</summary>
    private void Rehouse(Segment old)
    {
        foreach (ref Slot slot in old.Slots)
        {
            if (slot.Entry.Exists)
                Place(slot);
        }

        old.Free(arena);
    }
}
