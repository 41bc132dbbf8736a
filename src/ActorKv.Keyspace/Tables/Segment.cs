using System.Diagnostics;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics.X86;
using ActorKv.Keyspace.Memory;

namespace ActorKv.Keyspace.Tables;

[StructLayout(LayoutKind.Sequential, Pack = 4)]
internal readonly struct Slot(uint hash, Entry entry)
{
    private readonly nint _tagged = entry.Tagged;

    public uint Hash { get; } = hash;

    public Entry Entry => Entry.FromTagged(_tagged);

    /// <summary>Known without a visit to the entry. False for an empty slot.</summary>
    public bool HasExpiry => (_tagged & 1) != 0;
}

/// <summary>
/// The entries whose hashes share their first <see cref="Depth"/> bits, in open-addressed slots kept in hash order.
/// The next bits give an entry's home slot; it sits there or further right. The last slot stays empty and ends every probe.
/// </summary>
internal sealed unsafe class Segment
{
    public const int FullCount = 840;

    private const int HomeBits = 10;
    private const int SlotCount = (1 << HomeBits) + 84;
    private static readonly int Size = SizeClass.Of(SlotCount * sizeof(Slot));

    private readonly Slot* _slots;

    public Segment(Arena arena, int depth)
    {
        _slots = (Slot*)arena.Allocate(Size);
        Depth = depth;
        Slots.Clear();
    }

    public static long AllocatedBytes => SizeClass.Capacity(Size);

    public int Depth { get; }

    public int Count { get; private set; }

    public int ExpiringCount { get; private set; }

    /// <summary>No entry here expires before this time.</summary>
    public long EarliestExpiry { get; set; } = long.MaxValue;

    public Span<Slot> Slots => new(_slots, SlotCount);

    public int Home(uint hash) => (int)((hash << Depth) >> (32 - HomeBits));

    public Entry Find(uint hash, ReadOnlySpan<byte> key)
    {
        for (Slot* slot = _slots + Home(hash); slot->Entry.Exists && slot->Hash <= hash; slot++)
        {
            if (slot->Hash == hash && slot->Entry.Key.SequenceEqual(key))
                return slot->Entry;
        }

        return default;
    }

    public void PrefetchSlot(uint hash)
    {
        if (!Sse.IsSupported)
            return;
        Slot* home = _slots + Home(hash);
        Sse.Prefetch0(home);
        Sse.Prefetch0((byte*)home + 64);
    }

    public void PrefetchEntry(uint hash)
    {
        Slot* slot = FirstNotBelow(hash);
        if (slot->Hash == hash)
            slot->Entry.Prefetch();
    }

    /// <summary>False if the segment must be split first.</summary>
    public bool TryAdd(Slot added)
    {
        Slot* place = FirstNotBelow(added.Hash);
        Slot* gap = place;
        while (gap->Entry.Exists)
            gap++;
        if (Count == FullCount || gap == _slots + SlotCount - 1)
            return false;

        for (; gap > place; gap--)
            *gap = gap[-1];
        *place = added;
        AssertInOrder(place);
        Count++;
        ExpiringCount += added.HasExpiry ? 1 : 0;
        return true;
    }

    public void Replace(uint hash, Entry old, Entry entry)
    {
        *SlotOf(hash, old) = new Slot(hash, entry);
        ExpiringCount += (entry.HasExpiry ? 1 : 0) - (old.HasExpiry ? 1 : 0);
    }

    public void Remove(uint hash, Entry entry)
    {
        Slot* slot = SlotOf(hash, entry);
        for (; slot[1].Entry.Exists && _slots + Home(slot[1].Hash) <= slot; slot++)
        {
            *slot = slot[1];
            AssertInOrder(slot);
        }

        *slot = default;
        Count--;
        ExpiringCount -= entry.HasExpiry ? 1 : 0;
    }

    public void Free(Arena arena) => arena.Free((byte*)_slots, Size);

    private Slot* FirstNotBelow(uint hash)
    {
        Slot* slot = _slots + Home(hash);
        while (slot->Entry.Exists && slot->Hash < hash)
            slot++;
        return slot;
    }

    private Slot* SlotOf(uint hash, Entry entry)
    {
        Slot* slot = _slots + Home(hash);
        for (; !slot->Entry.IsSameAs(entry); slot++)
            Debug.Assert(slot->Entry.Exists, "No empty slot lies between an entry and its home.");
        return slot;
    }

    [Conditional("DEBUG")]
    private void AssertInOrder(Slot* slot)
    {
        Debug.Assert(_slots + Home(slot->Hash) <= slot, "An entry lies in its home slot or further right.");
        Debug.Assert(slot == _slots || !slot[-1].Entry.Exists || slot[-1].Hash <= slot->Hash, "Slots are in hash order.");
        Debug.Assert(!slot[1].Entry.Exists || slot->Hash <= slot[1].Hash, "Slots are in hash order.");
    }
}
