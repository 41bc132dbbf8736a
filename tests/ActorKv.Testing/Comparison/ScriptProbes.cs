namespace ActorKv.Testing.Comparison;

/// <summary>Only EVAL, since the script cache does not outlast a restart.</summary>
public sealed class ScriptProbes : IProbeSource
{
    private static readonly string[] Scripts =
    [
        "return {KEYS[1], KEYS[2], ARGV[1], ARGV[2], #ARGV / 2 .. ''}",
        "redis.call('set', KEYS[1], ARGV[1]) return redis.call('incrby', KEYS[2], ARGV[2])",
        "return {redis.pcall('incr', KEYS[1]), redis.pcall('get', KEYS[2])}",
        "local value = redis.call('get', KEYS[1]) if value then redis.call('set', KEYS[2], #value .. ':' .. "
        + "ARGV[2]) end return value",
        "redis.call('rpush', KEYS[1], unpack(ARGV)) return redis.call('lmove', KEYS[1], KEYS[2], 'left', 'right')",
        "for i = 1, 5 do redis.call('zadd', KEYS[1], i * (tonumber(ARGV[2]) or 0) % 7, ARGV[1] .. "
        + "i) end return redis.call('zcard', KEYS[1])",
        "redis.call('hset', KEYS[1], 'json', cjson.encode(ARGV)) return cjson.decode(redis.call('hget', KEYS[1], 'json'))",
        "redis.call('set', KEYS[1], cmsgpack.pack(ARGV)) return cmsgpack.unpack(redis.call('get', KEYS[1]))",
        "redis.call('del', KEYS[1]) redis.call('select', 1) return redis.call('set', KEYS[2], ARGV[1])",
        "redis.call('sadd', KEYS[1], ARGV[1]) error('stopped after ' .. redis.call('scard', KEYS[1]))",
        "redis.setresp(3) return {redis.call('exists', KEYS[1]) == 1, redis.call('hget', KEYS[2], ARGV[1])}",
        "#!lua flags=no-writes\nreturn redis.call(#ARGV[1] % 2 == 0 and 'del' or 'type', KEYS[1])",
        "return redis.call('del', KEYS[1], KEYS[2])",
    ];

    public Probe Roll(Dice dice)
    {
        string family = dice.Pick("string", "list", "hash", "set", "zset");
        object keyCount = dice.OneIn(20) ? dice.Pick("-1", "9", "x") : 2;
        return new(dice.OneIn(10) ? "EVAL_RO" : "EVAL", dice.Pick(Scripts), keyCount, dice.Key(family), dice.Key(family),
            dice.Word(), dice.Number());
    }
}
