using ActorKv.Keyspace;

namespace ActorKv.Commands.Keys;

/// <summary>Commands that set, read and remove a key's expiry time.</summary>
internal static class ExpiryCommands
{
    [Flags]
    private enum Condition
    {
        Always = 0,
        IfNone = 1,
        IfAny = 2,
        IfLater = 4,
        IfSooner = 8,
    }

    public static CommandGroup Group { get; } = new(Family.Keyspace,
    [
        new("expire", -3, Write | Fast, OneKey, context => Expire(context, TimeForm.Seconds)) { KeyFlags = RW | Updates },
        new("pexpire", -3, Write | Fast, OneKey, context => Expire(context, TimeForm.Milliseconds)) { KeyFlags = RW | Updates },
        new("expireat", -3, Write | Fast, OneKey, context => Expire(context, TimeForm.UnixSeconds)) { KeyFlags = RW | Updates },
        new("pexpireat", -3, Write | Fast, OneKey, context => Expire(context, TimeForm.UnixMilliseconds))
            { KeyFlags = RW | Updates },
        new("ttl", 2, ReadOnly | Fast | NotAUse, OneKey, context => TellExpiry(context, TimeForm.Seconds)),
        new("pttl", 2, ReadOnly | Fast | NotAUse, OneKey, context => TellExpiry(context, TimeForm.Milliseconds)),
        new("expiretime", 2, ReadOnly | Fast | NotAUse, OneKey, context => TellExpiry(context, TimeForm.UnixSeconds)),
        new("pexpiretime", 2, ReadOnly | Fast | NotAUse, OneKey, context => TellExpiry(context, TimeForm.UnixMilliseconds)),
        new("persist", 2, Write | Fast, OneKey, Persist) { KeyFlags = RW | Updates },
    ]);

    private static void Expire(CommandContext context, TimeForm form)
    {
        Condition condition = ParseCondition(context);
        long time = context.Deadline(2, form, least: long.MinValue);
        Cell cell = context.Open(1);
        bool applies = cell.Exists && (condition & ~ConditionsMet(cell.ExpiresAt, time)) == 0;
        if (applies)
            context.ExpireAt(ref cell, time);
        context.Reply.Flag(applies);
    }

    /// <summary>A key with no expiry counts as expiring later than any time.</summary>
    private static Condition ConditionsMet(long current, long time) =>
        current == Expiry.Never ? Condition.IfNone | Condition.IfSooner
        : time > current ? Condition.IfAny | Condition.IfLater
        : time < current ? Condition.IfAny | Condition.IfSooner
        : Condition.IfAny;

    private static Condition ParseCondition(CommandContext context)
    {
        Condition condition = Condition.Always;
        for (int at = 3; at < context.Args.Count; at++)
        {
            condition |= context.Args.Is(at, "NX"u8) ? Condition.IfNone
                : context.Args.Is(at, "XX"u8) ? Condition.IfAny
                : context.Args.Is(at, "GT"u8) ? Condition.IfLater
                : context.Args.Is(at, "LT"u8) ? Condition.IfSooner
                : throw new CommandException($"ERR Unsupported option {CommandTable.Echo(context.Args[at])}");
        }

        if ((condition & Condition.IfNone) != 0 && condition != Condition.IfNone)
            throw new CommandException("ERR NX and XX, GT or LT options at the same time are not compatible");
        if ((condition & ~Condition.IfAny) == (Condition.IfLater | Condition.IfSooner))
            throw new CommandException("ERR GT and LT options at the same time are not compatible");
        return condition;
    }

    private static void TellExpiry(CommandContext context, TimeForm form)
    {
        Cell cell = context.Open(1);
        if (cell.ExpiresAt == Expiry.Never)
        {
            context.Reply.Integer(cell.Exists ? -1 : -2);
            return;
        }

        long milliseconds = Math.Max(0, cell.ExpiresAt - context.Origin(form));
        context.Reply.Integer(form.IsInSeconds() ? (long)(((ulong)milliseconds + 500) / 1000) : milliseconds);
    }

    private static void Persist(CommandContext context)
    {
        Cell cell = context.Open(1);
        context.Reply.Flag(context.Persist(ref cell));
    }
}
