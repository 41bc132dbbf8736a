using System.Collections.Concurrent;
using System.Runtime.InteropServices;
using ActorKv.Keyspace;
using ActorKv.Resp;
using Akka.Actor;

namespace ActorKv.Node.Recovery;

/// <summary>Keys from a file for one shard. Once loaded, the chunk goes back to its pool.</summary>
internal sealed class LoadChunk(BlockingCollection<LoadChunk> pool) : INoSerializationVerificationNeeded
{
    private const int FullSize = 128 << 10;
    private const int PrefetchDistance = 8;

    private readonly Operation _operation = new() { Origin = Origin.File };
    private readonly ByteBuffer _bytes = new();
    private readonly List<Record> _records = [];

    public bool IsFull => _bytes.Length + (16 * _records.Count) >= FullSize;

    /// <summary>The file offset of a key that came twice, or that repeats a member.</summary>
    public long? RepeatAt { get; private set; }

    public void Add(in StoredValue value, ulong keyHash, long offset)
    {
        _records.Add(new Record(keyHash, offset, value.ExpiresAt, value.Database, value.Key.Length, value.Bytes.Length, value.Count, value.Kind, value.Continues));
        _bytes.Append(value.Key);
        _bytes.Append(value.Bytes);
    }

    public void LoadInto(Shard shard, long now)
    {
        _operation.Now = now;
        shard.Operation = _operation;
        ReadOnlySpan<Record> records = CollectionsMarshal.AsSpan(_records);
        for (int i = 0, at = 0; i < records.Length; i++)
        {
            if (i + PrefetchDistance < records.Length)
                shard.Databases[records[i + PrefetchDistance].Database].PrefetchSlot(records[i + PrefetchDistance].KeyHash);

            ref readonly Record record = ref records[i];
            var key = new Key(new ArraySegment<byte>(_bytes.Array, at, record.KeyLength), record.KeyHash);
            var value = new StoredValue
            {
                Database = record.Database,
                Key = key.Bytes,
                Kind = record.Kind,
                ExpiresAt = record.ExpiresAt,
                Bytes = _bytes.Array.AsSpan(at + record.KeyLength, record.Length),
                Count = record.Count,
                Continues = record.Continues,
            };
            Cell cell = shard.Databases[record.Database].Open(key);
            if (!ValueLoader.Load(ref cell, value))
                RepeatAt ??= record.Offset;
            at += record.KeyLength + record.Length;
        }

        shard.UpdateTally();
        _records.Clear();
        _bytes.Clear(keep: 4 * FullSize);
        pool.Add(this);
    }

    private readonly record struct Record(
        ulong KeyHash, long Offset, long ExpiresAt, int Database, int KeyLength, int Length, int Count, ValueKind Kind, bool Continues);
}
