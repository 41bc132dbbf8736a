using System.Collections.Concurrent;
using ActorKv.Keyspace;
using ActorKv.Node.Commands;
using ActorKv.Node.Ordering;
using ActorKv.Storage;
using ActorKv.Storage.Rdb;
using Akka.Actor;

namespace ActorKv.Node.Recovery;

/// <summary>Deals an RDB's keys out to the shards, in a bounded number of chunks.</summary>
internal sealed class KeyLoader : IRdbSink
{
    private const int ChunksPerShard = 8;

    private readonly StorageNode _node;
    private readonly string _path;
    private readonly long _expiredBefore;
    private readonly int _databases;
    private readonly BlockingCollection<LoadChunk> _pool = [];
    private readonly LoadChunk?[] _filling;
    private int _made;

    public KeyLoader(StorageNode node, string path, bool dropExpired)
    {
        (_node, _path, _databases) = (node, path, node.Environment.Settings.Databases);
        _expiredBefore = dropExpired ? node.Environment.NowMilliseconds : 0;
        _filling = new LoadChunk?[node.Shards.Count];
    }

    public void Add(in StoredValue value, long offset)
    {
        if (value.Database >= _databases)
            throw new DataFileException(FileProblem.Unsupported, _path, offset, $"it uses database {value.Database}; raise the databases setting");

        int newKeys = value.Continues ? 0 : 1;
        if (value.ExpiresAt != Expiry.Never && value.ExpiresAt < _expiredBefore)
        {
            _node.Status.KeysExpiredAtLoad += newKeys;
            return;
        }

        _node.Status.KeysLoaded += newKeys;
        ulong hash = Key.HashOf(value.Key);
        int shard = Key.ShardOf(hash, _filling.Length);
        LoadChunk chunk = _filling[shard] ??= Rent();
        chunk.Add(value, hash, offset);
        if (chunk.IsFull)
            Send(shard);
    }

    public void AddLibrary(ReadOnlySpan<byte> source, long offset) =>
        LibraryTransfer.LoadFromFile(_node.Shards.Shared.Scripts, source, _path, offset);

    /// <summary>Returns once the shards hold every key so far.</summary>
    public void Finish()
    {
        for (int shard = 0; shard < _filling.Length; shard++)
            Send(shard);
        for (; _made > 0; _made--)
            TakeBack();
    }

    private void Send(int shard)
    {
        if (_filling[shard] is { } chunk)
            _node.Sequencer.Shards[shard].Tell(chunk, ActorRefs.NoSender);
        _filling[shard] = null;
    }

    private LoadChunk Rent()
    {
        if (_made == ChunksPerShard * _filling.Length)
            return TakeBack();
        _made++;
        return new LoadChunk(_pool);
    }

    private LoadChunk TakeBack()
    {
        LoadChunk chunk = _pool.Take();
        return chunk.RepeatAt is { } offset
            ? throw new DataFileException(FileProblem.Damaged, _path, offset, "a key, or a member of it, is there twice")
            : chunk;
    }
}
