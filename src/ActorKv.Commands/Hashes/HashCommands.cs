using ActorKv.Commands.Messaging;
using ActorKv.Keyspace;
using ActorKv.Keyspace.Hashes;
using ActorKv.Keyspace.Maps;
using ActorKv.Resp;
using static ActorKv.Commands.KeyPositions;
using static ActorKv.Commands.Traits;

namespace ActorKv.Commands.Hashes;

internal static class HashCommands
{
    public static CommandGroup Group { get; } = new(Family.Hash,
    [
        new("hset", -4, Write | DenyOom | Fast, OneKey, context => context.Reply.Integer(SetPairs(context)))
            { KeyFlags = RW | Updates },
        new("hmset", -4, Write | DenyOom | Fast, OneKey, SetMany) { KeyFlags = RW | Updates },
        new("hsetnx", 4, Write | DenyOom | Fast, OneKey, SetIfAbsent) { KeyFlags = RW | Inserts },
        new("hdel", -3, Write | Fast, OneKey, Delete) { KeyFlags = RW | Deletes },
        new("hincrby", 4, Write | DenyOom | Fast, OneKey, Increment),
        new("hincrbyfloat", 4, Write | DenyOom | Fast, OneKey, IncrementFloat),
        new("hget", 3, ReadOnly | Fast, OneKey, Get),
        new("hmget", -3, ReadOnly | Fast, OneKey, GetMany),
        new("hexists", 3, ReadOnly | Fast, OneKey, context => context.Reply.Flag(Open(context).TryGet(context.Args[2], out _)))
            { KeyFlags = RO },
        new("hstrlen", 3, ReadOnly | Fast, OneKey, ValueLength) { KeyFlags = RO },
        new("hlen", 2, ReadOnly | Fast, OneKey, context => context.Reply.Integer(Open(context).Count)) { KeyFlags = RO },
        new("hkeys", 2, ReadOnly | Unordered, OneKey, Fields),
        new("hvals", 2, ReadOnly | Unordered, OneKey, Values),
        new("hgetall", 2, ReadOnly, OneKey, GetAll),
        new("hrandfield", -2, ReadOnly, OneKey, RandomFields),
        new("hscan", -3, ReadOnly, OneKey, Scan),
    ]);

    private static HashValue Open(CommandContext context) => context.OpenHash();

    /// <summary>Returns how many fields are new.</summary>
    private static int SetPairs(CommandContext context)
    {
        ref readonly Request args = ref context.Args;
        if (args.Count % 2 != 0)
            throw new CommandException(Errors.WrongArity(context.Command.Name));

        HashValue hash = Open(context);
        int added = 0;
        for (int at = 2; at < args.Count; at += 2)
            added += hash.Set(args[at], args[at + 1]) ? 1 : 0;
        context.CountChanges((args.Count - 2) / 2);
        context.Notify(KeyEvents.Hash, "hset"u8);
        return added;
    }

    private static void SetMany(CommandContext context)
    {
        SetPairs(context);
        context.Reply.Ok();
    }

    private static void SetIfAbsent(CommandContext context)
    {
        HashValue hash = Open(context);
        bool isNew = !hash.TryGet(context.Args[2], out _) && hash.Set(context.Args[2], context.Args[3]);
        if (isNew)
            context.Notify(KeyEvents.Hash, "hset"u8);
        context.Reply.Flag(isNew);
    }

    private static void Delete(CommandContext context)
    {
        HashValue hash = Open(context);
        int removed = 0;
        for (int at = 2; at < context.Args.Count; at++)
            removed += hash.Remove(context.Args[at]) ? 1 : 0;
        context.CountChanges(removed);
        if (removed > 0)
            context.NotifyRemoval(KeyEvents.Hash, "hdel"u8, context.Args[1], hash.Count);
        context.Reply.Integer(removed);
    }

    private static void Increment(CommandContext context)
    {
        long increment = context.Integer(3);
        HashValue hash = Open(context);
        long value = 0;
        if (hash.TryGet(context.Args[2], out ReadOnlySpan<byte> text) && !Numbers.TryParseInteger(text, out value))
            throw new ConflictException("ERR hash value is not an integer");
        if (increment < 0 ? value < long.MinValue - increment : value > long.MaxValue - increment)
            throw new ConflictException(Errors.Overflow);

        ReadOnlySpan<byte> sum = Numbers.Format(value + increment, stackalloc byte[Numbers.MaxIntegerLength]);
        long time = hash.TimeOf(context.Args[2]);
        hash.Set(context.Args[2], sum, time);
        if (time != Expiry.Never)
            context.LogValue(ref hash, 2, sum);
        context.CountChanges(1);
        context.Notify(KeyEvents.Hash, "hincrby"u8);
        context.Reply.Integer(value + increment);
    }

    private static void IncrementFloat(CommandContext context)
    {
        if (!LongDouble.TryParse(context.Args[3], out LongDouble increment))
            throw new ConflictException(Errors.NotFloat);
        if (!increment.IsFinite)
            throw new CommandException("ERR value is NaN or Infinity");

        HashValue hash = Open(context);
        LongDouble value = default;
        if (hash.TryGet(context.Args[2], out ReadOnlySpan<byte> text) && !LongDouble.TryParse(text, out value))
            throw new ConflictException("ERR hash value is not a float");
        if (!LongDouble.TryAdd(value, increment, out LongDouble sum))
            throw new CommandException("ERR increment would produce NaN or Infinity");

        byte[] result = sum.Format();
        hash.Set(context.Args[2], result, hash.TimeOf(context.Args[2]));
        context.LogValue(ref hash, 2, result);
        context.CountChanges(1);
        context.Notify(KeyEvents.Hash, "hincrbyfloat"u8);
        context.Reply.Bulk(result);
    }

    private static void Get(CommandContext context)
    {
        HashValue hash = Open(context);
        WriteValue(context.Reply, ref hash, context.Args[2]);
    }

    private static void GetMany(CommandContext context)
    {
        HashValue hash = Open(context);
        context.Reply.Array(context.Args.Count - 2);
        for (int at = 2; at < context.Args.Count; at++)
            WriteValue(context.Reply, ref hash, context.Args[at]);
    }

    private static void WriteValue(ReplyWriter reply, ref HashValue hash, ReadOnlySpan<byte> field)
    {
        if (hash.TryGet(field, out ReadOnlySpan<byte> value))
            reply.Bulk(value);
        else
            reply.Null();
    }

    private static void ValueLength(CommandContext context) =>
        context.Reply.Integer(Open(context).TryGet(context.Args[2], out ReadOnlySpan<byte> value) ? value.Length : 0);

    private static void Fields(CommandContext context)
    {
        MapView items = Open(context).Items;
        context.Reply.Array(items.Count);
        context.Reply.Names(items);
    }

    private static void Values(CommandContext context)
    {
        MapView items = Open(context).Items;
        context.Reply.Array(items.Count);
        foreach (MapItem item in items)
            context.Reply.Bulk(item.Value);
    }

    private static void GetAll(CommandContext context)
    {
        MapView items = Open(context).Items;
        context.Reply.Map(items.Count);
        foreach (MapItem item in items)
            context.Reply.Item(item, withValue: true);
    }

    private static void RandomFields(CommandContext context) =>
        RandomPicks.Parse(context, "WITHVALUES"u8).Reply(context.Reply, new MapPicks(Open(context).Items));

    private static void Scan(CommandContext context) =>
        MapReplies.Scan(context, ScanOptions.Cursor(context, 2), Open(context).Items, hasValues: true);
}
