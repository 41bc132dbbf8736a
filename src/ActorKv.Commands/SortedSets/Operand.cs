using ActorKv.Keyspace;
using ActorKv.Keyspace.Maps;
using ActorKv.Keyspace.Sets;
using ActorKv.Keyspace.SortedSets;

namespace ActorKv.Commands.SortedSets;

/// <summary>One input of a union, intersection or difference: a sorted set, or a set whose members all score 1.</summary>
internal sealed class Operand
{
    private const double SetMemberScore = 1;

    private readonly bool _isSet;
    private SetValue _set;
    private SortedSetValue _sortedSet;

    public Operand(Cell cell)
    {
        if (cell.Kind is not (ValueKind.None or ValueKind.Set or ValueKind.SortedSet))
            throw new ConflictException(Errors.WrongType);
        _isSet = cell.Kind == ValueKind.Set;
        _set = new SetValue(cell);
        _sortedSet = new SortedSetValue(cell);
        Count = cell.Count;
    }

    public long Count { get; }

    public double Weight { get; set; } = 1;

    public MapWalk Items => _isSet ? _set.Items.GetEnumerator() : _sortedSet.Unordered;

    public double ScoreOf(MapItem ownItem) => _isSet ? SetMemberScore : ownItem.Score();

    /// <summary>Zero times infinity counts as zero.</summary>
    public double WeightedScoreOf(MapItem ownItem) => ScoreOf(ownItem) * Weight is var score && double.IsNaN(score) ? 0 : score;

    public double? Find(ReadOnlySpan<byte> member) =>
        !_isSet ? _sortedSet.ScoreOf(member) : _set.Contains(member) ? SetMemberScore : null;
}
