namespace ActorKv.Node.Ordering;

/// <summary>The way from finished batches to the replication stream.</summary>
internal interface IStreamFeed
{
    /// <summary>Called by the journal, in the node's order. It sets <see cref="Durability.StreamEnd"/> if it adds bytes.</summary>
    void Take(Batch batch);

    /// <summary>The writes up to here are as durable as the policy asks, so replicas may have them.</summary>
    void Publish(long offset);

    /// <summary>True if the batch waits for replicas. The feed then calls <see cref="Batch.HandBack"/>.</summary>
    bool DefersReply(Batch batch);
}
