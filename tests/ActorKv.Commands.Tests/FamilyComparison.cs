using ActorKv.Testing.Comparison;

namespace ActorKv.Commands.Tests;

/// <summary>Holds a family's commands against a real Redis.</summary>
internal static class FamilyComparison
{
    private const int Rounds = 4;
    private const int ProbesPerRound = 1000;

    private static readonly Probe[] OneOfEachKind =
    [
        new("SET", "string:0", "text"),
        new("RPUSH", "list:0", "2", "1"),
        new("HSET", "hash:0", "w1", "1"),
        new("SADD", "set:0", "1", "2"),
        new("ZADD", "zset:0", "1", "w1"),
    ];

    /// <summary>In RESP2 and in RESP3: the replies are Redis's, so is the data, and the AOF replays to that data.</summary>
    public static void Run(IProbeSource source, int seed, params CommandGroup[] extraGroups)
    {
        using var directory = new TempDirectory();
        using var redis = ServerProcess.Redis(directory.Path);
        var dice = new Dice(seed);
        foreach (int protocol in new[] { 2, 3 })
            Compare(redis, [.. DataCommands.Groups.Union(extraGroups)], protocol, source, dice, $"seed {seed}, RESP{protocol}");
    }

    private static void Compare(
        ServerProcess redis, CommandGroup[] groups, int protocol, IProbeSource source, Dice dice, string label)
    {
        using RespConnection client = redis.Connect(), inspector = redis.Connect();
        using var local = new LocalServer(groups);
        client.Must("FLUSHALL");
        client.Must("HELLO", protocol);

        for (int round = 0; round < Rounds; round++)
        {
            local.Context.Reply.Resp3 = protocol == 3;
            Differential.CompareReplies(client, local, [new("SELECT", 0), .. OneOfEachKind, .. Roll(source, dice)], label);
            local.Context.Reply.Resp3 = false;

            List<string> expected = KeyspaceDump.Of(inspector);
            Differential.CompareData(expected, KeyspaceDump.Of(local), label);
            using var replayed = new LocalServer(groups);
            replayed.Replay(local);
            Differential.CompareData(expected, KeyspaceDump.Of(replayed), $"{label}, replayed");
        }
    }

    /// <summary>Some keys get an expiry, so that the data shows which commands keep it.</summary>
    private static IEnumerable<Probe> Roll(IProbeSource source, Dice dice)
    {
        for (int i = 0; i < ProbesPerRound; i++)
        {
            Probe probe = source.Roll(dice);
            yield return probe;
            if (probe.Args.Length > 1 && dice.OneIn(50))
                yield return new Probe("PEXPIREAT", probe.Args[1], 5_000_000_000_000 + i);
        }
    }
}
