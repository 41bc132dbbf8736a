using ActorKv.Keyspace.SortedSets;
using ActorKv.Resp;

namespace ActorKv.Commands.SortedSets;

/// <summary>How an array shows each item.</summary>
internal enum ItemShape
{
    Member,
    MemberThenScore,
    Pair,
}

internal static class SortedSetReplies
{
    /// <summary>What WITHSCORES gives in this protocol.</summary>
    public static ItemShape Shape(this ReplyWriter reply, bool withScores) =>
        !withScores ? ItemShape.Member : reply.Resp3 ? ItemShape.Pair : ItemShape.MemberThenScore;

    public static void Items(this ReplyWriter reply, SortedSetReader items, ItemShape shape)
    {
        reply.Array(shape == ItemShape.MemberThenScore ? 2 * items.Remaining : items.Remaining);
        foreach (ScoredMember item in items)
        {
            if (shape == ItemShape.Pair)
                reply.Array(2);
            reply.Bulk(item.Member);
            if (shape != ItemShape.Member)
                reply.Double(item.Score);
        }
    }

    public static void Score(this ReplyWriter reply, double? score)
    {
        if (score is { } value)
            reply.Double(value);
        else
            reply.Null();
    }
}
