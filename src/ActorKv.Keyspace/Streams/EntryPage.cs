using System.Runtime.InteropServices;
using ActorKv.Keyspace.Runs;
using ActorKv.Resp;

namespace ActorKv.Keyspace.Streams;

/// <summary>When a page of entries is full, as <c>stream-node-max-entries</c> and <c>-bytes</c> say. Zero is no limit.</summary>
internal sealed record PageLimits(int Entries, long Bytes)
{
    /// <summary>No entry is longer, and no page takes one that would make it so.</summary>
    public const int MostBytes = 1 << 30;

    public static PageLimits Default { get; } = new(100, 4096);
}

/// <summary>Builds and changes an <see cref="EntryRun"/>. A deleted entry is only marked; its bytes go with the page.</summary>
internal sealed class EntryPage : TreePage<EntryPage>
{
    private const int KeptScratch = 64 << 10;

    [ThreadStatic]
    private static ByteBuffer? _scratch;

    private RunBuffer _run;

    /// <summary>A copy of a run.</summary>
    public EntryPage(ReadOnlySpan<byte> run)
        : base(new EntryRun(run).Head.BaseId)
    {
        _run = new RunBuffer(run.Length);
        _run.Append(run);
    }

    public EntryRun Run => new(_run.Bytes);

    public int Live => Run.Head.Live;

    public StreamId FirstId => Run.At(Run.Head.FirstLiveAt).Id;

    /// <summary>The last entry's, even if it is deleted.</summary>
    public StreamId EndId => Run.Before(_run.Length).Id;

    private ref EntryRunHead HeadToChange =>
        ref MemoryMarshal.AsRef<EntryRunHead>(_run.Splice(1, EntryRun.ElementsAt - 1, EntryRun.ElementsAt - 1));

    /// <summary>A page of one entry, whose field names later entries may share.</summary>
    public static EntryPage StartWith(StreamId id, in EntryFields fields)
    {
        ByteBuffer start = _scratch ??= new ByteBuffer();
        start.Append((byte)StreamPart.Entries);
        start.Reserve(EntryRun.ElementsAt);
        start.Truncate(EntryRun.ElementsAt);
        Listpack.Append(start, fields.Count);
        for (int field = 0; field < fields.Count; field++)
            Listpack.Append(start, fields.Name(field));
        Listpack.Append(start, 0);
        MemoryMarshal.Write(start.Span[1..], new EntryRunHead(id, 0, 0, start.Length, fields.Count + 2));

        var page = new EntryPage(start.Span);
        start.Clear(KeptScratch);
        page.Append(id, fields);
        return page;
    }

    public bool HasRoom(in EntryFields fields, PageLimits limits)
    {
        EntryRunHead head = Run.Head;
        long size =
            Listpack.FrameSize + Listpack.SizeOf(head.Live) + Listpack.SizeOf(head.Deleted) + _run.Length - EntryRun.ElementsAt;
        long mostBytes = limits.Bytes is > 0 and < PageLimits.MostBytes ? limits.Bytes : PageLimits.MostBytes;
        return size + fields.TotalLength() < mostBytes && (limits.Entries == 0 || head.Live + head.Deleted < limits.Entries);
    }

    public void Append(StreamId id, in EntryFields fields)
    {
        bool shares = HasSharedNames(fields);
        ByteBuffer entry = _scratch ??= new ByteBuffer();
        Listpack.Append(entry, (long)(shares ? EntryMarks.SharedFields : EntryMarks.None));
        Listpack.Append(entry, (long)(id.Milliseconds - Key.Milliseconds));
        Listpack.Append(entry, (long)(id.Sequence - Key.Sequence));
        if (!shares)
            Listpack.Append(entry, fields.Count);
        for (int field = 0; field < fields.Count; field++)
        {
            if (!shares)
                Listpack.Append(entry, fields.Name(field));
            Listpack.Append(entry, fields.Value(field));
        }

        int elements = shares ? 3 + fields.Count : 4 + (2 * fields.Count);
        Listpack.Append(entry, elements);
        _run.Append(entry.Span);
        entry.Clear(KeptScratch);

        ref EntryRunHead head = ref HeadToChange;
        head.Live++;
        head.Elements += elements + 1;
    }

    /// <summary>Deletes the live entry that starts at an offset.</summary>
    public void Delete(int start)
    {
        EntryMarks marks = Run.At(start).Marks;
        _run.Splice(start, 1, 1)[0] = (byte)(marks | EntryMarks.Deleted);

        ref EntryRunHead head = ref HeadToChange;
        head.Live--;
        head.Deleted++;
        while (head.FirstLiveAt < _run.Length && Run.At(head.FirstLiveAt) is { IsLive: false } deleted)
            head.FirstLiveAt = deleted.End;
    }

    public ReadOnlyMemory<byte> Freeze() => _run.Freeze();

    private bool HasSharedNames(in EntryFields fields)
    {
        Span<byte> scratch = stackalloc byte[Numbers.MaxIntegerLength];
        int at = EntryRun.ElementsAt;
        bool same = Listpack.ReadInteger(_run.Bytes, ref at) == fields.Count;
        for (int field = 0; same && field < fields.Count; field++)
            same = Listpack.ReadText(_run.Bytes, ref at, scratch).SequenceEqual(fields.Name(field));
        return same;
    }
}
