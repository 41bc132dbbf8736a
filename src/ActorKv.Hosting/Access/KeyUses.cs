using ActorKv.Commands;
using ActorKv.Resp;
using static ActorKv.Hosting.Access.KeyUse;

namespace ActorKv.Hosting.Access;

/// <summary>What a command does with a key: Redis's key specification flags.</summary>
[Flags]
internal enum KeyUse
{
    None = 0,
    RO = 1 << 0,
    RW = 1 << 1,
    OW = 1 << 2,
    RM = 1 << 3,

    /// <summary>The value reaches the client, or another key. This needs permission to read.</summary>
    Reveals = 1 << 4,
    Updates = 1 << 5,
    Inserts = 1 << 6,
    Deletes = 1 << 7,

    /// <summary>A shard channel, which only routes as a key does.</summary>
    NotKey = 1 << 8,

    /// <summary>The options decide; the other flags are the most that they may ask for.</summary>
    Varies = 1 << 9,
}

/// <summary>
/// A command that is not listed here gets the most that its traits allow: a read-only one reveals its keys, and any other
/// also updates them. So a new command is never open to more users than it should be.
/// </summary>
internal static class KeyUses
{
    private const KeyUse Read = RO | Reveals;
    private const KeyUse Change = RW | Reveals | Updates;
    private const KeyUse Take = RW | Reveals | Deletes;
    private const KeyUse Replace = OW | Updates;

    private static readonly string[] FlagNames = ["RO", "RW", "OW", "RM", "access", "update", "insert", "delete", "not_key", "variable_flags"];

    private static readonly Dictionary<string, (KeyUse First, KeyUse Others)> ByName = new (KeyUse First, KeyUse Others, string Names)[]
    {
        Every(RO, "exists hexists hlen hstrlen llen scard sismember strlen touch type watch xlen zcard"),
        Every(RO, "memory|usage object|encoding object|freq object|idletime object|refcount"),
        Every(Read, "eval_ro evalsha_ro fcall_ro xreadgroup"),
        Every(RW | Reveals, "pfcount pfdebug"),
        Every(RW | Inserts, "append hsetnx linsert lpush lpushx pfadd rpush rpushx sadd xgroup|create xgroup|createconsumer"),
        Every(RW | Updates, "expire expireat persist pexpire pexpireat hexpire hexpireat hpersist hpexpire hpexpireat"),
        Every(RW | Updates, "geoadd hmset hset lset setrange xack xadd xclaim xgroup|setid xsetid zadd"),
        Every(RW | Deletes, "hdel lrem ltrim srem zrem zremrangebylex zremrangebyrank zremrangebyscore"),
        Every(RW | Deletes, "xautoclaim xdel xgroup|delconsumer xgroup|destroy xtrim"),
        Every(Take, "blmpop blpop brpop bzmpop bzpopmax bzpopmin getdel lmpop lpop migrate rpop spop zmpop zpopmax zpopmin"),
        Every(RM | Deletes, "del unlink"),
        Every(Replace, "mset psetex restore setex"),
        Every(OW | Inserts, "msetnx setnx"),
        Every(Change | Varies, "bitfield set"),
        Every(NotKey, "spublish ssubscribe sunsubscribe"),
        (Replace, Read, "bitop geosearchstore sdiffstore sinterstore sunionstore"),
        (Replace, Read, "zdiffstore zinterstore zrangestore zunionstore"),
        (Read, Replace, "copy georadius georadiusbymember sort"),
        (Take, RW | Inserts, "blmove brpoplpush lmove rpoplpush smove"),
        (Take, Replace, "rename"),
        (Take, OW | Inserts, "renamenx"),
        (RW | Reveals | Inserts, Read, "pfmerge"),
    }.SelectMany(row => row.Names.Split(' ').Select(name => KeyValuePair.Create(name, (row.First, row.Others)))).ToDictionary();

    /// <summary>The use of a command's first key, and of its others.</summary>
    public static (KeyUse First, KeyUse Others) Of(Command command) =>
        ByName.TryGetValue(command.Name, out var uses) ? uses : command.Has(Traits.ReadOnly) ? (Read, Read) : (Change, Change);

    public static (KeyUse First, KeyUse Others) Of(Command command, in Request request) => command.Name switch
    {
        "set" => (ReturnsOldValue(request) ? Change : Replace, None),
        "bitfield" => (OnlyGetsFields(request) ? Read : Change, None),
        _ => Of(command),
    };

    public static List<string> Names(KeyUse use) => [.. FlagNames.Where((_, bit) => ((int)use & (1 << bit)) != 0)];

    private static (KeyUse First, KeyUse Others, string Names) Every(KeyUse use, string names) => (use, use, names);

    private static bool ReturnsOldValue(in Request set)
    {
        int at = 3;
        while (at < set.Count && !set.Is(at, "GET"u8))
            at++;
        return at < set.Count;
    }

    private static bool OnlyGetsFields(in Request bitfield)
    {
        int at = 2;
        while (at < bitfield.Count && (bitfield.Is(at, "GET"u8) || bitfield.Is(at, "OVERFLOW"u8)))
            at += bitfield.Is(at, "GET"u8) ? 3 : 2;
        return at == bitfield.Count;
    }
}
