using System.Text.RegularExpressions;
using ActorKv.Commands.Tests;
using ActorKv.Node.Recovery;

namespace ActorKv.Crash.Tests.Harness;

/// <summary>A keyspace, as <see cref="KeyspaceDump"/> gives it.</summary>
internal sealed partial class DataState(List<string> lines)
{
    private readonly (string Line, long Expiry)[] _keys = [.. lines.Select(line => (line, ExpiryOf(line)))];

    public static DataState Empty { get; } = new([]);

    public IEnumerable<string> At(DateTimeOffset time) =>
        _keys.Where(key => key.Expiry > time.ToUnixTimeMilliseconds()).Select(key => key.Line);

    private static long ExpiryOf(string line) =>
        Expiry().Match(line) is { Success: true } found ? long.Parse(found.Groups[1].Value) : long.MaxValue;

    [GeneratedRegex(@"^\S+ \S+ (\d+) ")]
    private static partial Regex Expiry();
}

/// <summary>Gives the data after each prefix of a history, by running it with no actor, log or file.</summary>
internal static class Model
{
    /// <summary>The length of the longest prefix that gives this data. It must be at least <paramref name="floor"/>.</summary>
    public static int FindPrefix(IReadOnlyList<Unit> history, int floor, List<string> data, DateTimeOffset now)
    {
        if (history is [.., { After: null }])
            Run(history);

        IEnumerable<string> After(int length) => (length == 0 ? DataState.Empty : history[length - 1].After!).At(now);
        for (int length = history.Count; length >= 0; length--)
        {
            if (After(length).SequenceEqual(data))
                return length >= floor ? length : throw new BrokenPromise($"It holds {length} steps; {floor} were promised.");
        }

        IEnumerable<string> Differences(int length) =>
            data.Except(After(length)).Select(line => $"has {line}")
                .Concat(After(length).Except(data).Select(line => $"lacks {line}"));
        int nearest = Enumerable.Range(0, history.Count + 1).Reverse().MinBy(length => Differences(length).Count());
        IEnumerable<string> steps = history.Select((unit, at) =>
            $"{at + 1}: db {unit.Database} {string.Join("; ", unit.Commands.Select(command => string.Join(' ', command)))} => "
            + $"{unit.Reply}");
        IEnumerable<string> lines = Differences(nearest).Concat(steps).Select(line => line[..Math.Min(line.Length, 300)]);
        throw new BrokenPromise(
            $"It holds no prefix of its history. Against the first {nearest} steps it\n{string.Join('\n', lines)}");
    }

    public static void Run(IReadOnlyList<Unit> history)
    {
        using var server = new LocalServer([.. ReplayableCommands.Groups]);
        DataState state = DataState.Empty;
        foreach (Unit unit in history)
        {
            server.Aof.Clear();
            (server.Context.Database, server.Context.Now) = (unit.Database, unit.Time.ToUnixTimeMilliseconds());
            server.Pipeline(unit.Applied);
            state = unit.After ??= server.Aof.Count == 0 ? state : new DataState(KeyspaceDump.Of(server));
        }
    }
}

internal sealed class BrokenPromise(string message, Exception? cause = null) : Exception(message, cause);
