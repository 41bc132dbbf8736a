using ActorKv.Keyspace.Runs;

namespace ActorKv.Keyspace.Streams;

/// <summary>
/// Which entries to drop from a stream's front: those beyond a length, and those before an ID. An approximate trim drops
/// only whole pages, and no more than <paramref name="Limit"/> entries.
/// </summary>
internal readonly record struct Trim(long MaxLength, StreamId MinId, bool IsApproximate, long Limit);

/// <summary>A stream of any size: its entries, its counters and its consumer groups. Every page has a live entry.</summary>
internal sealed class LargeStream : LargeCollection
{
    private const int Overhead = 256;
    private const int PageOverhead = 128;

    private readonly PageTree<EntryPage> _pages = new();
    private long _pageBytes;
    private long _length;
    private ConsumerGroup? _loading;

    public override long Count => _length;

    public override long Bytes => Overhead + _pageBytes + (_pageBytes / 8) + (PageOverhead * _pages.Count) + GroupBytes;

    /// <summary>The groups keep it up to date.</summary>
    public long GroupBytes { get; set; }

    /// <summary>New entries must come after it, whether or not its own entry is still there.</summary>
    public StreamId LastId { get; set; }

    public StreamId MaxDeletedId { get; set; }

    public long EntriesAdded { get; set; }

    public NameTable<ConsumerGroup> Groups { get; } = new();

    /// <summary>The last entry's ID, or zero.</summary>
    public StreamId TopId =>
        Read(StreamId.Zero, StreamId.Max, backwards: true) is var cursor && cursor.MoveNext() ? cursor.Current.Id : default;

    public StreamSummary Summary =>
        new(_length, _pages.First?.FirstId ?? StreamId.Zero, LastId, MaxDeletedId, EntriesAdded, _pages.Count, Groups.Count);

    public EntryCursor Read(StreamId least, StreamId most, bool backwards = false) =>
        new(backwards ? _pages.Floor(most) : _pages.Floor(least) ?? _pages.First, least, most, backwards);

    public bool TryGet(StreamId id, out StreamEntry entry)
    {
        var cursor = new EntryCursor(_pages.Floor(id), id, id, backwards: false);
        bool found = cursor.MoveNext();
        entry = cursor.Current;
        return found;
    }

    /// <summary>The ID must come after <see cref="LastId"/>.</summary>
    public void Add(StreamId id, in EntryFields fields, PageLimits limits)
    {
        // A client can set the last ID back, to before entries that are deleted but still in the page.
        if (_pages.Last is { } last && last.HasRoom(fields, limits) && last.EndId < id)
        {
            _pageBytes -= last.Run.Bytes.Length;
            last.Append(id, fields);
            _pageBytes += last.Run.Bytes.Length;
            _length++;
        }
        else
        {
            AddPage(EntryPage.StartWith(id, fields));
        }

        LastId = id;
        EntriesAdded = StreamSummary.Increment(EntriesAdded);
    }

    public bool Delete(StreamId id)
    {
        if (!TryGet(id, out StreamEntry entry))
            return false;
        Delete(_pages.Floor(id)!, entry.Start);
        if (id > MaxDeletedId)
            MaxDeletedId = id;
        return true;
    }

    public bool WouldTrim(in Trim trim) => _pages.First is { } page && (trim.IsApproximate
        ? TakesWhole(trim, page) && page.Live <= trim.Limit
        : _length > trim.MaxLength || page.FirstId < trim.MinId);

    /// <summary>Returns how many entries went.</summary>
    public long Apply(Trim trim)
    {
        long before = _length;
        while (WouldTrim(trim))
        {
            EntryPage page = _pages.First!;
            if (TakesWhole(trim, page))
            {
                trim = trim with { Limit = trim.Limit - page.Live };
                Drop(page);
            }
            else
            {
                Delete(page, page.Run.Head.FirstLiveAt);
            }
        }

        return before - _length;
    }

    public void RemoveGroup(ConsumerGroup group)
    {
        Groups.Remove(group.Name);
        GroupBytes -= group.Bytes;
        _loading = null;
    }

    public override IEnumerable<ReadOnlyMemory<byte>> Freeze()
    {
        Queue<ReadOnlyMemory<byte>> runs = new([StreamRuns.Make(StreamPart.Summary, Summary)]);
        for (EntryPage? page = _pages.First; page is not null; page = page.Next)
            runs.Enqueue(page.Freeze());
        foreach (ConsumerGroup group in Groups.InOrder())
            group.Freeze(runs);
        return RunBuffer.Drain(runs);
    }

    public void Load(ReadOnlySpan<byte> run)
    {
        switch (StreamRuns.PartOf(run))
        {
            case StreamPart.Summary:
                (_, _, LastId, MaxDeletedId, EntriesAdded, _, _) = StreamRuns.Record<StreamSummary>(run);
                break;
            case StreamPart.Entries:
                AddPage(new EntryPage(run));
                break;
            case StreamPart.Group:
                GroupRecord record = StreamRuns.Record<GroupRecord>(run);
                _loading = AddGroup(StreamRuns.NameAfter<GroupRecord>(run), record.LastDelivered, record.EntriesRead);
                break;
            default:
                _loading!.Load(run);
                break;
        }
    }

    /// <summary>The name must be free.</summary>
    public ConsumerGroup AddGroup(ReadOnlySpan<byte> name, StreamId lastDelivered, long entriesRead)
    {
        var group = new ConsumerGroup(this, name.ToArray()) { LastDelivered = lastDelivered, EntriesRead = entriesRead };
        Groups.Add(group.Name, group);
        GroupBytes += group.Bytes;
        return group;
    }

    private bool TakesWhole(in Trim trim, EntryPage page) =>
        _length - page.Live >= trim.MaxLength || (trim.MinId != StreamId.Zero && page.EndId < trim.MinId);

    private void Delete(EntryPage page, int start)
    {
        if (page.Live == 1)
        {
            Drop(page);
            return;
        }

        page.Delete(start);
        _length--;
    }

    private void AddPage(EntryPage page)
    {
        _length += page.Live;
        _pageBytes += page.Run.Bytes.Length;
        _pages.Add(page);
    }

    private void Drop(EntryPage page)
    {
        _pageBytes -= page.Run.Bytes.Length;
        _length -= page.Live;
        _pages.Remove(page);
    }
}
