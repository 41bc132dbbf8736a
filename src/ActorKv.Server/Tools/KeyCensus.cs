using ActorKv.Keyspace;
using ActorKv.Resp;

namespace ActorKv.Server.Tools;

internal sealed record KeyGroup(int Database, string Type)
{
    public long Keys { get; set; }

    public long Expiring { get; set; }

    public long WithExpiringFields { get; set; }

    public long Bytes { get; set; }
}

internal sealed record LargeKey(int Database, string Type, string Key, long Items, long Bytes);

/// <summary>
/// Counts a snapshot's keys by database and type, and remembers only the largest. Bytes are before compression.
/// </summary>
internal sealed class KeyCensus(int top, int width)
{
    private readonly Dictionary<(int, ValueKind), KeyGroup> _groups = [];
    private readonly PriorityQueue<LargeKey, long> _largest = new();
    private readonly ByteBuffer _key = new();
    private KeyGroup? _group;
    private bool _isKeyCut;
    private long _items;
    private long _bytes;

    public void Add(in StoredValue value)
    {
        if (!value.Continues)
            StartKey(value);
        _items += value.Kind == ValueKind.String ? 1 : value.Count;
        _bytes += value.Bytes.Length;
    }

    public (KeyGroup[] Groups, LargeKey[] Largest) Finish()
    {
        EndKey();
        return (
            [.. _groups.OrderBy(pair => pair.Key).Select(pair => pair.Value)],
            [.. _largest.UnorderedItems.Select(item => item.Element).OrderByDescending(key => key.Bytes)]);
    }

    private void StartKey(in StoredValue value)
    {
        EndKey();
        ValueKind kind = value.Kind == ValueKind.ExpiringHash ? ValueKind.Hash : value.Kind;
        if (!_groups.TryGetValue((value.Database, kind), out _group))
            _groups[(value.Database, kind)] = _group = new KeyGroup(value.Database, kind.Name());
        _group.WithExpiringFields += kind == value.Kind ? 0 : 1;
        _group.Keys++;
        _group.Expiring += value.ExpiresAt == Expiry.Never ? 0 : 1;
        _key.Clear();
        _key.Append(value.Key[..Math.Min(value.Key.Length, width)]);
        _items = 0;
        _bytes = value.Key.Length;
        _isKeyCut = value.Key.Length > width;
    }

    private void EndKey()
    {
        if (_group is null)
            return;

        _group.Bytes += _bytes;
        if (_largest.Count < top || (_largest.TryPeek(out _, out long smallest) && _bytes > smallest))
        {
            string name = Display.Escape(_key.Span) + (_isKeyCut ? "..." : "");
            _largest.Enqueue(new LargeKey(_group.Database, _group.Type, name, _items, _bytes), _bytes);
        }

        if (_largest.Count > top)
            _largest.Dequeue();
        _group = null;
    }
}
