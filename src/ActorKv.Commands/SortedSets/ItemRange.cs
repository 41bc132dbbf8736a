using System.Globalization;
using ActorKv.Keyspace.SortedSets;
using ActorKv.Resp;

namespace ActorKv.Commands.SortedSets;

internal enum RangeKind
{
    Rank,
    Score,
    Lex,
}

/// <summary>A stretch of a sorted set, as a command's two arguments give it. Every kind comes down to ranks.</summary>
internal readonly ref struct ItemRange
{
    private readonly (long First, long Last)? _ranks;
    private readonly Bound _from;
    private readonly Bound _to;

    public ItemRange(CommandContext context, RangeKind kind, int minAt, int maxAt)
    {
        switch (kind)
        {
            case RangeKind.Rank:
                _ranks = (context.Integer(minAt), context.Integer(maxAt));
                break;
            case RangeKind.Score:
                _from = ScoreBound(context.Args[minAt], isMax: false);
                _to = ScoreBound(context.Args[maxAt], isMax: true);
                break;
            default:
                _from = LexBound(context.Args[minAt], isMax: false);
                _to = LexBound(context.Args[maxAt], isMax: true);
                break;
        }
    }

    /// <summary>Where the stretch starts and how long it is. In reverse, ranks count from the highest item.</summary>
    public (long Start, long Length) Within(ref SortedSetValue set, bool reverse = false)
    {
        if (_ranks is var (first, last))
            return Arguments.Range(first, last, set.Count);
        (long from, long to) = (set.RankOf(_from), set.RankOf(_to));
        return (reverse ? set.Count - to : from, Math.Max(to - from, 0));
    }

    private static Bound ScoreBound(ReadOnlySpan<byte> text, bool isMax)
    {
        bool excluded = text is [(byte)'(', ..];
        return TryParseScore(excluded ? text[1..] : text, out double score)
            ? Bound.AtScore(score, after: isMax != excluded)
            : throw new CommandException("ERR min or max is not a float");
    }

    /// <summary>Laxer than a stored score, as in Redis: empty text, leading spaces, overflow and underflow all pass.</summary>
    private static bool TryParseScore(ReadOnlySpan<byte> text, out double score)
    {
        const NumberStyles Styles = NumberStyles.Float & ~NumberStyles.AllowTrailingWhite;
        score = 0;
        if (text.IndexOf((byte)0) is >= 0 and int end)
            text = text[..end];
        return text.IsEmpty
            || Numbers.TryParseDouble(InlineArguments.SkipSpace(text), out score)
            || (double.TryParse(text, Styles, CultureInfo.InvariantCulture, out score) && !double.IsNaN(score));
    }

    private static Bound LexBound(ReadOnlySpan<byte> text, bool isMax) => text switch
    {
        [(byte)'-'] => Bound.Start,
        [(byte)'+'] => Bound.End,
        [(byte)'[', ..] => Bound.AtMember(text[1..], after: isMax),
        [(byte)'(', ..] => Bound.AtMember(text[1..], after: !isMax),
        _ => throw new CommandException("ERR min or max not valid string range item"),
    };
}
