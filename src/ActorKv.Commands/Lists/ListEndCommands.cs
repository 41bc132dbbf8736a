using System.Buffers;
using ActorKv.Commands.Messaging;
using ActorKv.Keyspace.Lists;

namespace ActorKv.Commands.Lists;

/// <summary>Pushing, popping and moving at a list's ends.</summary>
internal static class ListEndCommands
{
    public static CommandGroup Group { get; } = new(Family.List,
    [
        new("lpush", -3, Write | DenyOom | Fast, OneKey, context => Push(context, ListEnd.Left, create: true))
            { KeyFlags = RW | Inserts },
        new("rpush", -3, Write | DenyOom | Fast, OneKey, context => Push(context, ListEnd.Right, create: true))
            { KeyFlags = RW | Inserts },
        new("lpushx", -3, Write | DenyOom | Fast, OneKey, context => Push(context, ListEnd.Left, create: false))
            { KeyFlags = RW | Inserts },
        new("rpushx", -3, Write | DenyOom | Fast, OneKey, context => Push(context, ListEnd.Right, create: false))
            { KeyFlags = RW | Inserts },
        new("lpop", -2, Write | Fast, OneKey, context => Pop(context, ListEnd.Left)) { KeyFlags = RW | Reveals | Deletes },
        new("rpop", -2, Write | Fast, OneKey, context => Pop(context, ListEnd.Right)) { KeyFlags = RW | Reveals | Deletes },
        new("lmpop", -4, Write, CountedKeys(1), PopFirst) { KeyFlags = RW | Reveals | Deletes },
        new("lmove", 5, Write | DenyOom, TwoKeys, context => Move(context, ReadEnd(context, 3), ReadEnd(context, 4)))
            { KeyFlags = RW | Reveals | Deletes, OtherKeyFlags = RW | Inserts },
        new("rpoplpush", 3, Write | DenyOom, TwoKeys, context => Move(context, ListEnd.Right, ListEnd.Left))
            { KeyFlags = RW | Reveals | Deletes, OtherKeyFlags = RW | Inserts },
    ]);

    public static ListEnd ReadEnd(CommandContext context, int argument) =>
        context.Args.Is(argument, "LEFT"u8) ? ListEnd.Left
        : context.Args.Is(argument, "RIGHT"u8) ? ListEnd.Right
        : throw new CommandException(Errors.Syntax);

    /// <summary>Pops <paramref name="count"/> elements, which must be there, into the reply.</summary>
    public static void PopIntoReply(CommandContext context, ref ListValue list, int keyAt, ListEnd end, long count)
    {
        foreach (ReadOnlySpan<byte> element in list.Read(end, count))
            context.Reply.Bulk(element);

        // Elements that can't be handed over stay in the list.
        if (context.Reply.Overflowed)
            throw new CommandException(Errors.ReplyTooLarge);
        list.Drop(end, count);
        context.CountChanges(count);
        if (count > 0)
            NotifyPop(context, keyAt, end, list.Count);
    }

    /// <summary>Pops from the first list that exists, and replies as LMPOP. False, with no reply, if there is none.</summary>
    public static bool TryPopFirst(CommandContext context, MultiPop pop)
    {
        for (int at = pop.FirstKeyAt; at < pop.EndAt; at++)
        {
            ListValue list = context.OpenList(at);
            long count = Math.Min(pop.Count, list.Count);
            if (count == 0)
                continue;

            context.Reply.Array(2);
            context.Reply.Bulk(context.Args[at]);
            context.Reply.Array(count);
            PopIntoReply(context, ref list, at, pop.FromStart ? ListEnd.Left : ListEnd.Right, count);
            context.Log(pop.FromStart ? "LPOP"u8 : "RPOP"u8, 2).With(context.Args[at]).With(count);
            return true;
        }

        return false;
    }

    /// <summary>Moves an element from the first key to the second, into the reply too. False if there is none.</summary>
    public static bool TryMove(CommandContext context, ListEnd from, ListEnd to)
    {
        ListValue source = context.OpenList(1);
        if (source.Count == 0)
            return false;

        ListValue target = context.OpenList(2);
        ReadOnlySpan<byte> element = source.Peek(from);
        context.Reply.Bulk(element);
        if (context.Reply.Overflowed)
            throw new CommandException(Errors.ReplyTooLarge);

        // The push comes first, so that a list of one that is its own target keeps its expiry.
        if (context.Args[1].SequenceEqual(context.Args[2]))
            PushCopy(ref target, to, element);
        else
            target.Push(to, element);
        source.Drop(from, 1);
        context.CountChanges(1);
        NotifyPush(context, 2, to);
        NotifyPop(context, 1, from, source.Count);
        return true;
    }

    private static void Push(CommandContext context, ListEnd end, bool create)
    {
        ListValue list = context.OpenList(1);
        if (create || list.Count > 0)
        {
            for (int at = 2; at < context.Args.Count; at++)
                list.Push(end, context.Args[at]);
            NotifyPush(context, 1, end);
        }

        context.Reply.Integer(list.Count);
    }

    private static void Pop(CommandContext context, ListEnd end)
    {
        if (context.Args.Count > 3)
            throw new CommandException(Errors.WrongArity(context.Command.Name));

        bool hasCount = context.Args.Count == 3;
        long wanted = hasCount ? context.Count(2) : 1;
        ListValue list = context.OpenList(1);
        long count = Math.Min(wanted, list.Count);
        if (list.Count == 0 && hasCount)
            context.Reply.NullArray();
        else if (list.Count == 0)
            context.Reply.Null();
        else if (hasCount)
            context.Reply.Array(count);
        PopIntoReply(context, ref list, 1, end, count);
    }

    private static void PopFirst(CommandContext context)
    {
        if (!TryPopFirst(context, MultiPop.Parse(context, 1, "LEFT"u8, "RIGHT"u8)))
            context.Reply.NullArray();
    }

    private static void Move(CommandContext context, ListEnd from, ListEnd to)
    {
        if (!TryMove(context, from, to))
            context.Reply.Null();
    }

    private static void NotifyPush(CommandContext context, int keyAt, ListEnd end) =>
        context.Notify(KeyEvents.List, end == ListEnd.Left ? "lpush"u8 : "rpush"u8, context.Args[keyAt]);

    private static void NotifyPop(CommandContext context, int keyAt, ListEnd end, long left) =>
        context.NotifyRemoval(KeyEvents.List, end == ListEnd.Left ? "lpop"u8 : "rpop"u8, context.Args[keyAt], left);

    private static void PushCopy(ref ListValue list, ListEnd end, ReadOnlySpan<byte> element)
    {
        byte[] copy = ArrayPool<byte>.Shared.Rent(element.Length);
        element.CopyTo(copy);
        list.Push(end, copy.AsSpan(0, element.Length));
        ArrayPool<byte>.Shared.Return(copy);
    }
}
