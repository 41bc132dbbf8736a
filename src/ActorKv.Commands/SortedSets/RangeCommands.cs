using ActorKv.Commands.Messaging;
using ActorKv.Keyspace;
using ActorKv.Keyspace.SortedSets;

namespace ActorKv.Commands.SortedSets;

/// <summary>
/// Reading, counting, copying and removing a stretch of a sorted set. Where scores differ, what a lex range covers depends
/// on how the set is laid out, which a restart changes; so writes by lex range are propagated by rank.
/// </summary>
internal static class RangeCommands
{
    public static CommandGroup Group { get; } = new(Family.SortedSet,
    [
        new("zrange", -4, ReadOnly, OneKey, context => Read(context, kind: null, reverse: null)),
        new("zrevrange", -4, ReadOnly, OneKey, context => Read(context, RangeKind.Rank, reverse: true)),
        new("zrangebyscore", -4, ReadOnly, OneKey, context => Read(context, RangeKind.Score, reverse: false)),
        new("zrevrangebyscore", -4, ReadOnly, OneKey, context => Read(context, RangeKind.Score, reverse: true)),
        new("zrangebylex", -4, ReadOnly, OneKey, context => Read(context, RangeKind.Lex, reverse: false)),
        new("zrevrangebylex", -4, ReadOnly, OneKey, context => Read(context, RangeKind.Lex, reverse: true)),
        new("zrangestore", -5, Write | DenyOom, TwoKeys, Store) { KeyFlags = OW | Updates, OtherKeyFlags = RO | Reveals },
        new("zcount", 4, ReadOnly | Fast, OneKey, context => Count(context, RangeKind.Score)),
        new("zlexcount", 4, ReadOnly | Fast, OneKey, context => Count(context, RangeKind.Lex)),
        new("zremrangebyrank", 4, Write, OneKey, context => Remove(context, RangeKind.Rank, "zremrangebyrank"u8))
            { KeyFlags = RW | Deletes },
        new("zremrangebyscore", 4, Write, OneKey, context => Remove(context, RangeKind.Score, "zremrangebyscore"u8))
            { KeyFlags = RW | Deletes },
        new("zremrangebylex", 4, Write, OneKey, context => Remove(context, RangeKind.Lex, "zremrangebylex"u8))
            { KeyFlags = RW | Deletes },
    ]);

    /// <summary>Puts a result in place of the first key's value, and replies with its size. False if nothing changed.</summary>
    public static bool StoreResult(CommandContext context, LargeSortedSet result)
    {
        Cell target = context.Open(1);
        bool changes = target.Exists || result.Count > 0;
        new SortedSetValue(target).Replace(result);
        context.CountChanges(changes ? 1 : 0);
        if (changes)
            context.NotifyStored(KeyEvents.SortedSet, result.Count);
        context.Reply.Integer(result.Count);
        return changes;
    }

    private static void Read(CommandContext context, RangeKind? kind, bool? reverse)
    {
        Query query = ReadQuery(context, keyAt: 1, kind, reverse, allowScores: true);
        (SortedSetValue set, long lowest, long count) = Select(context, keyAt: 1, query);
        SortedSetReader items = set.Read(query.Reverse ? lowest + count - 1 : lowest, count, query.Reverse);
        context.Reply.Items(items, context.Reply.Shape(query.WithScores));
    }

    private static void Store(CommandContext context)
    {
        Query query = ReadQuery(context, keyAt: 2, kind: null, reverse: null, allowScores: false);
        (SortedSetValue set, long lowest, long count) = Select(context, keyAt: 2, query);
        var result = new LargeSortedSet();
        foreach (ScoredMember item in set.Read(lowest, count, backwards: false))
            result.Add(item);

        bool changed = StoreResult(context, result);
        if (changed && query.Kind == RangeKind.Lex && count == 0)
            context.Propagate("DEL"u8, 1).With(context.Args[1]);
        else if (changed && query.Kind == RangeKind.Lex)
            context.Propagate("ZRANGESTORE"u8, 4).With(context.Args[1]).With(context.Args[2]).With(lowest)
                .With(lowest + count - 1);
    }

    private static void Count(CommandContext context, RangeKind kind)
    {
        var range = new ItemRange(context, kind, 2, 3);
        SortedSetValue set = context.OpenSortedSet(1);
        context.Reply.Integer(range.Within(ref set).Length);
    }

    private static void Remove(CommandContext context, RangeKind kind, ReadOnlySpan<byte> eventName)
    {
        var range = new ItemRange(context, kind, 2, 3);
        SortedSetValue set = context.OpenSortedSet(1);
        (long start, long length) = range.Within(ref set);
        set.RemoveRange(start, length);
        if (kind == RangeKind.Lex && length > 0)
            context.Propagate("ZREMRANGEBYRANK"u8, 3).With(context.Args[1]).With(start).With(start + length - 1);
        context.CountChanges(length);
        if (length > 0)
            context.NotifyRemoval(KeyEvents.SortedSet, eventName, context.Args[1], set.Count);
        context.Reply.Integer(length);
    }

    private static (SortedSetValue Set, long LowestRank, long Count) Select(CommandContext context, int keyAt, Query query)
    {
        bool maxComesFirst = query.Reverse && query.Kind != RangeKind.Rank;
        var range = new ItemRange(context, query.Kind, keyAt + (maxComesFirst ? 2 : 1), keyAt + (maxComesFirst ? 1 : 2));
        var set = new SortedSetValue(context.AsRead(context.Open(keyAt, ValueKind.SortedSet)));
        (long start, long length) = range.Within(ref set, query.Reverse);

        long skipped = query.Offset < 0 ? length : Math.Min(query.Offset, length);
        long count = query.Limit < 0 ? length - skipped : Math.Min(query.Limit, length - skipped);
        return (set, query.Reverse ? set.Count - start - skipped - count : start + skipped, count);
    }

    /// <summary>A kind or a direction that the command's name leaves open may be given as an option.</summary>
    private static Query ReadQuery(CommandContext context, int keyAt, RangeKind? kind, bool? reverse, bool allowScores)
    {
        (long offset, long limit, bool withScores) = (0, -1, false);
        for (int at = keyAt + 3; at < context.Args.Count; at++)
        {
            if (allowScores && context.Args.Is(at, "WITHSCORES"u8))
                withScores = true;
            else if (at + 2 < context.Args.Count && context.Args.Is(at, "LIMIT"u8))
                (offset, limit) = (context.Integer(++at), context.Integer(++at));
            else if (reverse is null && context.Args.Is(at, "REV"u8))
                reverse = true;
            else if (kind is null && context.Args.Is(at, "BYSCORE"u8))
                kind = RangeKind.Score;
            else if (kind is null && context.Args.Is(at, "BYLEX"u8))
                kind = RangeKind.Lex;
            else
                throw new CommandException(Errors.Syntax);
        }

        kind ??= RangeKind.Rank;
        if (kind == RangeKind.Rank && limit != -1)
            throw new CommandException("ERR syntax error, LIMIT is only supported in combination with either BYSCORE or BYLEX");
        if (kind == RangeKind.Lex && withScores)
            throw new CommandException("ERR syntax error, WITHSCORES not supported in combination with BYLEX");
        return new Query(kind.Value, reverse ?? false, withScores, kind == RangeKind.Rank ? 0 : offset, limit);
    }

    private readonly record struct Query(RangeKind Kind, bool Reverse, bool WithScores, long Offset, long Limit);
}
