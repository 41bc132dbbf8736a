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

        string? difference = data.Except(After(floor)).Concat(After(floor).Except(data)).FirstOrDefault();
        throw new BrokenPromise($"It holds no prefix of its history. One difference from step {floor}: {difference}");
    }

    public static void Run(IReadOnlyList<Unit> history)
    {
        using var server = new LocalServer([.. LoggedCommands.Groups]);
        DataState state = DataState.Empty;
        foreach (Unit unit in history)
        {
            server.Log.Clear();
            (server.Context.Database, server.Context.Now) = (unit.Database, unit.Time.ToUnixTimeMilliseconds());
            if (!unit.IsRefused)
                server.Pipeline(unit.Commands);
            state = unit.After ??= server.Log.Count == 0 ? state : new DataState(KeyspaceDump.Of(server));
        }
    }
}

internal sealed class BrokenPromise(string message, Exception? cause = null) : Exception(message, cause);
