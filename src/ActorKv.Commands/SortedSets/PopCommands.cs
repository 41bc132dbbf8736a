using ActorKv.Commands.Messaging;
using ActorKv.Keyspace.SortedSets;

namespace ActorKv.Commands.SortedSets;

/// <summary>Popping a sorted set's lowest or highest items.</summary>
internal static class PopCommands
{
    public static CommandGroup Group { get; } = new(Family.SortedSet,
    [
        new("zpopmin", -2, Write | Fast, OneKey, context => Pop(context, lowest: true)) { KeyFlags = RW | Reveals | Deletes },
        new("zpopmax", -2, Write | Fast, OneKey, context => Pop(context, lowest: false)) { KeyFlags = RW | Reveals | Deletes },
        new("zmpop", -4, Write, CountedKeys(1), PopFirst) { KeyFlags = RW | Reveals | Deletes },
    ]);

    /// <summary>Removes the <paramref name="count"/> items that have just been written to the reply.</summary>
    public static void RemoveReplied(CommandContext context, ref SortedSetValue set, int keyAt, bool lowest, long count)
    {
        // Items that can't be handed over stay in the set.
        if (context.Reply.Overflowed)
            throw new CommandException(Errors.ReplyTooLarge);
        set.RemoveRange(lowest ? 0 : set.Count - count, count);
        context.CountChanges(count);
        if (count > 0)
            context.NotifyRemoval(KeyEvents.SortedSet, lowest ? "zpopmin"u8 : "zpopmax"u8, context.Args[keyAt], set.Count);
    }

    /// <summary>Pops from the first set that exists, and replies as ZMPOP. False, with no reply, if there is none.</summary>
    public static bool TryPopFirst(CommandContext context, MultiPop pop)
    {
        for (int at = pop.FirstKeyAt; at < pop.EndAt; at++)
        {
            SortedSetValue set = context.OpenSortedSet(at);
            long count = Math.Min(pop.Count, set.Count);
            if (count == 0)
                continue;

            context.Reply.Array(2);
            context.Reply.Bulk(context.Args[at]);
            PopIntoReply(context, ref set, at, pop.FromStart, count, ItemShape.Pair);
            context.Log(pop.FromStart ? "ZPOPMIN"u8 : "ZPOPMAX"u8, 2).With(context.Args[at]).With(count);
            return true;
        }

        return false;
    }

    private static void PopIntoReply(CommandContext context, ref SortedSetValue set, int keyAt, bool lowest, long count, ItemShape shape)
    {
        context.Reply.Items(set.Read(lowest ? 0 : set.Count - 1, count, backwards: !lowest), shape);
        RemoveReplied(context, ref set, keyAt, lowest, count);
    }

    private static void Pop(CommandContext context, bool lowest)
    {
        if (context.Args.Count > 3)
            throw new CommandException(Errors.Syntax);

        bool hasCount = context.Args.Count == 3;
        long wanted = hasCount ? context.Count(2) : 1;
        SortedSetValue set = context.OpenSortedSet(1);
        ItemShape shape = hasCount ? context.Reply.Shape(withScores: true) : ItemShape.MemberThenScore;
        PopIntoReply(context, ref set, 1, lowest, Math.Min(wanted, set.Count), shape);
    }

    private static void PopFirst(CommandContext context)
    {
        if (!TryPopFirst(context, MultiPop.Parse(context, 1, "MIN"u8, "MAX"u8)))
            context.Reply.NullArray();
    }
}
