using ActorKv.Commands.Keys;
using ActorKv.Keyspace;
using ActorKv.Keyspace.Hashes;
using ActorKv.Resp;
using static ActorKv.Commands.KeyPositions;
using static ActorKv.Commands.Traits;

namespace ActorKv.Commands.Hashes;

/// <summary>Sets, reads and clears the times of a hash's fields. Each reply has one number for each field asked for.</summary>
internal static class FieldExpiryCommands
{
    private const string BadCount = "ERR Number of fields must be a positive integer";
    private const int NoField = -2;
    private const int NoTime = -1;
    private const int Declined = 0;
    private const int Changed = 1;
    private const int Removed = 2;

    public static CommandGroup Group { get; } = new(Family.Hash,
    [
        new("hexpire", -6, Write | DenyOom | Fast, OneKey, context => Expire(context, TimeForm.Seconds))
            { KeyFlags = RW | Updates },
        new("hpexpire", -6, Write | DenyOom | Fast, OneKey, context => Expire(context, TimeForm.Milliseconds))
            { KeyFlags = RW | Updates },
        new("hexpireat", -6, Write | DenyOom | Fast, OneKey, context => Expire(context, TimeForm.UnixSeconds))
            { KeyFlags = RW | Updates },
        new("hpexpireat", -6, Write | DenyOom | Fast, OneKey, context => Expire(context, TimeForm.UnixMilliseconds))
            { KeyFlags = RW | Updates },
        new("httl", -5, ReadOnly | Fast, OneKey, context => Tell(context, TimeForm.Seconds)),
        new("hpttl", -5, ReadOnly | Fast, OneKey, context => Tell(context, TimeForm.Milliseconds)),
        new("hexpiretime", -5, ReadOnly | Fast, OneKey, context => Tell(context, TimeForm.UnixSeconds)),
        new("hpexpiretime", -5, ReadOnly | Fast, OneKey, context => Tell(context, TimeForm.UnixMilliseconds)),
        new("hpersist", -5, Write | Fast, OneKey, Persist) { KeyFlags = RW | Updates },
    ]);

    private enum Condition
    {
        Always,
        HasNoTime,
        HasTime,
        Later,
        Earlier,
    }

    private static void Expire(CommandContext context, TimeForm form)
    {
        ref readonly Request args = ref context.Args;
        HashValue hash = context.OpenHash();
        long time = context.FieldDeadline(2, form);
        Condition condition = args.Is(3, "NX"u8) ? Condition.HasNoTime
            : args.Is(3, "XX"u8) ? Condition.HasTime
            : args.Is(3, "GT"u8) ? Condition.Later
            : args.Is(3, "LT"u8) ? Condition.Earlier
            : Condition.Always;
        int first = context.FieldList(condition == Condition.Always ? 3 : 4, "ERR Parameter `numFields` should be greater than 0");

        var changed = new ChangedFields(stackalloc int[ChangedFields.UsualCount]);
        context.Reply.Array(args.Count - first);
        for (int at = first; at < args.Count; at++)
        {
            int outcome = !hash.TryGet(args[at], out _) ? NoField
                : !Allows(condition, hash.TimeOf(args[at]), time) ? Declined
                : context.Removes(time) ? Removed
                : Changed;
            context.Reply.Integer(outcome);
            if (outcome is NoField or Declined)
                continue;
            context.Retime(ref hash, args[at], time);
            changed.Add(at);
        }

        context.Retimed(ref hash, changed.All, time);
    }

    private static bool Allows(Condition condition, long current, long time) => condition switch
    {
        Condition.HasNoTime => current == Expiry.Never,
        Condition.HasTime => current != Expiry.Never,
        Condition.Later => current != Expiry.Never && time > current,
        Condition.Earlier => current == Expiry.Never || time < current,
        _ => true,
    };

    private static void Tell(CommandContext context, TimeForm form)
    {
        HashValue hash = context.OpenHash();
        int first = context.FieldList(2, BadCount);
        context.Reply.Array(context.Args.Count - first);
        for (int at = first; at < context.Args.Count; at++)
        {
            long time = hash.TimeOf(context.Args[at]);
            long span = time - context.Origin(form);
            if (time == Expiry.Never)
                context.Reply.Integer(hash.TryGet(context.Args[at], out _) ? NoTime : NoField);
            else
                context.Reply.Integer(form.IsInSeconds() ? (span + 999) / 1000 : span);
        }
    }

    private static void Persist(CommandContext context)
    {
        HashValue hash = context.OpenHash();
        int first = context.FieldList(2, BadCount);
        var changed = new ChangedFields(stackalloc int[ChangedFields.UsualCount]);
        context.Reply.Array(context.Args.Count - first);
        for (int at = first; at < context.Args.Count; at++)
        {
            if (hash.TimeOf(context.Args[at]) == Expiry.Never)
            {
                context.Reply.Integer(hash.TryGet(context.Args[at], out _) ? NoTime : NoField);
                continue;
            }

            hash.SetTime(context.Args[at], Expiry.Never);
            changed.Add(at);
            context.Reply.Integer(Changed);
        }

        context.Retimed(ref hash, changed.All, Expiry.Never);
        context.CountChanges(Math.Min(changed.All.Length, 1));
    }
}
