using System.Runtime.InteropServices;
using ActorKv.Keyspace.Hashes;
using ActorKv.Keyspace.Memory;

namespace ActorKv.Keyspace.Tables;

/// <summary>
/// The keys of one database on one shard, with the memory that they own. SWAPDB and FLUSHDB move whole tables.
/// It keeps the counts and the expiry bounds true; the rules for a change are <see cref="Cell"/>'s.
/// </summary>
internal sealed class KeyTable : IDisposable
{
    /// <summary>A slot at the index's usual load. Segments split in waves, and counting them would evict in waves too.</summary>
    public const int IndexBytesPerKey = 24;

    private readonly LargeValues _large = new();
    private Int128 _expirySum;

    public KeyTable() => Index = new EntryIndex(Arena);

    public Arena Arena { get; } = new();

    public EntryIndex Index { get; }

    public ExpirySweep Sweep { get; } = new();

    public long ExpiringCount { get; private set; }

    /// <summary>The hashes that have a field with a time.</summary>
    public long ExpiringHashCount { get; private set; }

    public long AverageExpiry => ExpiringCount is > 0 and var count ? (long)(_expirySum / count) : 0;

    /// <summary>As of the latest <see cref="UpdateTally"/>.</summary>
    public Tally Tally { get; private set; }

    public bool IsTallyStale { get; set; }

    /// <summary>Set while a snapshot has yet to finish with this table.</summary>
    public TableWalk? Walk { get; set; }

    public Entry Find(uint hash, ReadOnlySpan<byte> key) => Index.SegmentOf(hash).Find(hash, key);

    public LargeCollection LargeOf(Entry entry) => _large[NumberOf(entry)];

    public LargeCollection EditLarge(Entry entry) => _large.Edit(NumberOf(entry));

    /// <summary>Returns the number to store as the entry's value.</summary>
    public int AddLarge(LargeCollection collection) => _large.Add(collection);

    /// <summary>Lets go of the entry's large collection, if it has one.</summary>
    public void ReleaseLarge(Entry entry)
    {
        if (entry.IsLarge)
            _large.Remove(NumberOf(entry));
    }

    /// <summary>Brings <see cref="Tally"/> up to date, and returns the difference.</summary>
    public Tally UpdateTally()
    {
        long entryBytes = Arena.BytesInUse - (Index.SegmentCount * Segment.AllocatedBytes);
        Tally before = Tally;
        Tally = new Tally(entryBytes + (Index.Count * IndexBytesPerKey) + _large.Measure(), Index.Count, ExpiringCount);
        IsTallyStale = false;
        return Tally - before;
    }

    /// <summary>Puts a new entry in the place of an old one, which is freed. Either may be absent.</summary>
    public void Exchange(uint hash, Entry old, Entry entry)
    {
        if (!old.Exists)
        {
            Index.Add(hash, entry);
            return;
        }

        if (entry.Exists)
            Index.SegmentOf(hash).Replace(hash, old, entry);
        else
            Index.Remove(hash, old);
        old.Free(Arena);
    }

    public void NoteExpiry(uint hash, long before, long after)
    {
        if (before != Expiry.Never)
        {
            ExpiringCount--;
            _expirySum -= before;
        }

        if (after != Expiry.Never)
        {
            ExpiringCount++;
            _expirySum += after;
            Expect(hash, after);
        }
    }

    /// <summary>Gives every entry this version, in one pass.</summary>
    public void Restamp(uint version)
    {
        for (long cursor = 0; cursor < EntryIndex.End; cursor = Index.NextSegment(cursor))
        {
            foreach (ref Slot slot in Index.SegmentOf((uint)cursor).Slots)
            {
                if (slot.Entry.Exists)
                    slot.Entry.Stamp(version, slot.Entry.Usage);
            }
        }
    }

    /// <summary>For a key that was an expiring hash, or is one now. The entry is absent if the key is gone.</summary>
    public void NoteFieldExpiry(uint hash, bool hadTimes, Entry entry)
    {
        bool hasTimes = entry.Exists && entry.Kind == ValueKind.ExpiringHash;
        ExpiringHashCount += (hasTimes ? 1 : 0) - (hadTimes ? 1 : 0);
        if (hasTimes)
            Expect(hash, EarliestFieldOf(entry));
    }

    public long EarliestFieldOf(Entry hash) =>
        hash.IsLarge ? ((LargeExpiringHash)LargeOf(hash)).Earliest : TimedField.EarliestIn(hash.Value);

    public void Expect(uint hash, long expiresAt) => Sweep.Expect(Index.SegmentOf(hash), expiresAt);

    public void Dispose() => Arena.Dispose();

    private static int NumberOf(Entry entry) => MemoryMarshal.Read<int>(entry.Value);
}
