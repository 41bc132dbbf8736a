namespace ActorKv.Node.Ordering;

/// <summary>
/// How far a batch's writes have got. The journal writes it. In a cluster that waits for replicas, the journal then hands the
/// batch to that wait, which may add an error.
/// </summary>
internal struct Durability
{
    /// <summary>The replication stream's offset after this batch's bytes; 0 if it has added none.</summary>
    public long StreamEnd;

    /// <summary>The end of the writes in the stream that this batch made or may have seen.</summary>
    public long SeenEnd;

    /// <summary>The error reply for its writes, if the AOF or enough replicas could not take them.</summary>
    public string? Error;

    /// <summary>The error reply for its reads, if a failover may undo what they saw.</summary>
    public string? ReadError;
}
