namespace ActorKv.Storage.Repair;

/// <summary>How start-up and the tools alike write times and counts.</summary>
internal static class Wording
{
    public static string? Time(long? time) =>
        time is { } known ? $"{DateTimeOffset.FromUnixTimeMilliseconds(known):yyyy-MM-dd'T'HH:mm:ss.fff'Z'}" : null;

    public static string Range(long? from, long? to) => from == to ? $"at {Time(from)}" : $"from {Time(from)} to {Time(to)}";

    public static string Count(long count, string noun) => $"{count} {noun}{(count == 1 ? "" : "s")}";
}
