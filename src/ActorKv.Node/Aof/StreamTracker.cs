using ActorKv.Node.Ordering;
using ActorKv.Storage.Aof;

namespace ActorKv.Node.Aof;

/// <summary>Passes the journal's batches to the replication stream, and knows the data's place in it between them.</summary>
internal sealed class StreamTracker(TimeProvider clock)
{
    // Pings and published messages move the offset without a write. A mark for each would grow an idle AOF quickly.
    private const long MostUnnotedBytes = 64 << 10;

    private static readonly TimeSpan IdleInterval = TimeSpan.FromSeconds(5);

    private IStreamFeed? _feed;
    private string _history = "";
    private long? _lastIdleNote;

    /// <summary>Null if no offset describes the data.</summary>
    public StreamPlace? Place => _feed?.ExactEnd is var (offset, database) ? new StreamPlace(_history, offset, database) : null;

    public void Track(IStreamFeed? feed, string history) => (_feed, _history) = (feed, history);

    public void Take(Batch batch)
    {
        batch.Admission.Feed?.Take(batch);
        if (batch.Admission.MayWriteOutsideStream && batch.HasEffects)
            _feed?.NoteOutsideWrite();
    }

    /// <summary>Has the frames say the present place, with a mark if no frame is open.</summary>
    public void Note(FrameBuilder frames, long time)
    {
        frames.Reach(Place);
        if (frames.NeedsNote)
            frames.Mark(time);
    }

    /// <summary>The same for a tick, if it is worth a mark. With no stream, the AOF keeps the place that it had.</summary>
    public void NoteIfDue(FrameBuilder frames, long time, bool isLast)
    {
        if (_feed is null)
            return;
        frames.Reach(Place);
        bool isDue = isLast || _lastIdleNote is not { } last || clock.GetElapsedTime(last) >= IdleInterval
            || !(Place?.Offset - frames.Noted?.Offset < MostUnnotedBytes);
        if (!frames.NeedsNote || !isDue)
            return;
        _lastIdleNote = clock.GetTimestamp();
        frames.Mark(time);
    }
}
