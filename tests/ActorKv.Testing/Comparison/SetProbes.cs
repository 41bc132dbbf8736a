namespace ActorKv.Testing.Comparison;

public sealed class SetProbes : IProbeSource
{
    public Probe Roll(Dice dice)
    {
        string key = dice.Key("set");
        object[] keys = dice.Some(1, dice.OneIn(4) ? 8 : 3, () => dice.Key("set"));
        object Member() => key.EndsWith('0') || key.EndsWith('1') ? dice.Between(-20, 20) : dice.Word();
        return dice.Between(0, 24) switch
        {
            0 or 1 or 2 or 3 => new("SADD", key, dice.Some(0, 8, Member)),
            4 or 5 => new("SREM", key, dice.Some(0, 8, Member)),
            6 or 7 => new("SMOVE", key, dice.Key("set"), Member()),
            8 => new("SPOP", key, dice.Pick<object>(0, -1, "x", long.MaxValue, new object[] { 1, 1 })) { Compared = Sorted },
            9 => new("SISMEMBER", key, Member()),
            10 => new("SMISMEMBER", key, dice.Some(0, 5, Member)),
            11 => new("SMEMBERS", key) { Compared = Sorted },
            12 => new("SRANDMEMBER", key, dice.Some(0, 2, () => dice.Number())) { Compared = MapProbes.Shape },
            13 => new("SRANDMEMBER", key, dice.Pick(long.MaxValue, long.MinValue)) { Compared = Sorted },
            14 => MapProbes.Scan(dice, "SSCAN", key, width: 1),
            15 or 16 or 17 => new(dice.Pick("SINTER", "SUNION", "SDIFF"), keys) { Compared = Sorted },
            18 or 19 => new(dice.Pick("SINTERSTORE", "SUNIONSTORE", "SDIFFSTORE"), key, keys),
            20 or 21 => new("SINTERCARD", dice.OneIn(5) ? dice.Number() : keys.Length, keys, dice.Some(0, 2, () => Limit(dice))),
            22 when dice.OneIn(3) => new("SADD", key, Burst(dice)),
            23 when dice.OneIn(3) => new("SREM", key, Burst(dice)),
            _ => new("SCARD", key),
        };
    }

    private static Reply Sorted(Reply reply) => reply.Sorted();

    private static object[] Limit(Dice dice) => dice.OneIn(10) ? [dice.Pick("LIMIT", "x")] : ["LIMIT", dice.Number(-1, 8)];

    private static object[] Burst(Dice dice)
    {
        string prefix = dice.Pick("", "w");
        return dice.Some(70, 1000, () => $"{prefix}{dice.Between(-50, 900)}");
    }
}
