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

    /// <summary>Adds the expired entries of the next segment that is due, which the caller must remove. False at the end of a lap.</summary>
    public bool Advance(EntryIndex index, long now, List<Slot> expired)
    {
        while (_cursor < EntryIndex.End)
        {
            Segment segment = index.SegmentOf((uint)_cursor);
            _cursor = index.NextSegment(_cursor);
            bool due = segment.EarliestExpiry < now;
            if (due)
                Examine(segment, now, expired);
            _earliestThisLap = Math.Min(_earliestThisLap, segment.EarliestExpiry);
            if (due)
                return true;
        }

        (_cursor, _earliest, _earliestThisLap) = (0, _earliestThisLap, long.MaxValue);
        return false;
    }

    private static void Examine(Segment segment, long now, List<Slot> expired)
    {
        long earliest = long.MaxValue;
        foreach (ref Slot slot in segment.Slots)
        {
            if (!slot.Entry.Exists || !slot.Entry.HasExpiry)
                continue;
            if (slot.Entry.HasExpired(now))
                expired.Add(slot);
            else
                earliest = Math.Min(earliest, slot.Entry.ExpiresAt);
        }

        segment.EarliestExpiry = earliest;
    }
}
