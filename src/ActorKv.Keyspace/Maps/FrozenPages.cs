namespace ActorKv.Keyspace.Maps;

/// <summary>
/// A map's pages as they were at one instant, for another thread to read. A page that is about to change first hands
/// over a copy. A map has no order, so the reader takes those copies first, and they are few and die young.
/// </summary>
internal sealed class FrozenPages
{
    private readonly Lock _gate = new();
    private readonly Queue<byte[]> _handedOver = new();
    private readonly MapPage?[] _unread;
    private byte[] _current = [];
    private int _next;

    public FrozenPages(IEnumerable<MapPage> pages)
    {
        _unread = [.. pages];

        // Weak, so that the pages stop making copies for a snapshot that was given up.
        var self = new WeakReference<FrozenPages>(this);
        for (int place = 0; place < _unread.Length; place++)
            _unread[place]!.JoinView(self, place);
    }

    /// <summary>Copies the page at this place, unless it has been read.</summary>
    public void Preserve(int place)
    {
        lock (_gate)
        {
            if (Take(place) is { } page)
                _handedOver.Enqueue(page.Run.ToArray());
        }
    }

    /// <summary>Each run is valid until the next is asked for.</summary>
    public IEnumerable<ReadOnlyMemory<byte>> Read()
    {
        while (TryRead(out ReadOnlyMemory<byte> run))
        {
            if (!run.IsEmpty)
                yield return run;
        }
    }

    private bool TryRead(out ReadOnlyMemory<byte> run)
    {
        lock (_gate)
        {
            run = _handedOver.TryDequeue(out byte[]? copy) ? copy : null;
            if (copy is not null || _next == _unread.Length)
                return copy is not null;

            ReadOnlySpan<byte> bytes = Take(_next++) is { } page ? page.Run : default;
            if (_current.Length < bytes.Length)
                _current = new byte[2 * bytes.Length];
            bytes.CopyTo(_current);
            run = _current.AsMemory(0, bytes.Length);
            return true;
        }
    }

    private MapPage? Take(int place)
    {
        MapPage? page = _unread[place];
        _unread[place] = null;
        foreach (byte[]? item in page is null ? [] : page.LongItems)
        {
            if (item is not null)
                _handedOver.Enqueue(item);
        }

        return page;
    }
}
