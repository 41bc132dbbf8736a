using ActorKv.Keyspace.Tables;

namespace ActorKv.Keyspace;

/// <summary>Receives each key of a snapshot once, on the thread that holds the shard.</summary>
internal interface ISnapshotSink
{
    /// <summary>A string or a small collection, whole.</summary>
    void Write(in StoredValue value);

    void Write(FrozenValue value);
}

/// <summary>
/// One shard as it was at a cut, with no copy made. The cut raises the shard's version; entries of an older version
/// are saved by a walk in short slices, or by a write that is about to change them, whichever comes first.
/// </summary>
internal sealed class ShardSnapshot
{
    private const int EntriesPerStep = 32;

    private readonly Shard _shard;
    private readonly Queue<TableWalk> _walks = new();
    private readonly List<Entry> _scratch = [];

    /// <summary>Makes the cut. The shard's previous snapshot must have ended.</summary>
    public ShardSnapshot(Shard shard, ISnapshotSink sink)
    {
        _shard = shard;
        shard.BeginVersion();
        foreach (Database database in shard.Databases)
        {
            if (database.Table is { } table)
                _walks.Enqueue(table.Walk = new TableWalk(table, database.Number, shard.Version, sink));
        }
    }

    /// <summary>Saves a few more keys. False once all are saved.</summary>
    public bool Advance()
    {
        if (_walks.TryPeek(out TableWalk? walk) && !walk.Advance(EntriesPerStep, _scratch))
        {
            _walks.Dequeue().End();
            if (_walks.Count == 0)
                _shard.CompleteVersion();
        }

        return _walks.Count > 0;
    }

    public void Abandon()
    {
        while (_walks.TryDequeue(out TableWalk? walk))
            walk.End();
    }
}
