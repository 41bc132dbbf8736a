namespace ActorKv.Testing.Comparison;

/// <summary>
/// Commands on fields' times, for the keys of <see cref="HashProbes"/>. It is no <see cref="IProbeSource"/>, since Redis 7.0
/// lacks them. Relative times end in 50 ms, so a clock that moves in steps of 100 ms never stands on one.
/// </summary>
public static class FieldExpiryProbes
{
    public static Probe Roll(Dice dice)
    {
        string key = dice.Key("hash");
        int soon = 50 + (100 * dice.Between(0, 9));
        object[] time = dice.Pick<object[]>(["PX", soon], ["PX", soon], ["EXAT", 4_000_000_000], ["PXAT", 1]);
        return dice.Between(0, 9) switch
        {
            0 or 1 => new("HPEXPIRE", key, soon, dice.Maybe(dice.Pick("NX", "XX", "GT", "LT")), Fields(dice)),
            2 => new("HEXPIREAT", key, dice.Pick(1L, 4_000_000_000L, -1L), Fields(dice)),
            3 => new("HPERSIST", key, Fields(dice)),
            4 => new("HGETEX", key, dice.OneIn(3) ? "PERSIST" : time, Fields(dice)),
            5 => new("HGETDEL", key, Fields(dice)),
            6 => new("HSETEX", key, dice.Maybe(dice.Pick("FNX", "FXX")), dice.Maybe("KEEPTTL"), Fields(dice, withValues: true)),
            7 when dice.OneIn(8) =>
                new("HSETEX", key, time, "FIELDS", 600, Enumerable.Range(0, 600).Select(i => new[] { $"w{i}", "v" })),
            _ => new("HSETEX", key, time, Fields(dice, withValues: true)),
        };
    }

    private static object[] Fields(Dice dice, bool withValues = false)
    {
        object[] fields = dice.Some(1, 5,
            () => new[] { dice.OneIn(4) ? $"n{dice.Between(0, 2)}" : dice.Word(), dice.Word() }[..(withValues ? 2 : 1)]);
        return ["FIELDS", fields.Length, fields];
    }
}
