namespace ActorKv.Hosting.Gateway;

/// <summary>The recent rates of commands and bytes, from samples of their totals. Any thread may use it.</summary>
internal sealed class TrafficMeter(TimeProvider clock)
{
    private const int Samples = 17;

    private readonly Lock _gate = new();
    private readonly Queue<(long At, long Commands, long BytesIn, long BytesOut)> _samples = new();

    public void Sample(long commands, long bytesIn, long bytesOut)
    {
        lock (_gate)
        {
            if (_samples.Count == Samples)
                _samples.Dequeue();
            _samples.Enqueue((clock.GetTimestamp(), commands, bytesIn, bytesOut));
        }
    }

    public void Reset()
    {
        lock (_gate)
            _samples.Clear();
    }

    public (double Commands, double BytesIn, double BytesOut) PerSecond()
    {
        lock (_gate)
        {
            if (_samples.Count < 2)
                return default;
            var (first, last) = (_samples.Peek(), _samples.Last());
            double seconds = clock.GetElapsedTime(first.At, last.At).TotalSeconds;
            return ((last.Commands - first.Commands) / seconds, (last.BytesIn - first.BytesIn) / seconds,
                (last.BytesOut - first.BytesOut) / seconds);
        }
    }
}
