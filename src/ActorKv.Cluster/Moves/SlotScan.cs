using ActorKv.Commands;
using ActorKv.Commands.Routing;
using ActorKv.Keyspace;
using ActorKv.Keyspace.Tables;

namespace ActorKv.Cluster.Moves;

/// <summary>Finds the keys of some slots, in slices between clients' batches. No index by slot slows writes down, so it reads every key.</summary>
internal sealed class SlotScan(Func<int, bool> isWanted)
{
    private const int KeysPerSlice = 2048;

    private readonly List<Entry> _entries = [];
    private int _shard;
    private long _cursor;

    public bool IsOver { get; private set; }

    /// <summary>The context holds every shard. Keys whose time has passed are among them.</summary>
    public List<byte[]> Next(CommandContext context)
    {
        Database database = context.Shards[_shard].Databases[0];
        _entries.Clear();
        _cursor = database.Scan(_cursor, KeysPerSlice, _entries);
        if (_cursor == EntryIndex.End)
        {
            _cursor = 0;
            IsOver = ++_shard == context.Shards.Length;
        }

        List<byte[]> keys = [];
        foreach (Entry entry in _entries)
        {
            if (isWanted(HashSlot.Of(entry.Key)))
                keys.Add(entry.Key.ToArray());
        }

        return keys;
    }
}
