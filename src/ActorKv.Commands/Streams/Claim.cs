using ActorKv.Keyspace.Streams;

namespace ActorKv.Commands.Streams;

/// <summary>
/// Gives entries to one consumer, and propagates them all as one XCLAIM that depends on no clock. With no count of
/// <paramref name="deliveries"/> given, each entry's rises by one unless only IDs are sent. One claim is open at a time.
/// </summary>
internal readonly struct Claim(NamedGroup named, Consumer consumer, long time, long? deliveries, bool justIds)
{
    private const int KeptIds = 4096;

    [ThreadStatic]
    private static List<StreamId>? _taken;

    [ThreadStatic]
    private static List<StreamId>? _dropped;

    public List<StreamId> Taken { get; } = Emptied(ref _taken);

    /// <summary>Entries that were pending but are no longer in the stream.</summary>
    public List<StreamId> Dropped { get; } = Emptied(ref _dropped);

    public void Take(StreamId id, long deliveriesSoFar)
    {
        named.Group.Assign(
            id, consumer, time, deliveries ?? (justIds ? deliveriesSoFar : StreamSummary.Increment(deliveriesSoFar)));
        Taken.Add(id);
    }

    public void Drop(StreamId id)
    {
        if (named.Group.Acknowledge(id))
            Dropped.Add(id);
    }

    public void Log(CommandContext context)
    {
        if (Dropped.Count > 0)
            context.Propagate("XACK"u8, 2L + Dropped.Count).With(named.Key).With(named.Group.Name).With(Dropped);
        if (Taken.Count == 0)
            return;

        bool logsJustIds = justIds || deliveries is not null;
        EffectWriter effect = context.Propagate(
            "XCLAIM"u8, 7L + Taken.Count + (deliveries is null ? 0 : 2) + (logsJustIds ? 1 : 0))
            .With(named.Key).With(named.Group.Name).With(consumer.Name).With(0).With(Taken).With("TIME"u8).With(time)
            .With("FORCE"u8);
        if (deliveries is { } count)
            effect.With("RETRYCOUNT"u8).With(count);
        if (logsJustIds)
            effect.With("JUSTID"u8);
    }

    private static List<StreamId> Emptied(ref List<StreamId>? ids)
    {
        if (ids is not { Capacity: <= KeptIds })
            ids = [];
        ids.Clear();
        return ids;
    }
}
