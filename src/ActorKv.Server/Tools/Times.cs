using System.Globalization;
using System.Text.RegularExpressions;

namespace ActorKv.Server.Tools;

/// <summary>Times on the command line and in reports. Inside they are Unix milliseconds.</summary>
internal static partial class Times
{
    private static readonly long Latest = DateTimeOffset.MaxValue.ToUnixTimeMilliseconds();

    /// <summary>A time without a zone is UTC, as every printed time is. What is finer than a millisecond is dropped.</summary>
    public static long? Parse(string text)
    {
        if (decimal.TryParse(text, NumberStyles.AllowDecimalPoint, CultureInfo.InvariantCulture, out decimal seconds))
            return seconds <= Latest / 1000 ? (long)(seconds * 1000) : null;

        // The parser alone would take 01/02/2026 too, and guess which is the month.
        return Iso8601().IsMatch(text)
            && DateTimeOffset.TryParse(text.Replace(',', '.'), CultureInfo.InvariantCulture, DateTimeStyles.AssumeUniversal, out var time)
            ? time.ToUnixTimeMilliseconds()
            : null;
    }

    public static string? Format(long? time) =>
        time is { } known ? $"{DateTimeOffset.FromUnixTimeMilliseconds(known):yyyy-MM-dd'T'HH:mm:ss.fff'Z'}" : null;

    public static string Range(long? from, long? to) => from == to ? $"at {Format(from)}" : $"from {Format(from)} to {Format(to)}";

    [GeneratedRegex(@"^\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d([.,]\d+)?)?(Z|[+-]\d\d(:?\d\d)?)?)?$", RegexOptions.IgnoreCase)]
    private static partial Regex Iso8601();
}
