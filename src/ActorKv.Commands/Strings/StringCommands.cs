using ActorKv.Commands.Keys;
using ActorKv.Commands.Messaging;
using ActorKv.Keyspace;
using ActorKv.Resp;

namespace ActorKv.Commands.Strings;

/// <summary>Commands that read and write whole strings.</summary>
internal static class StringCommands
{
    private static readonly KeyPositions KeysOfPairs = new(1, -1, 2);

    public static CommandGroup Group { get; } = new(Family.String,
    [
        new("get", 2, ReadOnly | Fast, OneKey, Get),
        new("getex", -2, Write | Fast, OneKey, GetAndExpire),
        new("getdel", 2, Write | Fast, OneKey, GetAndDelete) { KeyFlags = RW | Reveals | Deletes },
        new("getset", 3, Write | DenyOom | Fast, OneKey, GetAndSet),
        new("mget", -2, ReadOnly | Fast, AllKeys, GetMany) { Scatter = Scatter.Concatenate },
        new("set", -3, Write | DenyOom, OneKey, Set) { KeyFlagsOfRequest = KeyFlagsOfSet },
        new("setnx", 3, Write | DenyOom | Fast, OneKey, SetAllIfAbsent) { KeyFlags = OW | Inserts },
        new("setex", 4, Write | DenyOom, OneKey, context => SetExpiring(context, TimeForm.Seconds)) { KeyFlags = OW | Updates },
        new("psetex", 4, Write | DenyOom, OneKey, context => SetExpiring(context, TimeForm.Milliseconds))
            { KeyFlags = OW | Updates },
        new("mset", -3, Write | DenyOom, KeysOfPairs, SetMany) { KeyFlags = OW | Updates, Scatter = Scatter.Same },
        new("msetnx", -3, Write | DenyOom, KeysOfPairs, SetAllIfAbsent) { KeyFlags = OW | Inserts },
    ]);

    /// <summary>Only with GET does SET reveal the old value.</summary>
    private static KeyFlags KeyFlagsOfSet(Request args)
    {
        int at = 3;
        while (at < args.Count && !args.Is(at, "GET"u8))
            at++;
        return at < args.Count ? RW | Reveals | Updates : OW | Updates;
    }

    private static void Get(CommandContext context)
    {
        Cell cell = context.Open(1);
        ReplyWithValue(context, ref cell);
    }

    private static void GetAndExpire(CommandContext context)
    {
        var options = StringOptions.Parse(context.Args, 2, StringFlags.Persist);
        Cell cell = context.AsRead(context.Open(1));
        ReplyWithValue(context, ref cell);
        if (cell.Exists && options.TimeAt != 0)
            context.ExpireAt(ref cell, context.Deadline(options.TimeAt, options.Form));
        else if (options.Has(StringFlags.Persist))
            context.Persist(ref cell);
    }

    private static void GetAndDelete(CommandContext context)
    {
        Cell cell = context.AsRead(context.Open(1));
        ReplyWithValue(context, ref cell);
        context.DeleteAndLog(ref cell);
    }

    private static void GetAndSet(CommandContext context)
    {
        Cell cell = context.AsRead(context.Open(1));
        ReplyWithValue(context, ref cell);
        Store(context, ref cell, Expiry.Never);
    }

    private static void GetMany(CommandContext context)
    {
        context.Reply.Array(context.Args.Count - 1);
        for (int at = 1; at < context.Args.Count; at++)
        {
            Cell cell = context.Open(at);
            if (cell.Kind == ValueKind.String)
                context.Reply.Bulk(cell.Bytes);
            else
                context.Reply.Null();
        }
    }

    private static void Set(CommandContext context)
    {
        if (context.Args.Count > 3)
        {
            SetWithOptions(context);
            return;
        }

        context.Open(1).Set(ValueKind.String, context.Args[2], Expiry.Never);
        context.Notify(KeyEvents.String, "set"u8);
        context.Reply.Ok();
    }

    private static void SetWithOptions(CommandContext context)
    {
        var options = StringOptions.Parse(context.Args, 3, StringOptions.ForSet);
        long time = options.TimeAt == 0 ? Expiry.Never : context.Deadline(options.TimeAt, options.Form);
        Cell cell = options.Has(StringFlags.ReturnOld) ? context.AsRead(context.Open(1)) : context.Open(1);
        bool refused = options.Has(cell.Exists ? StringFlags.IfAbsent : StringFlags.IfPresent);
        if (options.Has(StringFlags.ReturnOld))
            ReplyWithValue(context, ref cell);
        else if (refused)
            context.Reply.Null();
        else
            context.Reply.Ok();

        if (refused)
            return;
        if (time == Expiry.Never)
            Store(context, ref cell, options.Has(StringFlags.KeepExpiry) ? cell.ExpiresAt : Expiry.Never);
        else
            StoreUntil(context, ref cell, context.Args[2], time);
    }

    private static void SetExpiring(CommandContext context, TimeForm form)
    {
        long time = context.Deadline(2, form);
        Cell cell = context.Open(1);
        StoreUntil(context, ref cell, context.Args[3], time);
        context.Reply.Ok();
    }

    private static void SetMany(CommandContext context)
    {
        RequirePairs(context);
        StorePairs(context);
        context.Reply.Ok();
    }

    private static void SetAllIfAbsent(CommandContext context)
    {
        RequirePairs(context);
        bool allAbsent = true;
        for (int at = 1; allAbsent && at < context.Args.Count; at += 2)
            allAbsent = !context.Open(at).Exists;
        if (allAbsent)
            StorePairs(context);
        context.Reply.Flag(allAbsent);
    }

    private static void RequirePairs(CommandContext context)
    {
        if (context.Args.Count % 2 == 0)
            throw new CommandException(Errors.WrongArity(context.Command.Name));
    }

    private static void StorePairs(CommandContext context)
    {
        for (int at = 1; at < context.Args.Count; at += 2)
        {
            context.Open(at).Set(ValueKind.String, context.Args[at + 1], Expiry.Never);
            context.Notify(KeyEvents.String, "set"u8, context.Args[at]);
        }
    }

    private static void Store(CommandContext context, ref Cell cell, long expiresAt)
    {
        cell.Set(ValueKind.String, context.Args[2], expiresAt);
        context.Notify(KeyEvents.String, "set"u8);
    }

    private static void StoreUntil(CommandContext context, ref Cell cell, ReadOnlySpan<byte> value, long time)
    {
        bool hasPassed = context.HasPassed(time);
        if (!hasPassed)
        {
            cell.Set(ValueKind.String, value, time);
            context.Log("SET"u8, 4).With(cell.Key.Bytes).With(value).With("PXAT"u8).With(time);
        }
        else if (cell.Delete())
        {
            context.Log("DEL"u8, 1).With(cell.Key.Bytes);
        }
        else
        {
            context.Notify(KeyEvents.New, "new"u8);
        }

        // A value that is never stored still has the events of one that lived for an instant.
        context.Notify(KeyEvents.String, "set"u8);
        context.Notify(KeyEvents.Generic, "expire"u8);
        if (hasPassed)
            context.Notify(KeyEvents.Expired, "expired"u8);
    }

    private static void ReplyWithValue(CommandContext context, ref Cell cell)
    {
        ValueKind kind = cell.Kind;
        if (kind == ValueKind.String)
            context.Reply.Bulk(cell.Bytes);
        else if (kind == ValueKind.None)
            context.Reply.Null();
        else
            throw new ConflictException(Errors.WrongType);
    }
}
