namespace ActorKv.Keyspace.SortedSets;

/// <summary>
/// A node of the counted B+tree that keeps a large sorted set in order. Ranks count from the node's first item.
/// </summary>
internal abstract class TreeNode
{
    /// <summary>The items in and below this node.</summary>
    public long Count { get; protected set; }

    public abstract TreeLeaf FirstLeaf { get; }

    public abstract double FirstScore { get; }

    public abstract bool IsOverfull { get; }

    /// <summary>How many items lie before the bound.</summary>
    public abstract long RankOf(in Bound bound);

    /// <summary>The member must be new. The node may be overfull afterwards.</summary>
    public abstract void Insert(ScoredMember item);

    public abstract void RemoveRange(long rank, long count);

    /// <summary>Moves about half of the items to a new node that comes after this one.</summary>
    public abstract TreeNode Split();

    /// <summary>Takes the items of the next node on the same level, if that leaves enough room not to split again soon.</summary>
    public abstract bool TryAbsorb(TreeNode next);

    public abstract void Freeze(Queue<ReadOnlyMemory<byte>> runs);
}
