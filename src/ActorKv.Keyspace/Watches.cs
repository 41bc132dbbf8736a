using ActorKv.Keyspace.Tables;

namespace ActorKv.Keyspace;

/// <summary>One client's WATCH, shared by the shards that hold its keys. It is used once.</summary>
internal sealed class Watcher
{
    private volatile bool _isSpent;

    /// <summary>A watched key changed, or the client stopped watching.</summary>
    public bool IsSpent => _isSpent;

    public void Spend() => _isSpent = true;
}

/// <summary>The watched keys of one database. Spent watchers are cleared as new ones come, so UNWATCH needs no shard.</summary>
internal sealed class Watches
{
    private const int FirstCleanUp = 256;

    private Dictionary<byte[], List<Watcher>>? _byKey;
    private int _addsUntilCleanUp = FirstCleanUp;

    public void Add(ReadOnlySpan<byte> key, Watcher watcher)
    {
        _byKey ??= new Dictionary<byte[], List<Watcher>>(BytesComparer.Instance);
        if (--_addsUntilCleanUp == 0)
            CleanUp(_byKey);

        var lookup = _byKey.GetAlternateLookup<ReadOnlySpan<byte>>();
        if (!lookup.TryGetValue(key, out List<Watcher>? watchers))
            lookup[key] = watchers = [];
        watchers.Add(watcher);
    }

    public void Touch(ReadOnlySpan<byte> key)
    {
        if (_byKey is { Count: > 0 }
            && _byKey.GetAlternateLookup<ReadOnlySpan<byte>>().Remove(key, out _, out List<Watcher>? watchers))
            watchers.ForEach(static watcher => watcher.Spend());
    }

    public void TouchKeysIn(KeyTable? table)
    {
        if (table is null || _byKey is null)
            return;
        foreach (byte[] key in _byKey.Keys)
        {
            if (table.Find(Key.TableHash(Key.HashOf(key)), key).Exists)
                Touch(key);
        }
    }

    private void CleanUp(Dictionary<byte[], List<Watcher>> byKey)
    {
        _addsUntilCleanUp = FirstCleanUp;
        foreach ((byte[] key, List<Watcher> watchers) in byKey)
        {
            watchers.RemoveAll(static watcher => watcher.IsSpent);
            _addsUntilCleanUp += watchers.Count;
            if (watchers.Count == 0)
                byKey.Remove(key);
        }
    }
}
