using ActorKv.Commands.Messaging;
using ActorKv.Keyspace;
using ActorKv.Keyspace.Lists;

namespace ActorKv.Commands.Lists;

/// <summary>Reading and editing a list by index or by element.</summary>
internal static class ListCommands
{
    private const string ZeroRank = "ERR RANK can't be zero: use 1 to start from the first match, 2 from the second ... "
        + "or use negative to start from the end of the list";

    public static CommandGroup Group { get; } = new(Family.List,
    [
        new("llen", 2, ReadOnly | Fast, OneKey, context => context.Reply.Integer(context.OpenList(1).Count)) { KeyFlags = RO },
        new("lindex", 3, ReadOnly, OneKey, Index),
        new("lrange", 4, ReadOnly, OneKey, Range),
        new("lpos", -3, ReadOnly, OneKey, Position),
        new("lset", 4, Write | DenyOom, OneKey, Set) { KeyFlags = RW | Updates },
        new("linsert", 5, Write | DenyOom, OneKey, Insert) { KeyFlags = RW | Inserts },
        new("lrem", 4, Write, OneKey, Remove) { KeyFlags = RW | Deletes },
        new("ltrim", 4, Write, OneKey, Trim) { KeyFlags = RW | Deletes },
    ]);

    public static ListValue OpenList(this CommandContext context, int argument) => new(context.Open(argument, ValueKind.List));

    private static void Index(CommandContext context)
    {
        ListValue list = context.OpenList(1);
        if (list.Count > 0 && TryReadIndex(context, list.Count, out long index))
            context.Reply.Bulk(list[index]);
        else
            context.Reply.Null();
    }

    private static void Range(CommandContext context)
    {
        (long first, long last) = (context.Integer(2), context.Integer(3));
        ListValue list = context.OpenList(1);
        (long start, long length) = Arguments.Range(first, last, list.Count);
        context.Reply.Array(length);
        foreach (ReadOnlySpan<byte> element in list.Read(start, length, backwards: false))
            context.Reply.Bulk(element);
    }

    private static void Position(CommandContext context)
    {
        (long rank, long? count, long maxLength) = ReadPositionOptions(context);
        ListValue list = context.OpenList(1);
        ReadOnlySpan<byte> element = context.Args[2];
        long wanted = count == 0 ? long.MaxValue : count ?? 1;
        long toSkip = Math.Abs(rank) - 1;
        long found = 0;

        int begin = context.Reply.BeginArray();
        long length = maxLength == 0 ? list.Count : Math.Min(maxLength, list.Count);
        ListReader reader = list.Read(rank > 0 ? ListEnd.Left : ListEnd.Right, length);
        for (long seen = 0; found < wanted && reader.MoveNext(); seen++)
        {
            if (!reader.Current.SequenceEqual(element) || toSkip-- > 0)
                continue;
            context.Reply.Integer(rank > 0 ? seen : list.Count - 1 - seen);
            found++;
        }

        if (count is not null)
            context.Reply.EndArray(begin, found);
        else if (found == 0)
            context.Reply.Null();
    }

    private static (long Rank, long? Count, long MaxLength) ReadPositionOptions(CommandContext context)
    {
        (long rank, long? count, long maxLength) = (1, null, 0);
        for (int at = 3; at < context.Args.Count; at += 2)
        {
            bool hasValue = at + 1 < context.Args.Count;
            if (hasValue && context.Args.Is(at, "RANK"u8))
                rank = context.Integer(at + 1, -long.MaxValue, long.MaxValue);
            else if (hasValue && context.Args.Is(at, "COUNT"u8))
                count = context.Count(at + 1, "ERR COUNT can't be negative");
            else if (hasValue && context.Args.Is(at, "MAXLEN"u8))
                maxLength = context.Count(at + 1, "ERR MAXLEN can't be negative");
            else
                throw new CommandException(Errors.Syntax);

            if (rank == 0)
                throw new CommandException(ZeroRank);
        }

        return (rank, count, maxLength);
    }

    private static void Set(CommandContext context)
    {
        ListValue list = context.OpenList(1);
        if (list.Count == 0)
            throw new ConflictException(Errors.NoSuchKey);
        if (!TryReadIndex(context, list.Count, out long index))
            throw new ConflictException("ERR index out of range");
        list.Replace(index, context.Args[3]);
        context.Notify(KeyEvents.List, "lset"u8);
        context.Reply.Ok();
    }

    private static void Insert(CommandContext context)
    {
        bool after = context.Args.Is(2, "AFTER"u8);
        if (!after && !context.Args.Is(2, "BEFORE"u8))
            throw new CommandException(Errors.Syntax);

        ListValue list = context.OpenList(1);
        long pivot = list.IndexOf(context.Args[3]);
        if (pivot >= 0)
        {
            list.Insert(after ? pivot + 1 : pivot, context.Args[4]);
            context.Notify(KeyEvents.List, "linsert"u8);
        }

        context.Reply.Integer(pivot < 0 && list.Count > 0 ? -1 : list.Count);
    }

    private static void Remove(CommandContext context)
    {
        long count = context.Integer(2, -long.MaxValue, long.MaxValue);
        ListEnd from = count < 0 ? ListEnd.Right : ListEnd.Left;
        ListValue list = context.OpenList(1);
        long removed = list.RemoveEqual(from, context.Args[3], count == 0 ? long.MaxValue : Math.Abs(count));
        context.CountChanges(removed);
        if (removed > 0)
            context.NotifyRemoval(KeyEvents.List, "lrem"u8, context.Args[1], list.Count);
        context.Reply.Integer(removed);
    }

    private static void Trim(CommandContext context)
    {
        (long first, long last) = (context.Integer(2), context.Integer(3));
        ListValue list = context.OpenList(1);
        long count = list.Count;
        (long start, long length) = Arguments.Range(first, last, count);
        list.Drop(ListEnd.Right, count - start - length);
        list.Drop(ListEnd.Left, start);
        context.CountChanges(count - length);
        if (count > 0)
            context.NotifyRemoval(KeyEvents.List, "ltrim"u8, context.Args[1], length);
        context.Reply.Ok();
    }

    private static bool TryReadIndex(CommandContext context, long count, out long index)
    {
        index = context.Integer(2);
        if (index < 0)
            index += count;
        return index >= 0 && index < count;
    }
}
