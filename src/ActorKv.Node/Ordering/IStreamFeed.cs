namespace ActorKv.Node.Ordering;

/// <summary>The way from finished batches to the replication stream.</summary>
internal interface IStreamFeed
{
    /// <summary>The stream's end and the database that is selected there; null unless the data is exactly that state.</summary>
    (long Offset, int Database)? ExactEnd { get; }

    /// <summary>The data has had a write that is not in the stream, as on a writable replica.</summary>
    void NoteOutsideWrite();

    /// <summary>
    /// Called by the journal, in the node's order. It sets <see cref="Durability.StreamEnd"/> if it adds bytes.
    /// </summary>
    void Take(Batch batch);

    /// <summary>The writes up to here are as durable as the policy asks, so replicas may have them.</summary>
    void Publish(long offset);

    /// <summary>True if the batch waits for replicas. The feed then calls <see cref="Batch.HandBack"/>.</summary>
    bool DefersReply(Batch batch);
}
