using System.Collections.Concurrent;
using ActorKv.Keyspace;
using ActorKv.Resp;
using Akka.Actor;

namespace ActorKv.Node.Snapshots;

/// <summary>One snapshot's place in the order, and what its shards and its writer share.</summary>
internal sealed class SnapshotCut(SnapshotJob job, IActorRef writer) : INoSerializationVerificationNeeded
{
    public SnapshotJob Job => job;

    public IActorRef Writer => writer;

    /// <summary>Unix milliseconds; set by the sequencer.</summary>
    public long Time { get; set; }

    public ConcurrentQueue<ByteBuffer> SpareBuffers { get; } = new();
}

/// <summary>Some of one shard's keys: encoded bytes, and large collections that the writer encodes itself.</summary>
internal sealed record SnapshotChunk(ShardCapture Source, ByteBuffer Bytes, List<FrozenValue> Frozen, long Weight, bool IsLast)
    : INoSerializationVerificationNeeded;
