namespace ActorKv.Testing.Comparison;

public sealed class BitProbes : IProbeSource
{
    public Probe Roll(Dice dice)
    {
        string key = dice.Key("bits");
        return dice.Between(0, 14) switch
        {
            0 => new("SET", OwnKey(dice),
                string.Concat(dice.Some(0, 30, () => dice.Pick("\0", "\0\0\0", "\u00ff\u00ff\u00ff", "a", "\u0081")))),
            1 => new(dice.Pick("DEL", "GET"), OwnKey(dice)),
            2 or 3 => new("SETBIT", key, Offset(dice), dice.OneIn(10) ? dice.Number() : dice.Between(0, 1)),
            4 => new("GETBIT", key, Offset(dice)),
            5 or 6 => new("BITCOUNT", key, dice.OneIn(6) ? [] : Range(dice)),
            7 or 8 =>
                new("BITPOS", key, dice.OneIn(15) ? dice.Number() : dice.Between(0, 1), Range(dice).Take(dice.Between(0, 4))),
            9 => new(
                "BITOP", dice.Pick("AND", "or", "XOR", "NOT", "other"), OwnKey(dice), dice.Some(1, 3, () => dice.Key("bits"))),
            10 => new("BITFIELD_RO", key, dice.Some(0, 2, () => dice.OneIn(5) ? Step(dice) : ["GET", Type(dice), Offset(dice)])),

            // Redis does not log growth that comes only from refused writes, so the first step makes all the room.
            _ => new("BITFIELD", key, "INCRBY", "u1", 900, 1, dice.Some(0, 5, () => Step(dice))),
        };
    }

    private static string OwnKey(Dice dice) => $"bits:{dice.Between(0, 5)}";

    /// <summary>Always valid, since Redis 7.0 looks at the key first and 7.4 at the range.</summary>
    private static object[] Range(Dice dice) => [Position(dice), Position(dice), .. dice.Maybe(dice.Pick("BIT", "bit", "BYTE"))];

    private static long Position(Dice dice) =>
        dice.OneIn(15) ? dice.Pick(long.MinValue, long.MaxValue)
            : dice.OneIn(2) ? dice.Between(-12, 12) : dice.Between(-300, 300);

    private static string Offset(Dice dice) =>
        dice.OneIn(25) ? dice.Pick("-1", "#-1", "#", "x", "", "4294967296", "#4294967296")
            : dice.OneIn(6) ? $"#{dice.Between(0, 9)}" : $"{dice.Between(0, 200)}";

    private static string Type(Dice dice) =>
        dice.OneIn(30) ? dice.Pick("u64", "i65", "i0", "I8", "u", "")
            : dice.OneIn(4) ? dice.Pick("i64", "i63", "u63", "i1", "u1") : $"{dice.Pick('i', 'u')}{dice.Between(1, 40)}";

    private static object[] Step(Dice dice) => dice.Between(0, 20) switch
    {
        0 => [dice.Pick("GET", "SET", "OVERFLOW", "other")],
        < 7 => ["OVERFLOW", dice.Pick("WRAP", "SAT", "sat", "FAIL")],
        < 10 => ["get", Type(dice), Offset(dice)],
        _ => [dice.Pick("SET", "incrby"), Type(dice), Offset(dice), Operand(dice)],
    };

    private static object Operand(Dice dice) => dice.Between(0, 5) switch
    {
        0 => dice.Pick(long.MinValue, long.MinValue + 200, long.MaxValue),
        1 => dice.Random.NextInt64(long.MinValue, long.MaxValue) >> dice.Between(0, 50),
        _ => dice.Number(-200, 200),
    };
}
