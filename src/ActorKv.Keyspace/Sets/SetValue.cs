using ActorKv.Keyspace.Maps;

namespace ActorKv.Keyspace.Sets;

/// <summary>
/// A key's set, whether absent, small or large. A small one keeps its integers ascending, as Redis's intsets do, and its
/// other members in the order that they came.
/// </summary>
internal struct SetValue(Cell cell)
{
    /// <summary>Redis's default for <c>set-max-listpack-entries</c>.</summary>
    private const int MostSmallWords = 128;

    private Cell _cell = cell;

    public long Count => _cell.Count;

    public bool IsLarge => _cell.Large is not null;

    /// <summary>Each member is an item's <see cref="MapItem.Name"/>.</summary>
    public MapView Items => new(ref _cell, hasValues: false);

    public bool Contains(ReadOnlySpan<byte> member) => _cell.Large is PagedMap map
        ? map.TryGet(member, out _)
        : MapCell.Find(_cell.Bytes, member, hasValues: false, out _, out _);

    /// <summary>True if the member is new.</summary>
    public bool Add(ReadOnlySpan<byte> member)
    {
        if (Contains(member))
            return false;
        if (IsLarge)
            return _cell.Edit<PagedMap>().Set(member);

        ReadOnlySpan<byte> run = _cell.Bytes;
        int size = Pack.SizeOf(member.Length);
        bool isInteger = IntegerOrder.IsInteger(member);
        if (Count >= MostItems(isInteger) || !MapCell.SuitsRun(new MapItem(member, default), (long)run.Length + size))
            return MapCell.Enlarge(ref _cell, ValueKind.Set).Set(member);

        int offset = isInteger ? IntegerOrder.PlaceOf(run, member) : run.Length;
        Pack.Write(_cell.Splice(ValueKind.Set, offset, 0, size, items: 1), member);
        return true;
    }

    /// <summary>The span may point into this set.</summary>
    public bool Remove(ReadOnlySpan<byte> member) => MapCell.Remove(ref _cell, member, hasValues: false);

    /// <summary>Fills an absent key from a map, which nothing else may then use.</summary>
    public void Adopt(PagedMap members)
    {
        if (members.Count > MostSmallWords)
        {
            _cell.Set(ValueKind.Set, members, Expiry.Never);
            return;
        }

        foreach (MapItem item in members)
            Add(item.Name);
    }

    /// <summary>Appends a packed run from a file. False if it repeats a member.</summary>
    public bool Load(ReadOnlySpan<byte> run, int count)
    {
        if (!_cell.Exists && CanAdopt(run, count))
        {
            _cell.Set(ValueKind.Set, run, Expiry.Never, count);
            return true;
        }

        if (!IsLarge && Count + count > MapCell.MostSmallItems)
            MapCell.Enlarge(ref _cell, ValueKind.Set);
        foreach (MapItem item in new MapWalk(run, hasValues: false))
        {
            if (!(IsLarge ? _cell.Edit<PagedMap>().Set(item.Name) : Add(item.Name)))
                return false;
        }

        return true;
    }

    private static int MostItems(bool ofIntegers) => ofIntegers ? MapCell.MostSmallItems : MostSmallWords;

    private static bool CanAdopt(ReadOnlySpan<byte> run, int count) =>
        MapCell.CanAdopt(run, count, hasValues: false) && IntegerOrder.Ascends(run, out int words)
            && count <= MostItems(words == 0);
}
