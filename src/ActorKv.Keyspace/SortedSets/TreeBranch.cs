using System.Runtime.InteropServices;

namespace ActorKv.Keyspace.SortedSets;

/// <summary>
/// An inner node. It has no separator keys, which would be copies of members: a search compares with each child's first
/// score, and on a tie reads the first member from the child's first leaf. Only the root is ever empty.
/// </summary>
internal sealed class TreeBranch : TreeNode
{
    private const int MaxChildren = 64;

    private readonly List<Child> _children = [];

    public override TreeLeaf FirstLeaf => Children[0].FirstLeaf;

    public override double FirstScore => Children[0].FirstScore;

    public override bool IsOverfull => _children.Count > MaxChildren;

    private ReadOnlySpan<Child> Children => CollectionsMarshal.AsSpan(_children);

    /// <summary>
    /// The tree's root after a change to this one: a level higher if it is overfull, lower if it has one branch.
    /// </summary>
    public TreeBranch AsRoot()
    {
        if (Children is [{ Node: TreeBranch only }])
            return only.AsRoot();
        if (!IsOverfull)
            return this;

        var root = new TreeBranch { Count = Count };
        root._children.Add(new Child(this));
        root.SplitAndRecount(0);
        return root;
    }

    /// <summary>The leaf that holds an item, and its index there.</summary>
    public (TreeLeaf Leaf, int Index) Locate(long rank)
    {
        TreeNode child = Children[ChildAt(ref rank)].Node;
        return child is TreeBranch branch ? branch.Locate(rank) : ((TreeLeaf)child, (int)rank);
    }

    public override long RankOf(in Bound bound)
    {
        if (Count == 0)
            return 0;

        int at = ChildFor(bound);
        long rank = Children[at].Node.RankOf(bound);
        foreach (ref readonly Child earlier in Children[..at])
            rank += earlier.Count;
        return rank;
    }

    public override void Insert(ScoredMember item)
    {
        if (Count++ == 0)
        {
            _children.Add(new Child(new TreeLeaf(item)));
            return;
        }

        int at = ChildFor(Bound.Before(item));
        if (Children[at].Node is TreeLeaf leaf && !leaf.CanShareWith(item))
        {
            InsertApart(at, leaf, item);
            return;
        }

        Children[at].Node.Insert(item);
        SplitAndRecount(at);
    }

    public override void RemoveRange(long rank, long count)
    {
        int first = ChildAt(ref rank);
        Count -= count;
        for (int at = first; count > 0; rank = 0)
        {
            Child child = Children[at];
            long taken = Math.Min(count, child.Count - rank);
            count -= taken;
            if (taken == child.Count)
            {
                _children.RemoveAt(at);
            }
            else
            {
                child.Node.RemoveRange(rank, taken);
                _children[at++] = new Child(child.Node);
            }
        }

        MergeAround(first);
    }

    public override TreeNode Split()
    {
        int half = _children.Count / 2;
        var tail = new TreeBranch();
        tail._children.AddRange(Children[half..]);
        foreach (ref readonly Child moved in tail.Children)
            tail.Count += moved.Count;
        _children.RemoveRange(half, _children.Count - half);
        Count -= tail.Count;
        return tail;
    }

    public override bool TryAbsorb(TreeNode next)
    {
        ReadOnlySpan<Child> others = ((TreeBranch)next).Children;
        if (_children.Count + others.Length > MaxChildren * 3 / 4)
            return false;
        _children.AddRange(others);
        Count += next.Count;
        return true;
    }

    public override void Freeze(Queue<ReadOnlyMemory<byte>> runs)
    {
        foreach (ref readonly Child child in Children)
            child.Node.Freeze(runs);
    }

    /// <summary>The last child that starts before the bound, or else the first.</summary>
    private int ChildFor(in Bound bound)
    {
        ReadOnlySpan<Child> children = Children;
        (int low, int high) = (0, children.Length - 1);
        while (low < high)
        {
            int middle = (low + high + 1) / 2;
            ref readonly Child child = ref children[middle];
            if (bound.Follows(child.FirstScore) ?? bound.Follows(ScoreRun.First(child.FirstLeaf.Bytes)))
                low = middle;
            else
                high = middle - 1;
        }

        return low;
    }

    /// <summary>The child that holds a rank, which becomes the rank within that child.</summary>
    private int ChildAt(ref long rank)
    {
        ReadOnlySpan<Child> children = Children;
        int at = 0;
        for (; rank >= children[at].Count; at++)
            rank -= children[at].Count;
        return at;
    }

    /// <summary>Gives an item a new leaf, at its place within or beside one that it can't share.</summary>
    private void InsertApart(int at, TreeLeaf leaf, ScoredMember item)
    {
        long rank = leaf.RankOf(Bound.Before(item));
        if (rank > 0 && rank < leaf.Count)
        {
            _children.Insert(at + 1, new Child(leaf.SplitAt(rank)));
            _children[at] = new Child(leaf);
        }

        int place = rank == 0 ? at : at + 1;
        _children.Insert(place, new Child(new TreeLeaf(item)));
        MergeAround(place);
    }

    /// <summary>Splits a child that has grown until no part is overfull, and notes what each part holds.</summary>
    private void SplitAndRecount(int at)
    {
        TreeNode node = Children[at].Node;
        while (node.IsOverfull)
        {
            _children.Insert(at + 1, new Child(node.Split()));
            SplitAndRecount(at + 1);
        }

        _children[at] = new Child(node);
    }

    private void MergeAround(int at)
    {
        for (int right = Math.Min(at + 1, _children.Count - 1); right >= Math.Max(at, 1); right--)
        {
            TreeNode left = Children[right - 1].Node;
            if (!left.TryAbsorb(Children[right].Node))
                continue;
            _children[right - 1] = new Child(left);
            _children.RemoveAt(right);
        }
    }

    /// <summary>A child with what a search needs from it, so that the search stays within one array.</summary>
    private readonly record struct Child(TreeNode Node, long Count, double FirstScore, TreeLeaf FirstLeaf)
    {
        public Child(TreeNode node)
            : this(node, node.Count, node.FirstScore, node.FirstLeaf)
        {
        }
    }
}
