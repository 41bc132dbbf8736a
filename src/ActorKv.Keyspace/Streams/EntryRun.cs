using ActorKv.Resp;

namespace ActorKv.Keyspace.Streams;

[Flags]
internal enum EntryMarks
{
    None = 0,
    Deleted = 1,
    SharedFields = 2,
}

/// <summary>What a run of entries starts with. IDs in the run count from <paramref name="BaseId"/>.</summary>
internal record struct EntryRunHead(StreamId BaseId, int Live, int Deleted, int FirstLiveAt, int Elements);

/// <summary>
/// A page of entries: a head, then the elements of a node of a Redis stream. It therefore takes as little memory as that
/// node, fills at the same entry, and is saved with one copy.
/// <code>
/// elements = count, that many shared field names, 0, entry...
/// entry    = marks, milliseconds, sequence, (value... | count, (field, value)...), the number of elements before this one
/// </code>
/// </summary>
internal readonly ref struct EntryRun(ReadOnlySpan<byte> bytes)
{
    public const int ElementsAt = 1 + 16 + (4 * sizeof(int));

    public ReadOnlySpan<byte> Bytes { get; } = bytes;

    public EntryRunHead Head => StreamRuns.Record<EntryRunHead>(Bytes);

    public StreamEntry At(int start)
    {
        int at = start;
        var marks = (EntryMarks)Listpack.ReadInteger(Bytes, ref at);
        StreamId baseId = StreamRuns.Record<StreamId>(Bytes);
        var id = new StreamId(
            baseId.Milliseconds + (ulong)Listpack.ReadInteger(Bytes, ref at),
            baseId.Sequence + (ulong)Listpack.ReadInteger(Bytes, ref at));

        bool shares = (marks & EntryMarks.SharedFields) != 0;
        int namesAt = shares ? ElementsAt : 0;
        int fields = (int)(shares ? Listpack.ReadInteger(Bytes, ref namesAt) : Listpack.ReadInteger(Bytes, ref at));
        return new StreamEntry(Bytes, namesAt, at)
        {
            Id = id,
            Marks = marks,
            Fields = fields,
            Start = start,
            End = Listpack.Skip(Bytes, at, (shares ? fields : 2 * fields) + 1),
        };
    }

    public StreamEntry Before(int end)
    {
        int countAt = Listpack.SkipBack(Bytes, end, 1);
        int at = countAt;
        return At(Listpack.SkipBack(Bytes, countAt, (int)Listpack.ReadInteger(Bytes, ref at)));
    }
}

/// <summary>An entry in its page. It is valid until the stream next changes.</summary>
internal readonly ref struct StreamEntry(ReadOnlySpan<byte> bytes, int sharedNamesAt, int valuesAt)
{
    private readonly ReadOnlySpan<byte> _bytes = bytes;

    public required StreamId Id { get; init; }

    public required EntryMarks Marks { get; init; }

    public required int Fields { get; init; }

    public required int Start { get; init; }

    public required int End { get; init; }

    public bool IsLive => (Marks & EntryMarks.Deleted) == 0;

    /// <summary>Gives each field's name and then its value.</summary>
    public void WriteFields<TTarget>(TTarget target, Action<TTarget, ReadOnlySpan<byte>> write)
    {
        Span<byte> scratch = stackalloc byte[Numbers.MaxIntegerLength];
        for (int i = 0, namesAt = sharedNamesAt, at = valuesAt; i < Fields; i++)
        {
            write(target, Listpack.ReadText(_bytes, ref sharedNamesAt == 0 ? ref at : ref namesAt, scratch));
            write(target, Listpack.ReadText(_bytes, ref at, scratch));
        }
    }
}

/// <summary>A new entry's field names and values, in turn, as slices of some bytes.</summary>
internal readonly ref struct EntryFields(ReadOnlySpan<byte> bytes, ReadOnlySpan<Slice> slices)
{
    private readonly ReadOnlySpan<byte> _bytes = bytes;
    private readonly ReadOnlySpan<Slice> _slices = slices;

    public int Count => _slices.Length / 2;

    public ReadOnlySpan<byte> Name(int field) => _bytes.Slice(_slices[2 * field].Start, _slices[2 * field].Length);

    public ReadOnlySpan<byte> Value(int field) => _bytes.Slice(_slices[(2 * field) + 1].Start, _slices[(2 * field) + 1].Length);

    public long TotalLength()
    {
        long total = 0;
        foreach (Slice slice in _slices)
            total += slice.Length;
        return total;
    }
}
