namespace ActorKv.Keyspace.Maps;

/// <summary>
/// Extendible hashing: a hash's first bits pick its page. A full page splits in two and sparse neighbours join, so
/// growing or shrinking moves one page's items at a time. Each page holds one unbroken range of hashes.
/// </summary>
internal sealed class PageDirectory
{
    private const int JoinAt = MapPage.Capacity / 2;

    private readonly List<MapPage> _pages = [];
    private MapPage[] _byPrefix = new MapPage[1];
    private int _depth;
    private int _deepestPages;

    public PageDirectory() => Add(new MapPage(0, 0, 0));

    public int PageCount => _pages.Count;

    public MapPage this[int number] => _pages[number];

    public FrozenPages Freeze() => new(_pages);

    public MapPage PageOf(long hash) => _byPrefix[PrefixOf(hash)];

    public void Split(MapPage page)
    {
        if (page.Depth == _depth)
            Resize(_depth + 1);

        Drop(page);
        Add(page.Split());
        Add(page);
    }

    public void JoinIfSparse(MapPage page)
    {
        while (page.Depth > 0 && page.Count <= JoinAt)
        {
            MapPage sibling = PageOf(page.FirstHash ^ (page.EndHash - page.FirstHash));
            if (sibling.Depth != page.Depth || page.Count + sibling.Count > JoinAt)
                return;

            uint firstHash = Math.Min(page.FirstHash, sibling.FirstHash);
            var joined = new MapPage(firstHash, page.Depth - 1, page.InlineBytes + sibling.InlineBytes);
            joined.CopyFrom(page);
            joined.CopyFrom(sibling);
            Drop(page);
            Drop(sibling);
            Add(page = joined);
            if (_deepestPages == 0)
                Resize(_depth - 1);
        }
    }

    private int PrefixOf(long hash) => (int)(hash >> (32 - _depth));

    private void Add(MapPage page)
    {
        page.Number = _pages.Count;
        _pages.Add(page);
        _byPrefix.AsSpan(PrefixOf(page.FirstHash)..PrefixOf(page.EndHash)).Fill(page);
        if (page.Depth == _depth)
            _deepestPages++;
    }

    private void Drop(MapPage page)
    {
        MapPage last = _pages[^1];
        last.Number = page.Number;
        _pages[last.Number] = last;
        _pages.RemoveAt(_pages.Count - 1);
        if (page.Depth == _depth)
            _deepestPages--;
    }

    private void Resize(int depth)
    {
        var byPrefix = new MapPage[1 << depth];
        for (int prefix = 0; prefix < byPrefix.Length; prefix++)
            byPrefix[prefix] = PageOf((long)prefix << (32 - depth));

        // Growing leaves no page at the new depth. After shrinking, such a page is one that differs from its neighbour.
        _deepestPages = depth == 0 ? 1 : 0;
        if (depth < _depth)
        {
            for (int prefix = 1; prefix < byPrefix.Length; prefix += 2)
                _deepestPages += byPrefix[prefix] == byPrefix[prefix - 1] ? 0 : 2;
            _pages.TrimExcess();
        }

        _byPrefix = byPrefix;
        _depth = depth;
    }
}
