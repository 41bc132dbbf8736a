using ActorKv.Commands.Lists;
using ActorKv.Commands.SortedSets;
using ActorKv.Keyspace;
using ActorKv.Keyspace.Lists;
using ActorKv.Keyspace.SortedSets;

namespace ActorKv.Commands.Blocking;

/// <summary>The pops and moves that wait for an element. Each is propagated as the plain command that it came to.</summary>
internal static class BlockingPops
{
    private const Traits Waits = Write | Traits.Blocking;

    private static readonly KeyPositions AllButLast = new(1, -2, 1);

    public static CommandGroup Lists { get; } = new(Family.List,
    [
        new("blpop", -3, Waits, AllButLast, context => PopElement(context, ListEnd.Left)) { KeyFlags = RW | Reveals | Deletes },
        new("brpop", -3, Waits, AllButLast, context => PopElement(context, ListEnd.Right)) { KeyFlags = RW | Reveals | Deletes },
        new("blmpop", -5, Waits, CountedKeys(2), PopElements) { KeyFlags = RW | Reveals | Deletes },
        new("blmove", 6, Waits | DenyOom, TwoKeys,
            context => Move(context, ListEndCommands.ReadEnd(context, 3), ListEndCommands.ReadEnd(context, 4)))
            { KeyFlags = RW | Reveals | Deletes, OtherKeyFlags = RW | Inserts },
        new("brpoplpush", 4, Waits | DenyOom, TwoKeys, context => Move(context, ListEnd.Right, ListEnd.Left))
            { KeyFlags = RW | Reveals | Deletes, OtherKeyFlags = RW | Inserts },
    ]);

    public static CommandGroup SortedSets { get; } = new(Family.SortedSet,
    [
        new("bzpopmin", -3, Waits | Fast, AllButLast, context => PopItem(context, lowest: true))
            { KeyFlags = RW | Reveals | Deletes },
        new("bzpopmax", -3, Waits | Fast, AllButLast, context => PopItem(context, lowest: false))
            { KeyFlags = RW | Reveals | Deletes },
        new("bzmpop", -5, Waits, CountedKeys(2), PopItems) { KeyFlags = RW | Reveals | Deletes },
    ]);

    private static void PopElement(CommandContext context, ListEnd end)
    {
        int last = context.Args.Count - 1;
        long timeout = context.TimeoutInSeconds(last);
        for (int at = 1; at < last; at++)
        {
            ListValue list = context.OpenList(at);
            if (list.Count == 0)
                continue;

            context.Reply.Array(2);
            context.Reply.Bulk(context.Args[at]);
            ListEndCommands.PopIntoReply(context, ref list, at, end, 1);
            context.Propagate(end == ListEnd.Left ? "LPOP"u8 : "RPOP"u8, 1).With(context.Args[at]);
            return;
        }

        Block(context, new Wait(ValueKind.List, 1, last - 1, timeout));
    }

    private static void PopElements(CommandContext context)
    {
        var pop = MultiPop.Parse(context, 2, "LEFT"u8, "RIGHT"u8);
        long timeout = context.TimeoutInSeconds(1);
        if (!ListEndCommands.TryPopFirst(context, pop))
            Block(context, new Wait(ValueKind.List, pop.FirstKeyAt, pop.EndAt - pop.FirstKeyAt, timeout));
    }

    private static void Move(CommandContext context, ListEnd from, ListEnd to)
    {
        long timeout = context.TimeoutInSeconds(context.Args.Count - 1);
        if (!ListEndCommands.TryMove(context, from, to))
        {
            context.Reply.Null();
            context.WaitFor(new Wait(ValueKind.List, 1, 1, timeout));
        }
        else if (context.Args.Count == 4)
        {
            context.Propagate("RPOPLPUSH"u8, 2).With(context.Args[1]).With(context.Args[2]);
        }
        else
        {
            context.Propagate("LMOVE"u8, 4).With(context.Args[1]).With(context.Args[2]).With(context.Args[3])
                .With(context.Args[4]);
        }
    }

    private static void PopItem(CommandContext context, bool lowest)
    {
        int last = context.Args.Count - 1;
        long timeout = context.TimeoutInSeconds(last);
        for (int at = 1; at < last; at++)
        {
            SortedSetValue set = context.OpenSortedSet(at);
            if (set.Count == 0)
                continue;

            context.Reply.Array(3);
            context.Reply.Bulk(context.Args[at]);
            foreach (ScoredMember item in set.Read(lowest ? 0 : set.Count - 1, 1, backwards: false))
            {
                context.Reply.Bulk(item.Member);
                context.Reply.Double(item.Score);
            }

            PopCommands.RemoveReplied(context, ref set, at, lowest, 1);
            context.Propagate(lowest ? "ZPOPMIN"u8 : "ZPOPMAX"u8, 1).With(context.Args[at]);
            return;
        }

        Block(context, new Wait(ValueKind.SortedSet, 1, last - 1, timeout));
    }

    private static void PopItems(CommandContext context)
    {
        var pop = MultiPop.Parse(context, 2, "MIN"u8, "MAX"u8);
        long timeout = context.TimeoutInSeconds(1);
        if (!PopCommands.TryPopFirst(context, pop))
            Block(context, new Wait(ValueKind.SortedSet, pop.FirstKeyAt, pop.EndAt - pop.FirstKeyAt, timeout));
    }

    private static void Block(CommandContext context, Wait wait)
    {
        context.Reply.NullArray();
        context.WaitFor(wait);
    }
}
