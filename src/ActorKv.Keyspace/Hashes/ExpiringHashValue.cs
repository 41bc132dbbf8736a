using System.Buffers;
using ActorKv.Keyspace.Maps;
using ActorKv.Keyspace.SortedSets;

namespace ActorKv.Keyspace.Hashes;

/// <summary>
/// The side of <see cref="HashValue"/> that knows of times. A hash is a <see cref="ValueKind.ExpiringHash"/> exactly while a
/// field has one: a run of <see cref="TimedField"/>s, or a <see cref="LargeExpiringHash"/>.
/// </summary>
internal struct ExpiringHashValue(Cell cell)
{
    private Cell _cell = cell;

    public long Earliest => _cell.Large is LargeExpiringHash large ? large.Earliest : TimedField.EarliestIn(_cell.Bytes);

    public bool TryGet(scoped ReadOnlySpan<byte> field, out ReadOnlySpan<byte> value)
    {
        if (_cell.Large is LargeExpiringHash large)
            return large.Fields.TryGet(field, out value);
        value = Find(_cell.Bytes, field, out int start, out int end).Item.Value;
        return start != end;
    }

    public long TimeOf(ReadOnlySpan<byte> field) =>
        _cell.Large is LargeExpiringHash large ? large.TimeOf(field) : Find(_cell.Bytes, field, out _, out _).ExpiresAt;

    /// <summary>Up to <paramref name="most"/> fields whose time is before <paramref name="now"/>.</summary>
    public List<byte[]> Expired(long now, int most)
    {
        List<byte[]> found = [];
        if (_cell.Large is LargeExpiringHash large)
        {
            SortedSetReader times = large.Times.Read(0, Math.Min(most, large.Times.Count), backwards: false);
            while (times.MoveNext() && times.Current.Score < now)
                found.Add(times.Current.Member.ToArray());
        }

        ReadOnlySpan<byte> run = _cell.Bytes;
        for (int offset = 0; offset < run.Length && found.Count < most;)
        {
            TimedField field = TimedField.Read(run, ref offset);
            if (field.ExpiresAt != Expiry.Never && field.ExpiresAt < now)
                found.Add(field.Item.Name.ToArray());
        }

        return found;
    }

    /// <summary>True if the field is new. The hash may be plain or absent if the field has a time.</summary>
    public bool Set(TimedField field)
    {
        MakeExpiring();
        if (_cell.Large is null)
        {
            ReadOnlySpan<byte> run = _cell.Bytes;
            long before = Find(run, field.Item.Name, out int start, out int end).ExpiresAt;
            int added = start == end ? 1 : 0;
            if (_cell.Count + added <= MapCell.MostSmallItems
                && MapCell.SuitsRun(field.Item, (long)run.Length - (end - start) + field.PackedSize))
            {
                field.Write(_cell.Splice(ValueKind.ExpiringHash, start, end - start, field.PackedSize, added));
                OnTimeChanged(before, field.ExpiresAt);
                return added == 1;
            }

            Enlarge();
        }

        bool isNew = _cell.Edit<LargeExpiringHash>().Fields.Set(field.Item.Name, field.Item.Value);
        SetTime(field.Item.Name, field.ExpiresAt);
        return isNew;
    }

    /// <summary>The field must exist. The hash may be plain if this gives the field a time.</summary>
    public void SetTime(ReadOnlySpan<byte> field, long time)
    {
        MakeExpiring();
        long before;
        if (_cell.Large is LargeExpiringHash large)
        {
            before = large.TimeOf(field);
            _cell.Edit<LargeExpiringHash>().SetTime(field, time);
        }
        else
        {
            before = Find(_cell.Bytes, field, out _, out int end).ExpiresAt;
            Pack.WriteScore(_cell.Splice(ValueKind.ExpiringHash, end - Pack.ScoreSize, Pack.ScoreSize, Pack.ScoreSize), time);
        }

        OnTimeChanged(before, time);
    }

    public bool Remove(ReadOnlySpan<byte> field)
    {
        if (!TryGet(field, out _))
            return false;
        if (_cell.Count == 1)
            return _cell.Delete();

        if (_cell.Large is not null)
        {
            _cell.Edit<LargeExpiringHash>().Fields.Remove(field);
            SetTime(field, Expiry.Never);
            return true;
        }

        long before = Find(_cell.Bytes, field, out int start, out int end).ExpiresAt;
        _cell.Splice(ValueKind.ExpiringHash, start, end - start, 0, items: -1);
        OnTimeChanged(before, Expiry.Never);
        return true;
    }

    /// <summary>Appends a run of <see cref="TimedField"/>s from a file to any hash. False if it repeats a field.</summary>
    public bool Load(ReadOnlySpan<byte> run, int count)
    {
        if (!_cell.Exists && TimedField.EarliestIn(run) != long.MaxValue
            && MapCell.CanAdopt(run, count, hasValues: true, Pack.ScoreSize))
        {
            _cell.Set(ValueKind.ExpiringHash, run, Expiry.Never, count);
            return true;
        }

        var hash = new HashValue(_cell);
        for (int offset = 0; offset < run.Length;)
        {
            TimedField field = TimedField.Read(run, ref offset);
            if (!hash.Set(field.Item.Name, field.Item.Value, field.ExpiresAt))
                return false;
        }

        return true;
    }

    /// <summary>If there is no such field, both bounds are the run's length and the result has no time.</summary>
    private static TimedField Find(ReadOnlySpan<byte> run, scoped ReadOnlySpan<byte> name, out int start, out int end)
    {
        for (start = end = 0; end < run.Length; start = end)
        {
            TimedField field = TimedField.Read(run, ref end);
            if (field.Item.Name.SequenceEqual(name))
                return field;
        }

        return new TimedField(default, Expiry.Never);
    }

    /// <summary>Follows each change of a field's time.</summary>
    private void OnTimeChanged(long before, long after)
    {
        if (after != Expiry.Never)
            _cell.ExpectFieldExpiry(after);
        else if (before != Expiry.Never && Earliest == long.MaxValue)
            MakePlain();
    }

    private void MakeExpiring()
    {
        if (_cell.Kind == ValueKind.ExpiringHash)
            return;
        if (_cell.Large is PagedMap map)
            _cell.Set(ValueKind.ExpiringHash, new LargeExpiringHash(map), _cell.ExpiresAt);
        else
            Repack(ValueKind.ExpiringHash);
    }

    private void MakePlain()
    {
        if (_cell.Large is LargeExpiringHash large)
            _cell.Set(ValueKind.Hash, large.Fields, _cell.ExpiresAt);
        else
            Repack(ValueKind.Hash);
    }

    /// <summary>Rewrites a run in which no field has a time as the other kind.</summary>
    private void Repack(ValueKind kind)
    {
        int count = (int)_cell.Count;
        byte[] run = ArrayPool<byte>.Shared.Rent(_cell.Bytes.Length + (count * Pack.ScoreSize));
        int length = 0;
        foreach (MapItem item in new MapView(ref _cell, hasValues: true))
        {
            item.Write(run.AsSpan(length), hasValues: true);
            length += item.PackedSize(hasValues: true);
            if (kind == ValueKind.ExpiringHash)
                length += Pack.WriteScore(run.AsSpan(length), Expiry.Never);
        }

        _cell.Set(kind, run.AsSpan(0, length), _cell.ExpiresAt, count);
        ArrayPool<byte>.Shared.Return(run);
    }

    private void Enlarge()
    {
        var large = new LargeExpiringHash(new PagedMap(hasValues: true));
        ReadOnlySpan<byte> run = _cell.Bytes;
        for (int offset = 0; offset < run.Length;)
        {
            TimedField field = TimedField.Read(run, ref offset);
            large.Fields.Set(field.Item.Name, field.Item.Value);
            large.SetTime(field.Item.Name, field.ExpiresAt);
        }

        _cell.Set(ValueKind.ExpiringHash, large, _cell.ExpiresAt);
    }
}
