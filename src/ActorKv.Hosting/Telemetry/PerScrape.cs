namespace ActorKv.Hosting.Telemetry;

/// <summary>
/// A value that several instruments share, built once for each scrape. Nothing announces a scrape, but it asks every
/// instrument once, on one thread. So an instrument that asks again shows that the next scrape has begun.
/// </summary>
internal sealed class PerScrape<T>(Func<T> build)
{
    private readonly ThreadLocal<(T Value, HashSet<string> Readers)?> _scrape = new();

    public T ReadFor(string instrument)
    {
        if (_scrape.Value is { } scrape && scrape.Readers.Add(instrument))
            return scrape.Value;
        T value = build();
        _scrape.Value = (value, [instrument]);
        return value;
    }
}
