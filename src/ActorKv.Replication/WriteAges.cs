namespace ActorKv.Replication;

/// <summary>
/// Turns a replica's offset into a time. It notes where the stream's writes end each second, and forgets each note once
/// the replica has confirmed it. The oldest note then tells how far behind the replica is, however often it answers.
/// </summary>
internal sealed class WriteAges(TimeProvider clock)
{
    private const int MostNotes = 3600;

    private readonly Lock _gate = new();
    private readonly Queue<(long Offset, long At)> _notes = new();

    public void Note(long writesEnd, long confirmed)
    {
        lock (_gate)
        {
            Forget(confirmed);
            if (writesEnd > confirmed && _notes.Count < MostNotes)
                _notes.Enqueue((writesEnd, clock.GetTimestamp()));
        }
    }

    /// <summary>The age of the oldest write after an offset; zero if there is none.</summary>
    public TimeSpan OldestAfter(long confirmed)
    {
        lock (_gate)
        {
            Forget(confirmed);
            return _notes.TryPeek(out var oldest) ? clock.GetElapsedTime(oldest.At) : TimeSpan.Zero;
        }
    }

    private void Forget(long confirmed)
    {
        while (_notes.TryPeek(out var oldest) && oldest.Offset <= confirmed)
            _notes.Dequeue();
    }
}
