using ActorKv.Keyspace.Maps;

namespace ActorKv.Keyspace.Hashes;

/// <summary>A key's hash, whether absent, small or large. A small one keeps its fields in the order that they came.</summary>
internal struct HashValue(Cell cell)
{
    private Cell _cell = cell;

    public long Count => _cell.Count;

    public MapView Items => new(ref _cell, hasValues: true);

    private bool HasTimes => _cell.Kind == ValueKind.ExpiringHash;

    private readonly ExpiringHashValue Expiring => new(_cell);

    public bool TryGet(scoped ReadOnlySpan<byte> field, out ReadOnlySpan<byte> value)
    {
        if (_cell.Large is PagedMap map)
            return map.TryGet(field, out value);
        if (HasTimes)
            return Expiring.TryGet(field, out value);

        ReadOnlySpan<byte> run = _cell.Bytes;
        bool found = MapCell.Find(run, field, hasValues: true, out int start, out _);
        value = found ? MapItem.Read(run, ref start, hasValues: true).Value : default;
        return found;
    }

    /// <summary><see cref="Expiry.Never"/> for a field that is absent or has no time.</summary>
    public long TimeOf(ReadOnlySpan<byte> field) => HasTimes ? Expiring.TimeOf(field) : Expiry.Never;

    /// <summary>The field must exist, and must not point into this hash.</summary>
    public void SetTime(ReadOnlySpan<byte> field, long expiresAt)
    {
        if (HasTimes || expiresAt != Expiry.Never)
            Expiring.SetTime(field, expiresAt);
    }

    /// <summary>
    /// Replaces the field's value and its time. True if the field is new. Neither span may point into this hash.
    /// </summary>
    public bool Set(ReadOnlySpan<byte> field, ReadOnlySpan<byte> value, long expiresAt = Expiry.Never)
    {
        if (HasTimes || expiresAt != Expiry.Never)
            return Expiring.Set(new TimedField(new MapItem(field, value), expiresAt));
        if (_cell.Large is not null)
            return _cell.Edit<PagedMap>().Set(field, value);

        ReadOnlySpan<byte> run = _cell.Bytes;
        var item = new MapItem(field, value);
        int size = item.PackedSize(hasValues: true);
        bool isNew = !MapCell.Find(run, field, hasValues: true, out int start, out int end);
        if ((isNew && Count == MapCell.MostSmallItems) || !MapCell.SuitsRun(item, (long)run.Length - (end - start) + size))
            return MapCell.Enlarge(ref _cell, ValueKind.Hash).Set(field, value);

        item.Write(_cell.Splice(ValueKind.Hash, start, end - start, size, isNew ? 1 : 0), hasValues: true);
        return isNew;
    }

    public bool Remove(ReadOnlySpan<byte> field) =>
        HasTimes ? Expiring.Remove(field) : MapCell.Remove(ref _cell, field, hasValues: true);

    /// <summary>Appends a packed run from a file. False if it repeats a field.</summary>
    public bool Load(ReadOnlySpan<byte> run, int count)
    {
        if (!_cell.Exists && MapCell.CanAdopt(run, count, hasValues: true))
        {
            _cell.Set(ValueKind.Hash, run, Expiry.Never, count);
            return true;
        }

        if (_cell.Large is null && Count + count > MapCell.MostSmallItems)
            MapCell.Enlarge(ref _cell, ValueKind.Hash);
        foreach (MapItem item in new MapWalk(run, hasValues: true))
        {
            if (!Set(item.Name, item.Value))
                return false;
        }

        return true;
    }
}
