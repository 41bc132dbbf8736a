namespace ActorKv.Testing.Comparison;

public sealed class ListProbes : IProbeSource
{
    public Probe Roll(Dice dice)
    {
        string key = dice.Key("list");
        return dice.Between(0, 24) switch
        {
            0 or 1 => new(dice.Pick("LPUSH", "RPUSH"), key, dice.Some(100, 400, dice.Word)),
            < 6 => new(dice.Pick("LPUSH", "RPUSH", "LPUSHX", "RPUSHX"), key, dice.Some(0, 4, dice.Word)),
            < 9 => new(dice.Pick("LPOP", "RPOP"), key, dice.Maybe(Index(dice), Stray(dice))),
            9 => new("LLEN", key, Stray(dice)),
            10 or 11 => new("LINDEX", key, Index(dice)),
            12 or 13 => new("LRANGE", key, Index(dice), Index(dice)),
            14 or 15 => new("LSET", key, Index(dice), dice.Word()),
            16 or 17 => new("LINSERT", key, dice.Pick("BEFORE", "after", "before", "AFTER", "beside"), dice.Word(), dice.Word()),
            18 => new("LREM", key, dice.Number(-3, 3), dice.Word()),
            19 => new("LTRIM", key, dice.Number(-2, 8), Index(dice)),
            20 or 21 => new("LPOS", key, dice.Word(), dice.Some(0, 3, () => PositionOption(dice)), Stray(dice)),
            22 => new("LMOVE", key, dice.Key("list"), End(dice), End(dice)),
            23 => new("RPOPLPUSH", key, dice.Key("list")),
            _ =>
                new("LMPOP", CountedKeys(dice, () => dice.Key("list")), End(dice), dice.Maybe("COUNT", Index(dice)), Stray(dice)),
        };
    }

    /// <summary>Some keys after their count, which is now and then wrong.</summary>
    internal static object[] CountedKeys(Dice dice, Func<object> key)
    {
        object[] keys = dice.Some(1, 3, key);
        return [dice.OneIn(10) ? dice.Number(-1, 5) : keys.Length, keys];
    }

    /// <summary>Now and then an argument too many.</summary>
    internal static object[] Stray(Dice dice) => dice.OneIn(20) ? [dice.Pick("COUNT", "LIMIT", "x")] : [];

    internal static string Index(Dice dice) =>
        dice.OneIn(40) ? dice.Pick("9223372036854775807", "-9223372036854775807")
        : dice.OneIn(3) ? dice.Number(-500, 500)
        : dice.Number();

    private static string End(Dice dice) => dice.OneIn(20) ? "UP" : dice.Pick("LEFT", "right");

    private static object[] PositionOption(Dice dice) => dice.Between(0, 2) switch
    {
        0 => ["RANK", dice.Number(-3, 3)],
        1 => ["count", dice.Number(-1, 4)],
        _ => ["MAXLEN", dice.Number(-5, 100)],
    };
}
