using ActorKv.Commands.Keys;
using ActorKv.Commands.Messaging;
using ActorKv.Keyspace;
using ActorKv.Keyspace.Hashes;
using ActorKv.Resp;

namespace ActorKv.Commands.Hashes;

/// <summary>The commands of Redis 8 and Valkey 9 that write or read fields together with their times.</summary>
internal static class TimedAccessCommands
{
    private const string BadCount = "ERR invalid number of fields";

    public static CommandGroup Group { get; } = new(Family.Hash,
    [
        new("hsetex", -6, Write | DenyOom | Fast, OneKey, Set),
        new("hgetex", -5, Write | Fast, OneKey, Get),
        new("hgetdel", -5, Write | Fast, OneKey, GetAndDelete),
    ]);

    private static void Set(CommandContext context)
    {
        ref readonly Request args = ref context.Args;
        var options = SetOptions.Parse(context);
        HashValue hash = context.OpenHash();

        // A propagated HSETEX has succeeded, though its server may have seen a field as expired that the AOF still holds.
        bool applies = context.IsReplay || options.Allow(args, ref hash);
        context.Reply.Flag(applies);
        if (!applies)
            return;

        EffectWriter effect = context.Propagate("HSET"u8, 1 + args.Count - options.First).With(args[1]);
        var fields = new ChangedFields(stackalloc int[ChangedFields.UsualCount]);
        for (int at = options.First; at < args.Count; at += 2)
        {
            hash.Set(args[at], args[at + 1], options.KeepsTimes ? hash.TimeOf(args[at]) : options.Time);
            effect.With(args[at]).With(args[at + 1]);
            fields.Add(at);
        }

        context.Notify(KeyEvents.Hash, "hset"u8);
        foreach (int at in fields.All)
        {
            if (options.KeepsTimes)
                context.PropagateKeptTime(ref hash, at);
            else if (context.Removes(options.Time))
                hash.Remove(args[at]);
        }

        if (options.Time != Expiry.Never)
            context.Retimed(ref hash, fields.All, options.Time);
        context.CountChanges(fields.All.Length);
    }

    private static void Get(CommandContext context)
    {
        HashValue hash = context.OpenHash();
        if (context.Args.TimeFormAt(2) is { } form)
            ReadAndRetime(context, ref hash, context.FieldList(4, BadCount), context.FieldDeadline(3, form));
        else if (context.Args.Is(2, "PERSIST"u8))
            ReadAndRetime(context, ref hash, context.FieldList(3, BadCount), Expiry.Never);
        else
            ReadAndRetime(context, ref hash, context.FieldList(2, BadCount), null);
    }

    private static void ReadAndRetime(CommandContext context, ref HashValue hash, int first, long? time)
    {
        var changed = new ChangedFields(stackalloc int[ChangedFields.UsualCount]);
        context.Reply.Array(context.Args.Count - first);
        for (int at = first; at < context.Args.Count; at++)
        {
            ReadOnlySpan<byte> field = context.Args[at];
            if (!WriteValue(context.Reply, ref hash, field) || time is null
                || (time == Expiry.Never && hash.TimeOf(field) == time))
                continue;
            context.Retime(ref hash, field, time.Value);
            changed.Add(at);
        }

        context.Retimed(ref hash, changed.All, time ?? Expiry.Never);
    }

    private static void GetAndDelete(CommandContext context)
    {
        HashValue hash = context.OpenHash();
        int first = context.FieldList(2, "ERR Number of fields must be a positive integer");
        var removed = new ChangedFields(stackalloc int[ChangedFields.UsualCount]);
        context.Reply.Array(context.Args.Count - first);
        for (int at = first; at < context.Args.Count; at++)
        {
            if (WriteValue(context.Reply, ref hash, context.Args[at]) && hash.Remove(context.Args[at]))
                removed.Add(at);
        }

        context.Removed(ref hash, removed.All);
    }

    private static bool WriteValue(ReplyWriter reply, ref HashValue hash, ReadOnlySpan<byte> field)
    {
        bool found = hash.TryGet(field, out ReadOnlySpan<byte> value);
        if (found)
            reply.Bulk(value);
        else
            reply.Null();
        return found;
    }

    /// <summary>Each condition says whether the key, or every field, must exist or must not.</summary>
    private readonly record struct SetOptions(int First, long Time, bool KeepsTimes, bool? KeyExists, bool? FieldsExist)
    {
        public static SetOptions Parse(CommandContext context)
        {
            ref readonly Request args = ref context.Args;
            var options = new SetOptions { Time = Expiry.Never };
            int at = 2;
            for (; at < args.Count - 1 && !args.Is(at, "FIELDS"u8); at++)
            {
                TimeForm? form = args.TimeFormAt(at);
                if (form is not null || args.Is(at, "KEEPTTL"u8))
                {
                    if (options.KeepsTimes || options.Time != Expiry.Never)
                        throw new CommandException("ERR Only one of EX, PX, EXAT, PXAT or KEEPTTL arguments can be specified");
                    options = form is null
                        ? options with { KeepsTimes = true }
                        : options with { Time = context.FieldDeadline(++at, form.Value) };
                }
                else if (args.Is(at, "FNX"u8) || args.Is(at, "FXX"u8))
                {
                    options = options.FieldsExist is null
                        ? options with { FieldsExist = args.Is(at, "FXX"u8) }
                        : throw new CommandException("ERR Only one of FXX or FNX arguments can be specified");
                }
                else
                {
                    options = options.KeyExists is null && (args.Is(at, "NX"u8) || args.Is(at, "XX"u8))
                        ? options with { KeyExists = args.Is(at, "XX"u8) }
                        : throw new CommandException(Errors.Syntax);
                }
            }

            return options with { First = context.FieldList(at, BadCount, width: 2) };
        }

        public bool Allow(in Request args, ref HashValue hash)
        {
            for (int at = First; FieldsExist is not null && at < args.Count; at += 2)
            {
                if (hash.TryGet(args[at], out _) != FieldsExist)
                    return false;
            }

            return KeyExists is null || KeyExists == hash.Count > 0;
        }
    }
}
