namespace ActorKv.Hosting.Telemetry;

/// <summary>Figures as the status page writes them.</summary>
internal static class Readable
{
    public static string Count(long count, string noun) => $"{count:N0} {noun}{(count == 1 ? "" : "s")}";

    public static string Size(double bytes)
    {
        int unit = bytes < 1024 ? 0 : Math.Min(6, (int)Math.Log2(bytes) / 10);
        return unit == 0 ? $"{bytes:0} B" : $"{bytes / Math.Pow(1024, unit):0.#} {" KMGTPE"[unit]}B";
    }

    public static string Span(TimeSpan span) => span.TotalSeconds switch
    {
        < 1 => $"{Math.Max(1, span.TotalMilliseconds):0} ms",
        < 120 => $"{span.TotalSeconds:0} s",
        < 7200 => $"{span.TotalMinutes:0} min",
        < 172_800 => $"{span.TotalHours:0} h",
        _ => $"{span.TotalDays:0} days",
    };

    public static string Percent(double share) => $"{Math.Floor(100 * share)}%";

    /// <summary>Exact, so that <c>actorkv restore --to-time</c> takes it as it is.</summary>
    public static string Time(long milliseconds) =>
        $"{DateTimeOffset.FromUnixTimeMilliseconds(milliseconds):yyyy-MM-dd'T'HH:mm:ss.fff'Z'}";
}
