namespace ActorKv.Testing.Comparison;

public sealed class StringProbes : IProbeSource
{
    public Probe Roll(Dice dice)
    {
        string key = dice.Key("string");
        return dice.Between(0, 21) switch
        {
            0 or 1 => new("GET", key),
            2 => new("SET", key, dice.Word()),
            3 or 4 or 5 => new("SET", key, dice.Word(), dice.Some(1, 3, () => Option(dice))),
            6 => new("GETEX", key, dice.Some(0, 2, () => dice.OneIn(3) ? "persist" : Option(dice))),
            7 => new(dice.Pick("GETDEL", "STRLEN", "INCR", "DECR"), key),
            8 => new(dice.Pick("GETSET", "SETNX"), key, dice.Word()),
            9 => new(dice.Pick("SETEX", "PSETEX"), key, BadTime(dice), dice.Word()),
            10 => new("MGET", dice.Some(0, 4, () => dice.Key("string"))),
            11 => new(dice.Pick("MSET", "MSETNX"), dice.Some(0, 3, () => new[] { dice.Key("string"), dice.Word() }), Stray(dice)),
            12 => new("APPEND", key, dice.Word()),
            13 => new(
                "SETRANGE", key, dice.OneIn(10) ? dice.Pick("536870912", $"{long.MaxValue}") : dice.Number(-1, 20), dice.Word()),
            14 or 15 => new(dice.Pick("GETRANGE", "SUBSTR"), key, Integer(dice), Integer(dice)),
            16 => new("SET", key, Integer(dice)),
            17 => new(dice.Pick("INCRBY", "DECRBY"), key, Integer(dice)),
            18 => new("INCRBYFLOAT", $"float:{dice.Between(0, 2)}", ExactFloat(dice)),
            19 when dice.OneIn(8) => new("INCRBYFLOAT", key, "x"),
            19 => new("SET", LcsKey(dice), string.Concat(dice.Some(0, 30, () => dice.Pick("a", "b", "c")))),
            _ => new("LCS", LcsKey(dice), dice.OneIn(8) ? key : LcsKey(dice), dice.Some(0, 3, () => LcsOption(dice))),
        };
    }

    /// <summary>Sums of these need no rounding, which in Redis depends on the processor.</summary>
    private static string ExactFloat(Dice dice) =>
        dice.OneIn(10) ? dice.Pick("inf", "nan", "") : $"{dice.Between(-99, 99) / 4.0}";

    private static object Option(Dice dice) => dice.Between(0, 9) switch
    {
        0 => new[] { dice.Pick("EX", "px", "EXAT", "PXAT"), BadTime(dice) },
        1 => new object[] { "exat", dice.OneIn(3) ? 1 : 5_000_000_000 + dice.Between(0, 9) },
        2 => new object[] { "PXAT", dice.OneIn(3) ? 1 : 5_000_000_000_000 + dice.Between(0, 9) },
        3 => dice.Pick("PERSIST", "EXAT", "other"),
        _ => dice.Pick("NX", "xx", "GET", "KeepTTL"),
    };

    private static string BadTime(Dice dice) => dice.Pick("0", "-1", "x", "1.5", $"{long.MinValue}");

    private static string Integer(Dice dice) => dice.OneIn(8) ? $"{dice.Pick(long.MinValue, long.MaxValue)}" : dice.Number();

    private static object[] Stray(Dice dice) => dice.OneIn(10) ? [dice.Key("string")] : [];

    private static string LcsKey(Dice dice) => $"lcs:{dice.Between(0, 3)}";

    private static object LcsOption(Dice dice) =>
        dice.OneIn(4)
            ? new[] { "MINMATCHLEN", dice.Number(-1, 4) }
            : dice.Pick("IDX", "idx", "LEN", "WITHMATCHLEN", "MINMATCHLEN");
}
