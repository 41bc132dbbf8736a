namespace ActorKv.Keyspace.Streams;

/// <summary>A reader in a group. Pending entries name it by its number, so that their pages hold no references.</summary>
internal sealed class Consumer(byte[] name, long number)
{
    public const long NeverActive = -1;

    public byte[] Name => name;

    public long Number => number;

    /// <summary>When it last asked for entries, in Unix milliseconds.</summary>
    public long SeenAt { get; set; }

    /// <summary>When it was last given one.</summary>
    public long ActiveAt { get; set; } = NeverActive;

    public IdList<StreamId> Pending { get; } = new(StreamPart.Owned);
}

/// <summary>How far a group has read, and its pending entries. Each is in the group's list, and by ID in its owner's.</summary>
internal sealed class ConsumerGroup(LargeStream stream, byte[] name)
{
    private const int Overhead = 384;
    private const int PendingBytes = 72;

    private readonly Dictionary<long, Consumer> _byNumber = [];
    private long _latestNumber;

    public byte[] Name => name;

    /// <summary>About how much memory it takes.</summary>
    public long Bytes { get; private set; } = Overhead + name.Length;

    public StreamId LastDelivered { get; set; }

    /// <summary>May be <see cref="StreamSummary.Unknown"/>.</summary>
    public long EntriesRead { get; set; }

    public IdList<PendingEntry> Pending { get; } = new(StreamPart.Pending);

    public NameTable<Consumer> Consumers { get; } = new();

    public Consumer OwnerOf(in PendingEntry entry) => _byNumber[entry.Owner];

    /// <summary>The name must be free.</summary>
    public Consumer AddConsumer(ReadOnlySpan<byte> consumerName, long now)
    {
        var consumer = new Consumer(consumerName.ToArray(), ++_latestNumber) { SeenAt = now };
        Consumers.Add(consumer.Name, consumer);
        _byNumber.Add(consumer.Number, consumer);
        Grow(Overhead + consumerName.Length);
        return consumer;
    }

    /// <summary>Its pending entries go with it.</summary>
    public void RemoveConsumer(Consumer consumer)
    {
        foreach (StreamId id in consumer.Pending.From(StreamId.Zero))
            Pending.Remove(id);
        Consumers.Remove(consumer.Name);
        _byNumber.Remove(consumer.Number);
        Grow(-(Overhead + consumer.Name.Length + (PendingBytes * consumer.Pending.Count)));
    }

    /// <summary>Makes an entry pending for a consumer, whoever had it before.</summary>
    public void Assign(StreamId id, Consumer consumer, long deliveredAt, long deliveries)
    {
        Consumer? owner = Pending.TryGet(id, out PendingEntry before) ? OwnerOf(before) : null;
        Pending.Put(new PendingEntry(id, deliveredAt, deliveries, consumer.Number));
        if (owner == consumer)
            return;
        owner?.Pending.Remove(id);
        consumer.Pending.Put(id);
        Grow(owner is null ? PendingBytes : 0);
    }

    /// <summary>False if the entry was not pending.</summary>
    public bool Acknowledge(StreamId id)
    {
        if (!Pending.TryGet(id, out PendingEntry entry))
            return false;
        Pending.Remove(id);
        OwnerOf(entry).Pending.Remove(id);
        Grow(-PendingBytes);
        return true;
    }

    public void Freeze(Queue<ReadOnlyMemory<byte>> runs)
    {
        runs.Enqueue(StreamRuns.Make(StreamPart.Group,
            new GroupRecord(LastDelivered, EntriesRead, Pending.Count, Consumers.Count), name));
        Pending.Freeze(runs);
        foreach (Consumer consumer in Consumers.InOrder())
        {
            var record = new ConsumerRecord(consumer.Number, consumer.SeenAt, consumer.ActiveAt, consumer.Pending.Count);
            runs.Enqueue(StreamRuns.Make(StreamPart.Consumer, record, consumer.Name));
            consumer.Pending.Freeze(runs);
        }
    }

    /// <summary>Consumers are numbered afresh, so a pending entry learns its owner only when that consumer's IDs arrive.</summary>
    public void Load(ReadOnlySpan<byte> run)
    {
        switch (StreamRuns.PartOf(run))
        {
            case StreamPart.Pending:
                foreach (PendingEntry entry in StreamRuns.Records<PendingEntry>(run))
                    Pending.Put(entry);
                break;
            case StreamPart.Consumer:
                ConsumerRecord record = StreamRuns.Record<ConsumerRecord>(run);
                AddConsumer(StreamRuns.NameAfter<ConsumerRecord>(run), record.SeenAt).ActiveAt = record.ActiveAt;
                break;
            case StreamPart.Owned:
                foreach (StreamId id in StreamRuns.Records<StreamId>(run))
                {
                    Pending.TryGet(id, out PendingEntry entry);
                    Pending.Put(entry with { Owner = _latestNumber });
                    _byNumber[_latestNumber].Pending.Put(id);
                    Grow(PendingBytes);
                }

                break;
        }
    }

    private void Grow(long bytes)
    {
        Bytes += bytes;
        stream.GroupBytes += bytes;
    }
}
