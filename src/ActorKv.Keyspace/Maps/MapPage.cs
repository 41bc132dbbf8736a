using System.Runtime.CompilerServices;

namespace ActorKv.Keyspace.Maps;

/// <summary>
/// The items whose hashes share their first <see cref="Depth"/> bits. Short items lie in one packed run, in slot order.
/// A long one has an array of its own, which never changes, so that no write to the page copies it.
/// </summary>
internal sealed class MapPage(uint firstHash, int depth, int bytes)
{
    public const int Capacity = 64;

    private const int LongestInline = 512;
    private const int SpareBytes = 64;

    private Slots<uint> _hashes;
    private Slots<ushort> _ends;

    // A page from a split keeps this array for long. Pinned, it starts out old, so no collection pauses to move it.
    private byte[] _run = GC.AllocateUninitializedArray<byte>(bytes, pinned: bytes >= 1024);
    private byte[]?[]? _longItems;
    private WeakReference<FrozenPages>? _view;
    private int _placeInView;

    public uint FirstHash => firstHash;

    /// <summary>One past the last hash that belongs here.</summary>
    public long EndHash => firstHash + (1L << (32 - Depth));

    public int Depth { get; private set; } = depth;

    public int Count { get; private set; }

    /// <summary>The page's place in its map's list.</summary>
    public int Number { get; set; }

    public int InlineBytes => StartOf(Count);

    public ReadOnlySpan<byte> Run => _run.AsSpan(0, InlineBytes);

    public ReadOnlySpan<byte[]?> LongItems => _longItems;

    public uint HashAt(int slot) => _hashes[slot];

    public MapItem ItemAt(int slot, bool hasValues)
    {
        int offset = StartOf(slot);
        if (offset != _ends[slot])
            return MapItem.Read(_run, ref offset, hasValues);
        offset = 0;
        return MapItem.Read(_longItems![slot], ref offset, hasValues);
    }

    /// <summary>The name's slot, or -1.</summary>
    public int Find(uint hash, ReadOnlySpan<byte> name)
    {
        ReadOnlySpan<uint> hashes = _hashes[..Count];
        for (int slot = 0; hashes[slot..].IndexOf(hash) is >= 0 and var skipped; slot++)
        {
            slot += skipped;
            if (ItemAt(slot, hasValues: false).Name.SequenceEqual(name))
                return slot;
        }

        return -1;
    }

    /// <summary>Adds a slot, which the caller must fill.</summary>
    public int AddSlot(uint hash)
    {
        LeaveView();
        _hashes[Count] = hash;
        _ends[Count] = (ushort)InlineBytes;
        return Count++;
    }

    public void Fill(int slot, MapItem item, bool hasValues)
    {
        int size = item.PackedSize(hasValues);
        byte[]? longItem = size > LongestInline ? GC.AllocateUninitializedArray<byte>(size) : null;
        Span<byte> inline = Resize(slot, longItem is null ? size : 0);
        item.Write(longItem ?? inline, hasValues);
        SetLongItem(slot, longItem);
    }

    public void Remove(int slot)
    {
        Resize(slot, 0);
        _hashes[(slot + 1)..Count].CopyTo(_hashes[slot..]);
        _ends[(slot + 1)..Count].CopyTo(_ends[slot..]);
        _longItems?.AsSpan((slot + 1)..Count).CopyTo(_longItems.AsSpan(slot));
        SetLongItem(--Count, null);
    }

    /// <summary>Takes the items of another page that belong in this one.</summary>
    public void CopyFrom(MapPage source)
    {
        for (int from = 0; from < source.Count; from++)
        {
            uint hash = source._hashes[from];
            if (hash < firstHash || hash >= EndHash)
                continue;
            ReadOnlySpan<byte> inline = source._run.AsSpan(source.StartOf(from)..source._ends[from]);
            int slot = AddSlot(hash);
            inline.CopyTo(Resize(slot, inline.Length));
            SetLongItem(slot, source._longItems?[from]);
        }
    }

    /// <summary>
    /// Moves the upper half of the range to a new page. Both get room to fill up again, so that a growing map makes no
    /// garbage: collecting it would cost more than the inserts do.
    /// </summary>
    public MapPage Split()
    {
        LeaveView();
        Depth++;
        var upper = new MapPage((uint)EndHash, Depth, _run.Length);
        upper.CopyFrom(this);

        int kept = 0;
        for (int slot = 0, start = 0, end = 0; slot < Count; slot++)
        {
            ReadOnlySpan<byte> inline = _run.AsSpan(start.._ends[slot]);
            start += inline.Length;
            if (_hashes[slot] >= upper.FirstHash)
                continue;
            inline.CopyTo(_run.AsSpan(end));
            end += inline.Length;
            _hashes[kept] = _hashes[slot];
            _ends[kept] = (ushort)end;
            SetLongItem(kept++, _longItems?[slot]);
        }

        _longItems?.AsSpan(kept..Count).Clear();
        Count = kept;
        return upper;
    }

    public void JoinView(WeakReference<FrozenPages> view, int place)
    {
        LeaveView();
        _view = view;
        _placeInView = place;
    }

    /// <summary>Must come before every change.</summary>
    private void LeaveView()
    {
        if (_view is null)
            return;
        if (_view.TryGetTarget(out FrozenPages? view))
            view.Preserve(_placeInView);
        _view = null;
    }

    private int StartOf(int slot) => slot == 0 ? 0 : _ends[slot - 1];

    private void SetLongItem(int slot, byte[]? item)
    {
        if (item is not null || _longItems is not null)
            (_longItems ??= new byte[Capacity][])[slot] = item;
    }

    /// <summary>Sets a slot's length in the run.</summary>
    private Span<byte> Resize(int slot, int size)
    {
        LeaveView();
        (int start, int end, int used) = (StartOf(slot), _ends[slot], InlineBytes);
        int growth = size - (end - start);
        int needed = used + growth;
        byte[] before = _run;
        if (needed > _run.Length || (growth < 0 && 3 * (needed + SpareBytes) < _run.Length))
        {
            // A page never holds more than its capacity, so it needs no more room than that many items of this size.
            int spare = Math.Min(needed / 4, needed * (Capacity - Count) / Count);
            _run = GC.AllocateUninitializedArray<byte>(needed + spare + SpareBytes);
            before.AsSpan(0, start).CopyTo(_run);
        }
        else if (growth == 0)
        {
            return _run.AsSpan(start, size);
        }

        before.AsSpan(end..used).CopyTo(_run.AsSpan(start + size));
        foreach (ref ushort later in _ends[slot..Count])
            later = (ushort)(later + growth);
        return _run.AsSpan(start, size);
    }

    [InlineArray(Capacity)]
    private struct Slots<T>
    {
        private T _first;
    }
}
