namespace ActorKv.Testing.Comparison;

/// <summary>No result depends on the clock or on where pages end, which a restart changes.</summary>
public sealed class StreamProbes : IProbeSource
{
    // Only an entry claimed with an early TIME has been idle for so long.
    private const long Years = 100_000_000_000;

    public Probe Roll(Dice dice)
    {
        string key = Key(dice);
        return dice.Between(0, 59) switch
        {
            < 16 => new("XADD", key, "5-*", Fields(dice)),
            < 19 => new("XADD", key, dice.Maybe("NOMKSTREAM"), dice.Maybe(Trim(dice)), dice.Pick(Id(dice), "4-*", "5-*"),
                Fields(dice), Stray(dice)),
            19 => dice.OneIn(3) ? new("XTRIM", key, Trim(dice), Stray(dice)) : new("XLEN", key),
            < 23 => new(dice.Pick("XRANGE", "XREVRANGE"), key, Bound(dice), Bound(dice), Count(dice), Stray(dice)),
            < 25 => new("XDEL", key, dice.Some(1, 3, () => Id(dice))),
            25 => dice.OneIn(4) ? SetId(dice, key) : new("DEL", $"stream:{dice.Between(1, 5)}"),
            < 28 => new(
                "XREAD", Count(dice), Rarely(dice, 20, dice.Pick<object[]>(["NOACK"], ["GROUP", "g", "c"])), Streams(dice, "$")),
            < 36 => new(
                "XREADGROUP", "GROUP", Group(dice), Consumer(dice), Count(dice), Rarely(dice, 8, "NOACK"), Streams(dice, ">")),
            < 39 => new("XACK", key, Group(dice), dice.Some(1, 4, () => Id(dice))),
            39 => new("XPENDING", key, Group(dice), Stray(dice)),
            < 42 => new("XPENDING", key, Group(dice), dice.Maybe("IDLE", Idle(dice)), Bound(dice), Bound(dice),
                dice.Number(-1, 20), dice.Maybe(Consumer(dice)))
            {
                Compared = StreamDump.WithoutDeliveryTimes,
            },
            < 46 => new("XCLAIM", key, Group(dice), Consumer(dice), Idle(dice), dice.Some(1, 4, () => Id(dice)),
                dice.Some(0, 3, () => ClaimOption(dice))),
            < 49 => new("XAUTOCLAIM", key, Group(dice), Consumer(dice), Idle(dice), Bound(dice), Count(dice),
                dice.Maybe("JUSTID"), Stray(dice)),
            < 55 => ChangeGroup(dice, key),
            55 => new("COPY", key, $"stream:{dice.Between(1, 5)}", "REPLACE"),
            _ => Describe(dice, key),
        };
    }

    private static string Key(Dice dice) => dice.OneIn(2) ? "stream:0" : dice.Key("stream");

    private static string Group(Dice dice) => dice.Pick("g", "g", "g", "STREAMS", "");

    private static string Consumer(Dice dice) => dice.Pick("ann", "bob", "7", "");

    private static string Id(Dice dice) => dice.OneIn(15)
        ? dice.Pick("0", "0-0", "0-1", "5", "05-03", "+5-1", "x", "", "-", "5-", "-5", "5-1-1", "18446744073709551616")
        : $"5-{dice.Between(0, dice.OneIn(3) ? 150 : 12)}";

    private static string Bound(Dice dice) =>
        dice.Pick(
            "-", "+", Id(dice), Id(dice), $"({Id(dice)}", dice.Pick("-", "+", "(", "(18446744073709551615-18446744073709551615"));

    private static object[] Fields(Dice dice) =>
        dice.OneIn(3) ? dice.Some(1, 3, () => new[] { dice.Word(), dice.Word() }) : ["n", dice.Number(-5000, 5000)];

    private static object[] Count(Dice dice) => dice.Maybe("COUNT", dice.Number(-1, 6));

    private static object[] Rarely(Dice dice, int oneIn, params object[] words) => dice.OneIn(oneIn) ? words : [];

    private static object[] Stray(Dice dice) => ListProbes.Stray(dice);

    private static object Idle(Dice dice) => dice.Pick<object>(0, 0, 0, Years, dice.Number(-3, 0).Replace("300", "x"));

    private static object[] Trim(Dice dice) => dice.Between(0, 9) switch
    {
        < 4 => ["MAXLEN", dice.Maybe("="), dice.Number(-1, 300)],
        < 7 => ["minid", dice.Maybe("="), Id(dice)],
        7 => ["MAXLEN", "~", dice.OneIn(10) ? 0 : 100_000, dice.Maybe("LIMIT", dice.Pick("0", "100000", "-1", "x"))],
        8 => [dice.Maybe("MINID", 1), "LIMIT", dice.Between(0, 1)],
        _ => ["MAXLEN", 5, "MINID", 5],
    };

    /// <summary>The ID is beyond any that is deleted, since Redis 7.0 does not check that.</summary>
    private static Probe SetId(Dice dice, string key) => new(
        "XSETID", key, dice.Pick("5-160", "5-400", "x"), dice.Maybe("ENTRIESADDED", dice.Number(-1, 400)),
        dice.Maybe("MAXDELETEDID", dice.Pick(Id(dice), "6")), Stray(dice));

    private static object[] Streams(Dice dice, string newest)
    {
        object[] keys = dice.Some(1, dice.OneIn(3) ? 3 : 1, () => Key(dice));
        return ["STREAMS", keys,
            keys.Select(_ => dice.Pick(newest, newest, newest, "0", Id(dice), dice.Pick("$", ">", "0"))).ToArray()];
    }

    private static object[] ClaimOption(Dice dice) => dice.Between(0, 9) switch
    {
        < 3 => ["FORCE"],
        < 5 => ["justid"],
        5 => ["TIME", dice.Number(-1, 1000)],
        6 => ["IDLE", dice.Number()],
        7 => ["RETRYCOUNT", dice.Number()],
        8 => ["LASTID", Id(dice)],
        _ => Stray(dice),
    };

    private static Probe ChangeGroup(Dice dice, string key)
    {
        object[] position =
            [dice.Pick("0", "0", "$", Id(dice)), Rarely(dice, 3, "ENTRIESREAD", dice.Number(-2, 20)), Stray(dice)];
        return dice.Between(0, 19) switch
        {
            < 11 => new("XGROUP", "CREATE", key, Group(dice), position, dice.Maybe("MKSTREAM")),
            < 15 => new("XGROUP", "setid", key, Group(dice), position),
            15 => new("XGROUP", "DESTROY", key, Group(dice)),
            < 18 => new("XGROUP", "CREATECONSUMER", key, Group(dice), "idle"),
            _ => new("XGROUP", "DELCONSUMER", key, Group(dice), dice.Pick("idle", Consumer(dice))),
        };
    }

    private static Probe Describe(Dice dice, string key) => dice.Between(0, 3) switch
    {
        0 => new("XINFO", "GROUPS", key) { Compared = StreamDump.Canonical },
        1 => new("XINFO", "CONSUMERS", key, Group(dice))
        {
            Compared = reply => reply with
            {
                Items = [.. reply.Items!.Where(item => item.Field("pending").Integer > 0)
                    .Select(item => StreamDump.Without(item, "idle", "inactive"))],
            },
        },
        _ => new("XINFO", "STREAM", key, dice.Maybe("FULL", Count(dice)), Stray(dice)) { Compared = StreamDump.Canonical },
    };
}
