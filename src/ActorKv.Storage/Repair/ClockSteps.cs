namespace ActorKv.Storage.Repair;

/// <summary>Notices where an AOF's times go backwards, which means that the clock was wrong on one side of that place.</summary>
internal sealed class ClockSteps
{
    // Redis's times are whole seconds, from a clock that it reads only now and then.
    private const long Jitter = 1000;

    private long? _previous;
    private (long From, long To) _first;

    public long Count { get; private set; }

    public void See(long? time)
    {
        if (_previous - time > Jitter && Count++ == 0)
            _first = (_previous!.Value, time!.Value);
        _previous = time ?? _previous;
    }

    /// <summary>Null if there is no step.</summary>
    public string? Describe(string path) => Count == 0 ? null
        : $"The times in {path} go backwards{(Count == 1 ? "," : $" {Count} times, first")} from {Wording.Time(_first.From)} "
            + $"to {Wording.Time(_first.To)}, so the clock was wrong for a while.";
}
