namespace ActorKv.Keyspace.Maps;

/// <summary>Enumerates a packed run, or a <see cref="PagedMap"/>'s items in a range of hashes. Neither may change.</summary>
internal ref struct MapWalk
{
    private readonly ReadOnlySpan<byte> _run;
    private readonly PageDirectory? _pages;
    private readonly long _startHash;
    private readonly long _endHash;
    private readonly bool _hasValues;
    private readonly int _trailer;
    private MapPage? _page;

    /// <summary>An offset in the run, or a slot of the page.</summary>
    private int _next;

    /// <summary>Passes over <paramref name="trailer"/> bytes after each item.</summary>
    public MapWalk(ReadOnlySpan<byte> run, bool hasValues, int trailer = 0)
    {
        _run = run;
        _hasValues = hasValues;
        _trailer = trailer;
    }

    public MapWalk(PageDirectory pages, long startHash, long endHash, bool hasValues)
    {
        _pages = pages;
        _startHash = startHash;
        _endHash = endHash;
        _hasValues = hasValues;
        _page = PageFrom(startHash);
    }

    public MapItem Current { get; private set; }

    public readonly MapWalk GetEnumerator() => this;

    public bool MoveNext()
    {
        for (; _page is not null; (_page, _next) = (PageFrom(_page.EndHash), 0))
        {
            while (_next < _page.Count)
            {
                uint hash = _page.HashAt(_next++);
                if (hash < _startHash || hash >= _endHash)
                    continue;
                Current = _page.ItemAt(_next - 1, _hasValues);
                return true;
            }
        }

        if (_next == _run.Length)
            return false;
        Current = MapItem.Read(_run, ref _next, _hasValues);
        _next += _trailer;
        return true;
    }

    private readonly MapPage? PageFrom(long hash) => hash < _endHash ? _pages!.PageOf(hash) : null;
}
