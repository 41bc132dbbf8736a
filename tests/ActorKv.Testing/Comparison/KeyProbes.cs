namespace ActorKv.Testing.Comparison;

public sealed class KeyProbes : IProbeSource
{
    public Probe Roll(Dice dice)
    {
        string family = dice.Pick("string", "list", "hash", "set", "zset");
        string key = dice.Key(family);
        return dice.Between(0, 19) switch
        {
            < 5 => Fill(dice, family, key),
            5 => new(dice.Pick("DEL", "UNLINK", "EXISTS", "TOUCH"), dice.Some(0, 3, () => dice.Key(family))),
            6 or 7 => new(dice.Pick("TYPE", "PERSIST", "EXPIRETIME", "PEXPIRETIME"), key),
            8 => new(dice.Pick("TTL", "PTTL"), key)
            {
                Compared = reply => reply.Integer > 0 ? reply with { Text = "ahead" } : reply,
            },
            9 or 10 => new(dice.Pick("RENAME", "RENAMENX"), key, dice.Key(family)),
            11 => new("MOVE", key, Database(dice)),
            12 or 13 =>
                new("COPY", key, dice.Key(family), dice.Maybe("DB", Database(dice)), dice.Maybe("replace"), Stray(dice, "DB")),
            14 => new("KEYS", Pattern(dice)) { Compared = reply => reply.Sorted() },
            15 => Scan(dice, family),
            16 when dice.OneIn(6) => new("SWAPDB", Database(dice), dice.OneIn(5) ? "x" : Database(dice)),
            16 when dice.OneIn(10) =>
                new(dice.Pick("FLUSHDB", "FLUSHALL"), dice.Some(0, 2, () => dice.Pick("SYNC", "async", "x"))),
            _ => Expire(dice, key),
        };
    }

    private static Probe Fill(Dice dice, string family, string key)
    {
        int count = dice.OneIn(60) ? 700 : 2;
        object[] Items(Func<string, object> item) => dice.Some(count, count, () => item($"w{dice.Between(0, 5000)}"));
        return family switch
        {
            "list" => new("RPUSH", key, Items(word => word)),
            "set" => new("SADD", key, Items(word => word)),
            "hash" => new("HSET", key, Items(word => new[] { word, $"{dice.Between(0, 9)}" })),
            "zset" => new("ZADD", key, Items(word => new[] { $"{dice.Between(0, 9)}", word })),
            _ => new("SET", key, dice.Word()),
        };
    }

    private static Probe Expire(Dice dice, string key)
    {
        object[] conditions = [dice.Some(0, 2, () => dice.Pick("NX", "xx", "GT", "LT")), Stray(dice, "other")];
        long ahead = 5_000_000_000 + dice.Between(0, 2);
        return dice.Between(0, 7) switch
        {
            0 => new(
                dice.Pick("EXPIRE", "PEXPIRE"), key, dice.Pick("-100", "x", $"{long.MaxValue}", $"{long.MinValue}"), conditions),
            1 => new(dice.Pick("EXPIREAT", "PEXPIREAT"), key, dice.Pick("0", "-1", "1", "", $"{long.MinValue}"), conditions),
            < 5 => new("EXPIREAT", key, dice.OneIn(10) ? long.MaxValue : ahead, conditions),
            _ => new("PEXPIREAT", key, (ahead * 1000) + dice.Pick(0, 499, 500), conditions),
        };
    }

    /// <summary>The count is high enough for one call to finish, since cursors differ.</summary>
    private static Probe Scan(Dice dice, string family) => new(
        "SCAN", dice.OneIn(10) ? "x" : "0", "COUNT", dice.OneIn(10) ? dice.Pick("0", "x") : "100000",
        dice.Maybe("MATCH", Pattern(dice)),
        dice.Maybe("TYPE", dice.Pick(family, family.ToUpperInvariant(), "none")), Stray(dice, "MATCH"))
    {
        Compared = reply => reply with { Items = [reply.Items[0], reply.Items[1].Sorted()] },
    };

    private static string Pattern(Dice dice) => dice.Pick("*", "s*", "*:[0-2]", "?set:*", "list:1", "[^s]*", "");

    private static int Database(Dice dice) => dice.Pick(0, 0, 1, 1, 15, 16, -1);

    private static object[] Stray(Dice dice, string word) => dice.OneIn(15) ? [word] : [];
}
