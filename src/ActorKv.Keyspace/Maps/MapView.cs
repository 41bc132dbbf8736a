using ActorKv.Keyspace.Hashes;

namespace ActorKv.Keyspace.Maps;

/// <summary>Reads a hash or a set, whether absent, small or large. It is valid until the key next changes.</summary>
internal ref struct MapView
{
    private readonly ReadOnlySpan<byte> _run;
    private readonly PagedMap? _map;
    private readonly bool _hasValues;
    private readonly int _trailer;

    // Where the last call to At ended in the run, so that rising positions cost one pass in all.
    private int _position;
    private int _offset;

    public MapView(scoped ref Cell cell, bool hasValues)
    {
        _run = cell.Bytes;
        _hasValues = hasValues;
        Count = cell.Count;
        (_map, _trailer) = cell.Kind == ValueKind.ExpiringHash
            ? (((LargeExpiringHash?)cell.Large)?.Fields, Pack.ScoreSize)
            : ((PagedMap?)cell.Large, 0);
    }

    public long Count { get; }

    /// <inheritdoc cref="PagedMap.Positions"/>
    public readonly long Positions => _map?.Positions ?? Count;

    public readonly bool IsOccupied(long position) => _map?.IsOccupied(position) ?? true;

    public MapItem At(long position)
    {
        if (_map is not null)
            return _map.At(position);
        if (position < _position)
        {
            _position = 0;
            _offset = 0;
        }

        MapItem item = default;
        for (; _position <= position; _position++, _offset += _trailer)
            item = MapItem.Read(_run, ref _offset, _hasValues);
        return item;
    }

    public readonly MapWalk GetEnumerator() => _map is null ? new MapWalk(_run, _hasValues, _trailer) : _map.GetEnumerator();

    /// <summary>A small collection comes whole, whatever the cursor.</summary>
    public readonly MapWalk Scan(ulong cursor, int count, out ulong next)
    {
        next = 0;
        return _map is null ? GetEnumerator() : _map.Scan(cursor, count, out next);
    }
}
