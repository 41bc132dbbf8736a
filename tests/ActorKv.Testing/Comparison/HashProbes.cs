namespace ActorKv.Testing.Comparison;

public sealed class HashProbes : IProbeSource
{
    public Probe Roll(Dice dice)
    {
        string key = dice.Key("hash");
        string counter = dice.OneIn(6) ? dice.Word() : $"n{dice.Between(0, 2)}";
        return dice.Between(0, 23) switch
        {
            0 or 1 or 2 => new(dice.Pick("HSET", "HMSET"), key, dice.Some(1, 4, () => new[] { dice.Word(), dice.Word() })),
            3 => new(dice.Pick("HSET", "HMSET"), key, dice.Some(0, 5, dice.Word)),
            4 => new("HSETNX", key, dice.Word(), dice.Word()),
            5 or 6 => new("HDEL", key, dice.Some(0, 12, dice.Word)),
            7 or 8 => new("HINCRBY", key, counter, dice.OneIn(5) ? dice.Pick(long.MaxValue, long.MinValue) : dice.Number()),
            9 => new("HINCRBYFLOAT", key, counter, dice.Pick("0.1", "-2.5", "3", "1e3", "1e-5", "x", "", " 1", "nan", "inf")),
            10 or 11 => new(dice.Pick("HGET", "HEXISTS", "HSTRLEN"), key, dice.Word()),
            12 => new("HMGET", key, dice.Some(0, 5, dice.Word)),
            13 => new("HLEN", key),
            14 => new(dice.Pick("HKEYS", "HVALS"), key) { Compared = reply => reply.Sorted() },
            15 => new("HGETALL", key) { Compared = reply => reply.Sorted(2) },
            16 => new("HRANDFIELD", key, dice.Maybe(dice.Number(), PickOptions(dice))) { Compared = MapProbes.Shape },
            17 => new("HRANDFIELD", key, dice.Pick(100_000, long.MaxValue), "WITHVALUES")
            {
                Compared = reply => reply.Sorted(reply.Items is [{ Items: null }, ..] ? 2 : 1),
            },
            18 or 19 => MapProbes.Scan(dice, "HSCAN", key, width: 2),
            20 when dice.OneIn(6) =>
                new("HSET", key, dice.Some(300, 900, () => new[] { $"w{dice.Between(0, 2000)}", dice.Word() })),
            21 when dice.OneIn(4) => new("HDEL", key, Enumerable.Range(0, 2001).Select(i => $"w{i}")),
            22 when dice.OneIn(2) => new("DEL", key),
            _ => new("HGET", key, counter),
        };
    }

    private static object[] PickOptions(Dice dice) =>
        dice.Maybe(dice.Pick("WITHVALUES", "withvalues", "x"), dice.OneIn(8) ? ["x"] : Array.Empty<object>());
}
