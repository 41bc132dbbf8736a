using ActorKv.Node.Memory;

namespace ActorKv.Node.Ordering;

/// <summary>The terms on which a batch runs. The sequencer decides them all at once, as it gives the batch its place.</summary>
internal readonly record struct Admission
{
    /// <summary>The place in the journal's order; 0 if the batch does not pass the journal.</summary>
    public long Number { get; init; }

    /// <summary>The time that all its commands see, in Unix milliseconds.</summary>
    public long Now { get; init; }

    /// <summary>The shards that take part, one bit each: those of the plan, or all.</summary>
    public ulong Shards { get; init; }

    /// <summary>The last of those shards to reach the batch runs all its steps.</summary>
    public bool IsMultiShard { get; init; }

    /// <summary>It holds every shard, so that it can serve clients that are blocked on the keys it changes.</summary>
    public bool ServesWaiters { get; init; }

    /// <summary>The limit that it runs under, if there is one.</summary>
    public MemoryLimit? MemoryLimit { get; init; }

    public long ReservedBytes { get; init; }

    /// <summary>It holds every shard, so that it can make room before each request.</summary>
    public bool MindsMemory { get; init; }

    /// <summary>It is no replay, and runs on a replica, so it must leave expired keys to the primary.</summary>
    public bool IsOnReplica { get; init; }

    /// <summary>It runs on a replica, and may make changes that the primary knows nothing of.</summary>
    public bool MayWriteOutsideStream { get; init; }

    /// <summary>Its writes were planned before the node became a read-only replica.</summary>
    public bool RefusesWrites { get; init; }

    /// <summary>It runs between the loader's batches, and so must neither expire nor evict a key.</summary>
    public bool IsDuringLoad { get; init; }

    /// <summary>Null while there is no replication stream.</summary>
    public IStreamFeed? Feed { get; init; }
}
