using ActorKv.Commands.Messaging;
using ActorKv.Keyspace;
using ActorKv.Keyspace.Streams;
using ActorKv.Resp;

namespace ActorKv.Commands.Streams;

/// <summary>
/// Adds, lists and removes a stream's entries. Where pages end differs after a restart, so every trim is propagated as exact.
/// </summary>
internal static class EntryCommands
{
    public static CommandGroup Group { get; } = new(Family.Stream,
    [
        new("xadd", -5, Write | DenyOom | Fast, OneKey, Add) { KeyFlags = RW | Updates },
        new("xlen", 2, ReadOnly | Fast, OneKey, context => context.Reply.Integer(context.Open(1, ValueKind.Stream).Count))
            { KeyFlags = RO },
        new("xrange", -4, ReadOnly, OneKey, context => Range(context, backwards: false)),
        new("xrevrange", -4, ReadOnly, OneKey, context => Range(context, backwards: true)),
        new("xdel", -3, Write | Fast, OneKey, Delete) { KeyFlags = RW | Deletes },
        new("xtrim", -4, Write, OneKey, Trim) { KeyFlags = RW | Deletes },
        new("xsetid", -3, Write | DenyOom | Fast, OneKey, SetId) { KeyFlags = RW | Updates },
    ]);

    private static void Add(CommandContext context)
    {
        ref readonly Request args = ref context.Args;
        var options = TrimOptions.Parse(context, isAdd: true);
        int fieldsAt = options.End + 1;
        if (args.Count - fieldsAt < 2 || (args.Count - fieldsAt) % 2 != 0)
            throw new CommandException(Errors.WrongArity("xadd"));
        var wanted = NewId.Parse(args[options.End]);
        if (wanted is (0, 0))
            throw new ConflictException("ERR The ID specified in XADD must be greater than 0-0");

        Cell cell = context.Open(1, ValueKind.Stream);
        if (!cell.Exists && !options.MayCreate)
        {
            context.Reply.Null();
            return;
        }

        StreamId id = wanted.After(((LargeStream?)cell.Large)?.LastId ?? StreamId.Zero, context.Now);
        var fields = new EntryFields(args.Bytes, args.Slices[fieldsAt..]);
        if (fields.TotalLength() > PageLimits.MostBytes)
            throw new CommandException("ERR Elements are too large to be stored");

        LargeStream stream = cell.EditStream();
        stream.Add(id, fields, context.Shared.StreamPages);
        bool trimmed = options.Trim is { } trim && stream.Apply(trim) > 0;
        if (wanted.Sequence is null || options.Trim is { IsApproximate: true })
            PropagateAdd(context, id, fieldsAt, trimmed ? stream.Count : null);

        context.CountChanges(1);
        context.Reply.Id(id);
        context.Notify(KeyEvents.Stream, "xadd"u8, args[1]);
        if (trimmed)
            context.Notify(KeyEvents.Stream, "xtrim"u8, args[1]);
    }

    private static void PropagateAdd(CommandContext context, StreamId id, int fieldsAt, long? trimmedTo)
    {
        EffectWriter effect =
            context.Propagate("XADD"u8, (trimmedTo is null ? 2 : 4) + context.Args.Count - fieldsAt).With(context.Args[1]);
        if (trimmedTo is { } length)
            effect.With("MAXLEN"u8).With(length);
        effect.With(id);
        for (int at = fieldsAt; at < context.Args.Count; at++)
            effect.With(context.Args[at]);
    }

    private static void Range(CommandContext context, bool backwards)
    {
        (StreamId least, StreamId most) = (context.RangeStart(backwards ? 3 : 2), context.RangeEnd(backwards ? 2 : 3));
        long count = long.MaxValue;
        for (int at = 4; at < context.Args.Count; at += 2)
        {
            count = context.Args.Is(at, "COUNT"u8) && at + 1 < context.Args.Count
                ? context.Integer(at + 1)
                : throw new CommandException(Errors.Syntax);
        }

        if (context.Stream(1) is not { } stream)
            context.Reply.Array(0);
        else if (count <= 0)
            context.Reply.NullArray();
        else
            context.Reply.Entries(stream.Read(least, most, backwards), count);
    }

    private static void Delete(CommandContext context)
    {
        Cell cell = context.Open(1, ValueKind.Stream);
        int deleted = 0;
        if (cell.Large is LargeStream stream)
        {
            context.RequireIds(2);
            for (int at = 2; at < context.Args.Count; at++)
            {
                StreamId id = context.Id(at);
                deleted += stream.TryGet(id, out _) && cell.EditStream().Delete(id) ? 1 : 0;
            }
        }

        if (deleted > 0)
            context.Notify(KeyEvents.Stream, "xdel"u8, context.Args[1]);
        context.Reply.Integer(deleted);
    }

    private static void Trim(CommandContext context)
    {
        Trim trim = TrimOptions.Parse(context, isAdd: false).Trim!.Value;
        Cell cell = context.Open(1, ValueKind.Stream);
        long removed = cell.Large is LargeStream stream && stream.WouldTrim(trim) ? cell.EditStream().Apply(trim) : 0;
        if (removed > 0)
        {
            context.Propagate("XTRIM"u8, 3).With(context.Args[1]).With("MAXLEN"u8).With(cell.Count);
            context.Notify(KeyEvents.Stream, "xtrim"u8, context.Args[1]);
        }

        context.CountChanges(removed);
        context.Reply.Integer(removed);
    }

    private static void SetId(CommandContext context)
    {
        StreamId id = context.Id(2);
        (long? added, StreamId maxDeleted) = (null, StreamId.Zero);
        for (int at = 3; at < context.Args.Count; at += 2)
        {
            bool hasValue = at + 1 < context.Args.Count;
            if (hasValue && context.Args.Is(at, "ENTRIESADDED"u8))
                added = context.Integer(at + 1) is >= 0 and long count
                    ? count
                    : throw new CommandException("ERR entries_added must be positive");
            else if (hasValue && context.Args.Is(at, "MAXDELETEDID"u8))
                RequireNotDeleted(context, id, maxDeleted = context.Id(at + 1), "the provided");
            else
                throw new CommandException(Errors.Syntax);
        }

        Cell cell = context.Open(1, ValueKind.Stream);
        LargeStream stream = (LargeStream?)cell.Large ?? throw new ConflictException(Errors.NoSuchKey);
        RequireNotDeleted(context, id, stream.MaxDeletedId, "current");
        if (id < stream.TopId)
            throw new ConflictException("ERR The ID specified in XSETID is smaller than the target stream top item");
        if (added < stream.Count)
            throw new ConflictException("ERR The entries_added specified in XSETID is smaller than the target stream length");

        cell.EditUnwatched();
        stream.LastId = id;
        stream.EntriesAdded = added ?? stream.EntriesAdded;
        if (maxDeleted != StreamId.Zero)
            stream.MaxDeletedId = maxDeleted;
        context.CountChanges(1);
        context.Notify(KeyEvents.Stream, "xsetid"u8, context.Args[1]);
        context.Reply.Ok();
    }

    /// <summary>Redis 7.0 let the last ID go below a deleted one, so files may hold that.</summary>
    private static void RequireNotDeleted(CommandContext context, StreamId id, StreamId maxDeleted, string which)
    {
        if (id < maxDeleted && !context.IsReplay)
            throw new ConflictException($"ERR The ID specified in XSETID is smaller than {which} max_deleted_entry_id");
    }
}
