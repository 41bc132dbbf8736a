namespace ActorKv.Keyspace.SortedSets;

/// <summary>A gap in a sorted set's order: just before or just after a score, a member, or a member with its score.</summary>
internal readonly ref struct Bound
{
    private readonly double? _score;
    private readonly ReadOnlySpan<byte> _member;
    private readonly bool _hasMember;
    private readonly bool _after;

    private Bound(double? score, ReadOnlySpan<byte> member, bool hasMember, bool after)
    {
        _member = member;
        _score = score;
        _hasMember = hasMember;
        _after = after;
    }

    public static Bound Start => new(null, default, hasMember: false, after: false);

    public static Bound End => new(null, default, hasMember: false, after: true);

    public static Bound AtScore(double score, bool after) => new(score, default, hasMember: false, after);

    /// <summary>Has a meaning only where all scores are equal.</summary>
    public static Bound AtMember(ReadOnlySpan<byte> member, bool after) => new(null, member, hasMember: true, after);

    public static Bound Before(ScoredMember item) => new(item.Score, item.Member, hasMember: true, after: false);

    /// <summary>Whether an item with this score lies before the gap; null if that depends on its member.</summary>
    public bool? Follows(double score) => _score is { } own && own != score ? score < own : _hasMember ? null : _after;

    public bool Follows(ScoredMember item) =>
        Follows(item.Score) ?? item.Member.SequenceCompareTo(_member) < (_after ? 1 : 0);
}
