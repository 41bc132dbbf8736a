using ActorKv.Commands;
using ActorKv.Node.Recovery;
using ActorKv.Testing.Comparison;

namespace ActorKv.Crash.Tests.Harness;

/// <summary>One step of a history, which a crash keeps or loses whole: a command, or a transaction of several.</summary>
internal sealed class Unit(params string[][] commands)
{
    private static readonly HashSet<string> MayBlock = ReplayableCommands.Groups.SelectMany(group => group.Commands)
        .Where(command => command.Has(Traits.Blocking)).Select(command => command.Name)
        .ToHashSet(StringComparer.OrdinalIgnoreCase);

    public string[][] Commands => commands;

    public int Database { get; set; }

    public DateTimeOffset Time { get; set; }

    /// <summary>For a transaction, the reply to EXEC.</summary>
    public Reply? Reply { get; set; }

    /// <summary>The data after it, once <see cref="Model"/> has worked that out.</summary>
    public DataState? After { get; set; }

    /// <summary>Outside a transaction, a command that may block would split its pipeline, and let another client's in.</summary>
    public string[][] Requests =>
        commands is [[var name, ..]] && !MayBlock.Contains(name) ? commands : [["MULTI"], .. commands, ["EXEC"]];

    public bool EndsBatch => commands.Any(command => command[0].StartsWith("FLUSH", StringComparison.Ordinal));

    public bool IsNotDurable => HasError("MISCONF This write is not durable");

    /// <summary>A script may pass the refusal of its writes on inside its reply.</summary>
    public bool IsRefused =>
        !IsNotDurable && (HasError("EXECABORT") || $"{Reply}".Contains("-MISCONF", StringComparison.Ordinal));

    /// <summary>Where only its scripts were refused, the rest of a transaction ran, and PFCOUNT may have changed a key.</summary>
    public IEnumerable<string[]> Applied => !IsRefused ? commands
        : Reply!.IsError ? []
        : commands.Where(command => command[0].Equals("PFCOUNT", StringComparison.OrdinalIgnoreCase));

    public static Unit Of(params object[] args) => new(RespServerExtensions.Words(args));

    public static Unit Roll(Dice dice) => dice.Between(0, 9) switch
    {
        0 => new([.. Enumerable.Range(0, dice.Between(2, 5)).Select(_ => Probe(dice))]),

        // Keys enough to span the shards, and a value that spans sectors.
        1 => new(
            ["INCR", "count"],
            ["MSET", .. Enumerable.Range(0, 4).SelectMany(key => new[] { $"spread:{key}", $"{dice.Between(0, 9999)}" })],
            ["SET", "long", new string(dice.Pick('a', 'b', 'c'), dice.Between(1, 1500))]),

        // The clock moves in steps of 100 ms, so it never stands exactly on one of these times.
        2 => Of("PEXPIRE", dice.Key(dice.Pick("string", "list", "hash", "set", "zset")), 50 + (100 * dice.Between(0, 9))),
        3 => Of("SET", dice.Key("string"), dice.Between(0, 9999), dice.Maybe("PX", 50 + (100 * dice.Between(0, 9)))),
        _ => new(Probe(dice)),
    };

    private static string[] Probe(Dice dice) =>
        (dice.OneIn(6) ? FieldExpiryProbes.Roll(dice) : dice.Pick(Differential.AllSources).Roll(dice)).Args;

    private bool HasError(string start) =>
        Reply is { IsError: true, Text: var text } && text.StartsWith(start, StringComparison.Ordinal);
}
