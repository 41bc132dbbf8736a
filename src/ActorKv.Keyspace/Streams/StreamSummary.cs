namespace ActorKv.Keyspace.Streams;

/// <summary>A stream's counters, and what they tell of how far a group has read. An empty stream's first ID is zero.</summary>
internal readonly record struct StreamSummary(
    long Length, StreamId FirstId, StreamId LastId, StreamId MaxDeletedId, long EntriesAdded, long Pages, long Groups)
{
    /// <summary>Stands for a count of entries read that deletions have made impossible to know.</summary>
    public const long Unknown = -1;

    private bool HasGaps => MaxDeletedId != StreamId.Zero && MaxDeletedId >= FirstId;

    /// <summary>A client can set a counter to any value, and one that wrapped round could not be written as a command.</summary>
    public static long Increment(long counter) => counter == long.MaxValue ? counter : counter + 1;

    /// <summary>How many entries have ever been added up to and including an ID. It is known only at the stream's ends.</summary>
    public long AddedUpTo(StreamId id)
    {
        if (EntriesAdded == 0 || id == LastId || (Length == 0 && id < LastId))
            return EntriesAdded;
        if (id > LastId || id > FirstId || HasGaps)
            return Unknown;
        return EntriesAdded - Length + (id == FirstId ? 1 : 0);
    }

    /// <summary>A group's count of entries read, once it has read one more.</summary>
    public long AfterReading(StreamId id, long entriesRead) =>
        CanCountFrom(id, entriesRead) ? Increment(entriesRead) : AddedUpTo(id);

    /// <summary>How many entries a group has yet to read, if that can be known.</summary>
    public long? Lag(StreamId lastDelivered, long entriesRead)
    {
        long read = EntriesAdded != 0 && CanCountFrom(lastDelivered, entriesRead) ? entriesRead : AddedUpTo(lastDelivered);
        return read == Unknown ? null : EntriesAdded - read;
    }

    private bool CanCountFrom(StreamId id, long entriesRead) =>
        entriesRead != Unknown && !(Length > 0 && HasGaps && id <= MaxDeletedId);
}
