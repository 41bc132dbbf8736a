using ActorKv.Commands.Messaging;
using ActorKv.Keyspace;
using ActorKv.Keyspace.Maps;
using ActorKv.Keyspace.SortedSets;
using ActorKv.Resp;

namespace ActorKv.Commands.SortedSets;

/// <summary>Looking up, listing and removing a sorted set's members.</summary>
internal static class MemberCommands
{
    public static CommandGroup Group { get; } = new(Family.SortedSet,
    [
        new("zcard", 2, ReadOnly | Fast, OneKey, context => context.Reply.Integer(context.OpenSortedSet(1).Count))
            { KeyFlags = RO },
        new("zscore", 3, ReadOnly | Fast, OneKey, context => context.Reply.Score(context.OpenSortedSet(1).ScoreOf(context.Args[2]))),
        new("zmscore", -3, ReadOnly | Fast, OneKey, Scores),
        new("zrank", -3, ReadOnly | Fast, OneKey, context => Rank(context, reverse: false)),
        new("zrevrank", -3, ReadOnly | Fast, OneKey, context => Rank(context, reverse: true)),
        new("zrem", -3, Write | Fast, OneKey, Remove) { KeyFlags = RW | Deletes },
        new("zrandmember", -2, ReadOnly, OneKey, RandomMembers),
        new("zscan", -3, ReadOnly, OneKey, Scan),
    ]);

    public static SortedSetValue OpenSortedSet(this CommandContext context, int argument) =>
        new(context.Open(argument, ValueKind.SortedSet));

    private static void Scores(CommandContext context)
    {
        SortedSetValue set = context.OpenSortedSet(1);
        context.Reply.Array(context.Args.Count - 2);
        for (int at = 2; at < context.Args.Count; at++)
            context.Reply.Score(set.ScoreOf(context.Args[at]));
    }

    private static void Rank(CommandContext context, bool reverse)
    {
        if (context.Args.Count > 4)
            throw new CommandException(Errors.WrongArity(context.Command.Name));
        bool withScore = context.Args.Count == 4;
        if (withScore && !context.Args.Is(3, "WITHSCORE"u8))
            throw new CommandException(Errors.Syntax);

        SortedSetValue set = context.OpenSortedSet(1);
        if (set.ScoreOf(context.Args[2]) is not { } score)
        {
            if (withScore)
                context.Reply.NullArray();
            else
                context.Reply.Null();
            return;
        }

        long rank = set.RankOf(Bound.Before(new ScoredMember(context.Args[2], score)));
        if (withScore)
            context.Reply.Array(2);
        context.Reply.Integer(reverse ? set.Count - 1 - rank : rank);
        if (withScore)
            context.Reply.Double(score);
    }

    private static void Remove(CommandContext context)
    {
        SortedSetValue set = context.OpenSortedSet(1);
        long before = set.Count;
        for (int at = 2; at < context.Args.Count; at++)
            set.Remove(context.Args[at]);
        if (set.Count < before)
            context.NotifyRemoval(KeyEvents.SortedSet, "zrem"u8, context.Args[1], set.Count);
        context.Reply.Integer(before - set.Count);
    }

    private static void RandomMembers(CommandContext context) =>
        RandomPicks.Parse(context, "WITHSCORES"u8).Reply(context.Reply, new PicksByRank(context.OpenSortedSet(1)));

    private static void Scan(CommandContext context)
    {
        ulong cursor = ScanOptions.Cursor(context, 2);
        SortedSetValue set = context.OpenSortedSet(1);

        // Redis reads no options when the key is absent.
        ScanOptions options = set.Count == 0 ? default : ScanOptions.Parse(context, 3);
        Span<byte> scratch = stackalloc byte[Numbers.MaxDoubleLength];
        int begin = context.Reply.BeginArray();
        long found = 0;
        foreach (MapItem item in set.Scan(cursor, options.Count, out cursor))
        {
            if (!options.Matches(context, item.Name))
                continue;
            context.Reply.Bulk(item.Name);
            context.Reply.Bulk(Numbers.Format(item.Score(), scratch));
            found++;
        }

        context.Reply.EndScan(begin, 2 * found, cursor);
    }

    private struct PicksByRank(SortedSetValue set) : IPickSource
    {
        private SortedSetValue _set = set;

        public long Count => _set.Count;

        public long Positions => _set.Count;

        public readonly bool IsOccupied(long position) => true;

        public void Write(ReplyWriter reply, long position, bool withValue)
        {
            ScoredMember item = _set[position];
            reply.Bulk(item.Member);
            if (withValue)
                reply.Double(item.Score);
        }
    }
}
