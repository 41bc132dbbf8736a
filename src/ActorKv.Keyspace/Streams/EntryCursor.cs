namespace ActorKv.Keyspace.Streams;

/// <summary>Goes through the entries between two IDs, both included, in either direction. The entries must not change meanwhile.</summary>
internal ref struct EntryCursor(EntryPage? page, StreamId least, StreamId most, bool backwards)
{
    private const int AtEdge = -1;

    private int _at = AtEdge;

    public StreamEntry Current { get; private set; }

    public readonly EntryCursor GetEnumerator() => this;

    public bool MoveNext()
    {
        while (page is not null)
        {
            EntryRun run = page.Run;
            (int entrance, int exit) = backwards ? (run.Bytes.Length, run.Head.FirstLiveAt) : (run.Head.FirstLiveAt, run.Bytes.Length);
            for (_at = _at == AtEdge ? entrance : _at; _at != exit;)
            {
                StreamEntry entry = backwards ? run.Before(_at) : run.At(_at);
                if (entry.IsLive && (backwards ? entry.Id < least : entry.Id > most))
                    return false;
                _at = backwards ? entry.Start : entry.End;
                if (entry.IsLive && entry.Id >= least && entry.Id <= most)
                {
                    Current = entry;
                    return true;
                }
            }

            page = backwards ? page.Previous : page.Next;
            _at = AtEdge;
        }

        return false;
    }
}
