namespace ActorKv.Node.Ordering;

/// <summary>
/// What came of running a batch, beside the replies and effects in its parts. Whoever runs a step writes it. Shards may do so
/// side by side, because a flag only ever goes from false to true.
/// </summary>
internal struct BatchOutcome
{
    public bool HasErrors;
    public bool HasRefusals;
    public bool HasDeliveries;
    public bool FlushedAll;

    /// <summary>Its replies outgrew the budget and are gone, so its client must be closed. Its writes still run.</summary>
    public bool LostReplies;

    /// <summary>The step of an EXEC that a watched key stopped.</summary>
    public int? AbortedTransaction;
}
