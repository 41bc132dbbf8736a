namespace ActorKv.Keyspace.Tables;

/// <summary>
/// Finds expired keys that nobody asks for. Each segment knows a time before which none of its keys expires, so a
/// sweep reads only segments that are due, and an expiring key costs no memory beyond its time.
/// </summary>
internal sealed class ExpirySweep
{
    private long _cursor;
    private long _earliest = long.MaxValue;
    private long _earliestThisLap = long.MaxValue;

    public bool IsDue(long now) => _earliest < now;

    public void Expect(Segment segment, long expiresAt)
    {
        segment.EarliestExpiry = Math.Min(segment.EarliestExpiry, expiresAt);
        _earliest = Math.Min(_earliest, expiresAt);
        _earliestThisLap = Math.Min(_earliestThisLap, expiresAt);
    }

    /// <summary>
    /// Adds the entries of the next segment that have expired or have expired fields. The caller must remove each, or
    /// <see cref="Expect"/> it again. False at the end of a lap.
    /// </summary>
    public bool Advance(KeyTable table, long now, List<Slot> expired)
    {
        EntryIndex index = table.Index;
        while (_cursor < EntryIndex.End)
        {
            Segment segment = index.SegmentOf((uint)_cursor);
            _cursor = index.NextSegment(_cursor);
            bool due = segment.EarliestExpiry < now;
            if (due)
                Examine(table, segment, now, expired);
            _earliestThisLap = Math.Min(_earliestThisLap, segment.EarliestExpiry);
            if (due)
                return true;
        }

        _cursor = 0;
        _earliest = _earliestThisLap;
        _earliestThisLap = long.MaxValue;
        return false;
    }

    private static void Examine(KeyTable table, Segment segment, long now, List<Slot> expired)
    {
        long earliest = long.MaxValue;
        foreach (ref Slot slot in segment.Slots)
        {
            if (!slot.Entry.Exists)
                continue;
            long keyTime = slot.Entry.HasExpiry ? slot.Entry.ExpiresAt : long.MaxValue;
            long fieldTime = slot.Entry.Kind == ValueKind.ExpiringHash ? table.EarliestFieldOf(slot.Entry) : long.MaxValue;
            if (keyTime < now || fieldTime < now)
                expired.Add(slot);
            if (keyTime >= now)
                earliest = Math.Min(earliest, fieldTime < now ? keyTime : Math.Min(keyTime, fieldTime));
        }

        segment.EarliestExpiry = earliest;
    }
}
