namespace ActorKv.Testing.Comparison;

/// <summary>Has keys of its own, and sorts as text only what every locale puts in the same order.</summary>
public sealed class SortProbes : IProbeSource
{
    public Probe Roll(Dice dice) => dice.Between(0, 15) switch
    {
        0 => new("RPUSH", Key(dice, "list"), Elements(dice, element => element)),
        1 => new("SADD", Key(dice, "set"), Elements(dice, element => element)),
        2 => new("ZADD", Key(dice, "zset"), Elements(dice, element => new[] { $"{dice.Between(0, 5)}", element })),
        3 => new(
            "SET", $"sort:number:{Element(dice)}", dice.OneIn(30) ? "x" : dice.Pick("1", "-2.5", "1e2", " 7", "", "inf", "0x10")),
        4 => new("SET", $"sort:text:{Element(dice)}", dice.Pick("", "a", "ab", "b")),
        5 => new("HSET", $"sort:hash:{Element(dice)}", "field", dice.Between(-5, 5)),
        6 => new("DEL", Key(dice, dice.Pick("list", "set", "zset", "number", "hash"))),
        _ => Sort(dice, dice.OneIn(20) ? dice.Pick("hash", "text", "absent") : dice.Pick("list", "set", "zset")),
    };

    private static Probe Sort(Dice dice, string kind)
    {
        object[] limit = dice.Maybe("LIMIT", dice.Number(-2, 8), dice.Number(-2, 8));
        object[] store = dice.OneIn(3) ? ["STORE", Key(dice, "result")] : [];
        object[] stray = dice.OneIn(25) ? [dice.Pick("LIMIT", "BY", "x")] : [];

        // Redis's order is open for equal texts, and for a set that is neither sorted nor stored.
        object[] order = dice.Between(0, 5) switch
        {
            0 => ["ALPHA"],
            1 => ["BY", dice.Pick("sort:number:*", "sort:hash:*->field", "sort:hash:*->", "sort:hash:*", "sort:number:*->field")],
            2 when kind != "set" || store.Length > 0 => ["by", "nosort"],
            3 when kind == "list" && limit.Length == 0 => ["BY", "sort:text:*", "ALPHA", "GET", "sort:text:*"],
            _ => [],
        };
        string[] patterns = order.Length > 2
            ? ["plain"]
            : ["#", "sort:text:*", "sort:hash:*->field", "sort:hash:*->other", "plain"];
        return new(
            dice.OneIn(6) ? "SORT_RO" : "SORT", Key(dice, kind), order, limit, dice.Some(0, 2, () => dice.Pick("ASC", "desc")),
            dice.Some(0, 2, () => new[] { "GET", dice.Pick(patterns) }), store, stray);
    }

    private static object[] Elements(Dice dice, Func<string, object> item) =>
        dice.OneIn(100)
            ? dice.Some(300, 600, () => item($"{dice.Between(0, 5000)}"))
            : dice.Some(1, 4, () => item(Element(dice)));

    private static string Element(Dice dice) => dice.OneIn(100) ? "word" : $"{dice.Between(0, 15)}";

    private static string Key(Dice dice, string kind) => $"sort:{kind}:{dice.Between(0, 2)}";
}
