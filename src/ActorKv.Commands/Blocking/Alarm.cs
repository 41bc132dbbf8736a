namespace ActorKv.Commands.Blocking;

/// <summary>
/// Ends every wait whose length a client has given. The system's timers count coarse ticks, so they fire a few
/// milliseconds early, and they reach only 49 days. An alarm therefore reads the clock whenever its timer fires, and sets
/// it again for what is left.
/// </summary>
internal sealed class Alarm : IDisposable
{
    private const long LongestTimer = int.MaxValue;

    private readonly CancellationTokenSource _rung = new();
    private readonly CancellationTokenRegistration _interruption;
    private readonly TimeProvider _clock;
    private readonly ITimer? _timer;
    private readonly long _startedAt;
    private readonly long _milliseconds;

    /// <param name="milliseconds">0 is for ever, as in a command.</param>
    /// <param name="interruption">Rings it at once.</param>
    public Alarm(TimeProvider clock, long milliseconds, CancellationToken interruption = default)
    {
        _clock = clock;
        _startedAt = clock.GetTimestamp();
        _milliseconds = milliseconds;
        _interruption = interruption.Register(_rung.Cancel);
        if (milliseconds == 0)
            return;
        _timer = clock.CreateTimer(_ => RingIfDue(), null, Timeout.InfiniteTimeSpan, Timeout.InfiniteTimeSpan);
        RingIfDue();
    }

    /// <summary>Cancelled when the alarm rings.</summary>
    public CancellationToken Token => _rung.Token;

    /// <summary>Rounded up.</summary>
    public long MillisecondsLeft => _milliseconds - (_clock.GetElapsedTime(_startedAt).Ticks / TimeSpan.TicksPerMillisecond);

    /// <summary>Holds the calling thread.</summary>
    public static void Sleep(TimeProvider clock, long milliseconds)
    {
        if (milliseconds <= 0)
            return;
        using var alarm = new Alarm(clock, milliseconds);
        using var rung = new ManualResetEventSlim();
        using CancellationTokenRegistration waking = alarm.Token.Register(rung.Set);
        rung.Wait();
    }

    /// <summary>The token's source holds no resource, and is left for a timer that has just fired to cancel.</summary>
    public void Dispose()
    {
        _timer?.Dispose();
        _interruption.Unregister();
    }

    private void RingIfDue()
    {
        if (MillisecondsLeft is > 0 and long left)
            _timer!.Change(TimeSpan.FromMilliseconds(Math.Min(left, LongestTimer)), Timeout.InfiniteTimeSpan);
        else
            _rung.Cancel();
    }
}
