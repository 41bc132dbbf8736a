using static ActorKv.Testing.Comparison.ListProbes;

namespace ActorKv.Testing.Comparison;

/// <summary>
/// Lex ranges go to keys of their own, where all scores are equal. No score of -0 is stored, because whether it stays
/// negative depends on a set's encoding.
/// </summary>
public sealed class SortedSetProbes : IProbeSource
{
    public Probe Roll(Dice dice)
    {
        string key = dice.Key("zset");
        if (dice.OneIn(40))
            return Scan(dice, key);
        if (dice.OneIn(40))
            return new("ZRANDMEMBER", key, dice.Maybe(dice.Number()), dice.Maybe("WITHSCORES"), Stray(dice)) { Compared = Shape };

        object[] args = dice.Between(0, 9) switch
        {
            < 3 => Add(dice, key),
            < 5 => Members(dice, key),
            < 7 => Range(dice, key),
            7 => LexRange(dice, $"lex:{dice.Between(0, 2)}"),
            _ => Combine(dice, key),
        };
        return new(args) { Compared = reply => reply.WithPlainDoubles() };
    }

    private static Probe Scan(Dice dice, string key) =>
        new("ZSCAN", key, dice.Pick("0", "0", "x"), dice.Maybe("MATCH", "w1*"), "COUNT", dice.Pick(0, 99999), Stray(dice))
        {
            Compared = reply => reply with { Items = [reply.Items![0], reply.Items[1].WithPlainDoubles().Sorted(2)] },
        };

    private static object[] Add(Dice dice, string key) => dice.Between(0, 7) switch
    {
        0 => ["ZADD", key, dice.Some(100, 400, () => new object[] { dice.Between(-40, 40) / 4.0, $"w{dice.Between(0, 600)}" })],
        1 => ["ZINCRBY", key, Score(dice), dice.Word()],
        _ =>
        [
            "ZADD", key, dice.Some(0, 2, () => dice.Pick("NX", "xx", "GT", "lt", "CH", "INCR")),
            dice.Some(1, dice.Pick(1, 4), () => new object[] { Score(dice), dice.Word() }), Stray(dice),
        ],
    };

    private static object[] Members(Dice dice, string key) => dice.Between(0, 7) switch
    {
        0 => ["ZCARD", key, Stray(dice)],
        1 => ["ZSCORE", key, dice.Word()],
        2 => ["ZMSCORE", key, dice.Some(0, 4, dice.Word)],
        3 or 4 => [dice.Pick("ZRANK", "ZREVRANK"), key, dice.Word()],
        5 => ["ZREM", key, dice.Some(0, 8, dice.Word)],
        6 => [dice.Pick("ZPOPMIN", "ZPOPMAX"), key, dice.Maybe(Index(dice), Stray(dice))],
        _ =>
        [
            "ZMPOP", CountedKeys(dice, () => dice.Key("zset")), dice.Pick("MIN", "max", "min", "MAX", "MID"),
            dice.Maybe("COUNT", dice.Number()), Stray(dice),
        ],
    };

    private static object[] Range(Dice dice, string key)
    {
        object[] ranks = [Index(dice), Index(dice)];
        object[] scores = [ScoreBound(dice), ScoreBound(dice)];
        object[] options = [dice.Maybe("WITHSCORES"), Limit(dice), Stray(dice)];
        object[] either = dice.OneIn(2) ? [ranks, dice.OneIn(8) ? Limit(dice) : []] : [scores, "BYSCORE", Limit(dice)];
        return dice.Between(0, 9) switch
        {
            < 3 => ["ZRANGE", key, either, dice.Maybe("REV"), dice.Maybe("withscores"), Stray(dice)],
            3 => ["ZREVRANGE", key, ranks, dice.OneIn(8) ? ["REV"] : options],
            4 or 5 => [dice.Pick("ZRANGEBYSCORE", "ZREVRANGEBYSCORE"), key, scores, options],
            6 => ["ZRANGESTORE", dice.Key("zset"), key, either, dice.Maybe("REV"), dice.OneIn(8) ? options : []],
            7 => ["ZCOUNT", key, scores],
            8 => ["ZREMRANGEBYRANK", key, ranks],
            _ => ["ZREMRANGEBYSCORE", key, scores],
        };
    }

    private static object[] LexRange(Dice dice, string key)
    {
        object[] bounds = [LexBound(dice), LexBound(dice)];
        object[] options = [Limit(dice), dice.OneIn(10) ? [dice.Pick("WITHSCORES", "BYSCORE")] : Stray(dice)];
        return dice.Between(0, 8) switch
        {
            < 2 => ["ZADD", key, dice.Some(1, dice.Pick(10, 600), () => new object[] { 0, dice.Word() })],
            < 4 => [dice.Pick("ZRANGEBYLEX", "ZREVRANGEBYLEX"), key, bounds, options],
            < 6 => ["ZRANGE", key, bounds, "BYLEX", dice.Maybe("REV"), options],
            6 => ["ZRANGESTORE", dice.Key("zset"), key, bounds, "BYLEX", dice.Maybe("REV"), options],
            7 => ["ZLEXCOUNT", key, bounds],
            _ => ["ZREMRANGEBYLEX", key, bounds],
        };
    }

    private static object[] Combine(Dice dice, string key)
    {
        object[] keys = CountedKeys(dice, () => dice.Key(dice.OneIn(6) ? "set" : "zset"));
        int count = ((object[])keys[1]).Length;
        object[] Options(params string[] weights) =>
        [
            dice.Maybe("WEIGHTS", dice.Some(count, count, () => dice.Pick(weights))),
            dice.Maybe("AGGREGATE", dice.Pick("SUM", "min", "MAX", "sum", "MIN", "max", "AVG")), Stray(dice),
        ];

        return dice.Between(0, 8) switch
        {
            < 3 => [dice.Pick("ZUNION", "ZINTER"), keys, Options("1", "-2", "0", "0.1", "inf", "x"), dice.Maybe("WITHSCORES")],
            < 5 => [dice.Pick("ZUNIONSTORE", "ZINTERSTORE"), key, keys, Options("1", "2", "0.1", "inf")],
            5 => ["ZDIFF", keys, dice.OneIn(5) ? Options("1") : dice.Maybe("WITHSCORES")],
            6 => ["ZDIFFSTORE", key, keys, dice.OneIn(8) ? ["WITHSCORES"] : Stray(dice)],
            7 => ["ZINTERCARD", keys, dice.Maybe("LIMIT", dice.Number(-1, 8)), Stray(dice)],
            _ => ["SADD", dice.Key("set"), dice.Some(1, dice.Pick(5, 400), dice.Word)],
        };
    }

    private static string Score(Dice dice) => dice.OneIn(6)
        ? dice.Pick(
            "inf", "-inf", "+inf", "-inf", "0.1", "1e300", "-2.5e-7", "0x10", "nan", "", " 1", "1 ", "1e999", "1e-999", "x")
        : $"{dice.Between(-10, 10)}";

    private static string ScoreBound(Dice dice) =>
        dice.Pick("", "", "(") + (dice.OneIn(4) ? dice.Pick("-inf", "+inf") : Score(dice));

    private static string LexBound(Dice dice) =>
        dice.OneIn(3) ? dice.Pick("-", "+", "-", "+", "", "w1", "+a") : dice.Pick("[", "(") + dice.Word();

    private static object[] Limit(Dice dice) => dice.Maybe("LIMIT", dice.Number(-1, 8), dice.Number(-2, 8));

    private static Reply Shape(Reply reply) =>
        reply with { Text = reply.Text is null ? null : "", Items = reply.Items?.Select(Shape).ToArray() };
}
