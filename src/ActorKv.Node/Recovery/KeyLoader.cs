using System.Collections.Concurrent;
using ActorKv.Commands.Scripting;
using ActorKv.Keyspace;
using ActorKv.Node.Commands;
using ActorKv.Storage;
using ActorKv.Storage.Rdb;
using Akka.Actor;

namespace ActorKv.Node.Recovery;

internal sealed class KeyCounts
{
    public long Loaded { get; set; }

    public long Expired { get; set; }
}

/// <summary>Deals an RDB's keys out to the shards, in a bounded number of chunks.</summary>
internal sealed class KeyLoader(
    NodeEnvironment environment, IActorRef[] shards, ScriptHost scripts, KeyCounts counts, string path, bool dropExpired)
    : IRdbSink
{
    private const int ChunksPerShard = 8;

    private readonly long _expiredBefore = dropExpired ? environment.NowMilliseconds : 0;
    private readonly int _databases = environment.Settings.Databases;
    private readonly BlockingCollection<LoadChunk> _pool = [];
    private readonly LoadChunk?[] _filling = new LoadChunk?[shards.Length];
    private int _made;

    public void Add(in StoredValue value, long offset)
    {
        if (value.Database >= _databases)
            throw new DataFileException(FileProblem.Unsupported, path, offset, $"it uses database {value.Database}; raise the databases setting");

        int newKeys = value.Continues ? 0 : 1;
        if (value.ExpiresAt != Expiry.Never && value.ExpiresAt < _expiredBefore)
        {
            counts.Expired += newKeys;
            return;
        }

        counts.Loaded += newKeys;
        ulong hash = Key.HashOf(value.Key);
        int shard = Key.ShardOf(hash, _filling.Length);
        LoadChunk chunk = _filling[shard] ??= Rent();
        chunk.Add(value, hash, offset);
        if (chunk.IsFull)
            Send(shard);
    }

    public void AddLibrary(ReadOnlySpan<byte> source, long offset) =>
        LibraryTransfer.LoadFromFile(scripts, source, path, offset);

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
            shards[shard].Tell(chunk, ActorRefs.NoSender);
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
            ? throw new DataFileException(FileProblem.Damaged, path, offset, "a key, or a member of it, is there twice")
            : chunk;
    }
}
