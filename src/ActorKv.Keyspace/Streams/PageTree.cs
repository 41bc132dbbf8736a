namespace ActorKv.Keyspace.Streams;

/// <summary>
/// A page that holds the IDs from its key up to the next page's. The links belong to its <see cref="PageTree{T}"/>.
/// </summary>
internal abstract class TreePage<T>(StreamId key)
    where T : TreePage<T>
{
    public StreamId Key { get; set; } = key;

    public T? Previous { get; set; }

    public T? Next { get; set; }

    public T? Left { get; set; }

    public T? Right { get; set; }

    public int Priority { get; } = Random.Shared.Next();
}

/// <summary>Pages in order of ID: a treap for finding one, and a linked list for going from one to the next.</summary>
internal sealed class PageTree<T>
    where T : TreePage<T>
{
    private T? _root;

    // Most searches end where the one before did.
    private T? _latest;

    public T? First { get; private set; }

    public T? Last { get; private set; }

    public long Count { get; private set; }

    /// <summary>The last page whose key is at most the ID.</summary>
    public T? Floor(StreamId id)
    {
        if (_latest is { } latest && latest.Key <= id && (latest.Next is null || id < latest.Next.Key))
            return latest;

        T? found = null;
        for (T? page = _root; page is not null;)
            (found, page) = page.Key <= id ? (page, page.Right) : (found, page.Left);
        return _latest = found;
    }

    public void Add(T page)
    {
        T? previous = Floor(page.Key);
        T? next = previous is null ? First : previous.Next;
        Link(previous, page);
        Link(page, next);
        (T? lower, T? higher) = Split(_root, page.Key);
        _root = Join(Join(lower, page), higher);
        Count++;
    }

    public void Remove(T page)
    {
        Link(page.Previous, page.Next);
        _root = Without(_root!, page);
        _latest = null;
        Count--;
    }

    private static (T? Lower, T? Higher) Split(T? tree, StreamId key)
    {
        if (tree is null)
            return (null, null);
        if (tree.Key < key)
        {
            (tree.Right, T? higher) = Split(tree.Right, key);
            return (tree, higher);
        }

        (T? lower, tree.Left) = Split(tree.Left, key);
        return (lower, tree);
    }

    private static T? Join(T? lower, T? higher)
    {
        if (lower is null || higher is null)
            return lower ?? higher;
        if (lower.Priority > higher.Priority)
        {
            lower.Right = Join(lower.Right, higher);
            return lower;
        }

        higher.Left = Join(lower, higher.Left);
        return higher;
    }

    private static T? Without(T tree, T page)
    {
        if (tree == page)
            return Join(page.Left, page.Right);
        if (page.Key < tree.Key)
            tree.Left = Without(tree.Left!, page);
        else
            tree.Right = Without(tree.Right!, page);
        return tree;
    }

    private void Link(T? previous, T? next)
    {
        if (previous is null)
            First = next;
        else
            previous.Next = next;
        if (next is null)
            Last = previous;
        else
            next.Previous = previous;
    }
}
