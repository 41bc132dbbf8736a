using System.Diagnostics;
using System.Text.Unicode;
using ActorKv.Resp;

namespace ActorKv.Storage.Aof;

/// <summary>Where an AOF's chain of frames stands: its identity, and the last number used.</summary>
internal readonly record struct ChainPosition(uint AofId, long Number)
{
    public static ChainPosition New() => new((uint)Random.Shared.NextInt64(1L << 32), 0);
}

/// <summary>
/// Lays commands out as frames in memory. It does no I/O. An AOF that is not sealed needs a mark from the start.
/// </summary>
/// <param name="place">What the AOF's last frame says of the replication stream.</param>
internal sealed class FrameBuilder(ChainPosition position, bool isSealed = true, StreamPlace? place = null) : ICommandSink
{
    private const int LongestHeader = 128;
    private const int FullFrame = 1 << 20;

    private const int FullOutput = 16 << 20;

    // A reader holds a transaction in one array.
    private const int MostOutput = int.MaxValue - FullFrame;

    private readonly Queue<ByteBuffer> _earlier = new();
    private FrameHeader _open;
    private int _headerAt = -1;
    private int _bodyAt;
    private int _database = -1;
    private long _time;
    private long _stampedSecond;
    private long _attested = isSealed ? position.Number : -1;

    // Where in the file the first waiting byte will lie.
    private long _start;
    private string? _history = place?.History;
    private bool _isHistoryNamed;
    private bool _hasOpenNote;

    // Null from a batch's first command until the owner says where the batch has ended.
    private StreamPlace? _place = place;

    /// <summary>Whole frames once <see cref="Close"/> has been called. The owner takes bytes from the front.</summary>
    public ByteBuffer Output { get; private set; } = new();

    /// <summary>
    /// Lets frames pile up beyond what one array holds. The owner then takes <see cref="Waiting"/>, not <see cref="Output"/>.
    /// </summary>
    public bool MayPileUp { get; init; }

    /// <summary>All the frames that have not been taken, in order.</summary>
    public IEnumerable<ByteBuffer> Waiting => _earlier.Append(Output);

    public bool HasPiledUp => _earlier.Count > 0;

    public long WaitingBytes => HasPiledUp ? Waiting.Sum(piece => (long)piece.Length) : Output.Length;

    public ChainPosition Position { get; private set; } = position;

    /// <summary>The frame that holds, or follows, the latest command.</summary>
    public long LastWritten { get; private set; } = position.Number;

    /// <summary>The owner raises it after each sync.</summary>
    public long Synced
    {
        get;
        set
        {
            Debug.Assert(value >= field, "The synced frame number only grows.");
            Debug.Assert(value <= Position.Number, "Only a frame that has been made can be synced.");
            field = value;
        }
    } = position.Number;

    /// <summary>Commands are on disk that no frame yet says so of.</summary>
    public bool NeedsMark => _attested < Math.Min(Synced, LastWritten);

    /// <summary>What the last whole frame says of the replication stream.</summary>
    public StreamPlace? Noted { get; private set; } = place;

    /// <summary>The data's place in the stream is not the noted one, and no open frame is about to say so.</summary>
    public bool NeedsNote => _headerAt < 0 && Noted != _place;

    /// <summary>Writes Redis's <c>#TS</c> lines too.</summary>
    public bool Timestamps { get; set; }

    /// <summary>A frame that stands alone, such as a part of a base.</summary>
    public static void WriteFrame(FrameKind kind, ChainPosition at, long time, ReadOnlySpan<byte> body, ByteBuffer output)
    {
        var header = new FrameHeader(kind, at.AofId, at.Number, at.Number, time, body.Length, RedisCrc.Of(body));
        output.Advance(header.Write(output.Reserve(LongestHeader)));
        output.Append(body);
    }

    public static void WriteTimestamp(long time, ByteBuffer output)
    {
        Utf8.TryWrite(output.Reserve(LongestHeader), $"#TS:{time / 1000}\r\n", out int size);
        output.Advance(size);
    }

    /// <summary>Sets the time of the commands that follow. Only between transactions.</summary>
    public void At(long time)
    {
        if (time != _time)
            Close();
        _time = time;
        if (Timestamps && _stampedSecond != time / 1000 && _headerAt < 0)
        {
            _stampedSecond = time / 1000;
            WriteTimestamp(time, Output);
        }
    }

    /// <summary>Says where the commands so far have brought the data in the replication stream; null for nowhere.</summary>
    public void Reach(StreamPlace? reached)
    {
        if (reached?.History != _history)
        {
            Close();
            _history = reached?.History;
            _isHistoryNamed = false;
        }

        _place = reached;
    }

    /// <summary>Says where in a file the waiting bytes will start. Any notes among them were made for another file.</summary>
    public void StartAt(long offset)
    {
        _start = offset;
        _isHistoryNamed = false;
        if (WaitingBytes > 0)
            Noted = null;
    }

    /// <summary>Says that no transaction is open, so a large frame may end here.</summary>
    public void MayBreak()
    {
        if (Output.Length - _bodyAt >= FullFrame)
            Close();
        if (Output.Length < FullOutput || !MayPileUp)
            return;

        Close();
        _earlier.Enqueue(Output);
        Output = new ByteBuffer();
    }

    /// <summary>
    /// Drops the first bytes of <see cref="Waiting"/>, and an array that has grown past <paramref name="keep"/>.
    /// </summary>
    public void Take(long count, int keep)
    {
        Debug.Assert(_headerAt < 0, "Frames are taken only when none is open.");
        Debug.Assert(count >= 0 && count <= WaitingBytes, "The AOF grows by bytes that were waiting.");
        _start += count;
        for (; _earlier.TryPeek(out ByteBuffer? first) && first.Length <= count; _earlier.Dequeue())
            count -= first.Length;
        (HasPiledUp ? _earlier.Peek() : Output).RemoveFront((int)count);
        if (Output.Length == 0)
            Output.Clear(keep);
    }

    public void Append(int database, ReadOnlySpan<byte> command)
    {
        if (database != _database)
            Select(database);
        AppendAnywhere(command);
    }

    /// <summary>A command that is the same in any database.</summary>
    /// <exception cref="TransactionTooLargeException">The builder can't be used any more.</exception>
    public void AppendAnywhere(ReadOnlySpan<byte> command)
    {
        _place = null;
        if (_headerAt < 0)
            Open(FrameKind.Writes);
        if (command.Length > MostOutput - Output.Length)
            throw new TransactionTooLargeException();
        Output.Append(command);
    }

    /// <summary>
    /// A transaction that holds a flush spans frames, so it must start a frame: call <see cref="Close"/> before it.
    /// </summary>
    public void AppendFlush(int database, ReadOnlySpan<byte> command)
    {
        if (database != _database)
            Select(database);
        Close();
        _place = null;
        Open(FrameKind.Flush);
        Output.Append(command);

        // A flush has no number of its own, so it is known to be synced when this mark is.
        Mark(_time);
        LastWritten = Position.Number;
    }

    public void Mark(long time)
    {
        Close();
        _time = time;
        Open(FrameKind.Mark);
        Close();
    }

    /// <summary>What follows will be copied after another base, so it must name its database again.</summary>
    public void Cut()
    {
        Close();
        _database = -1;
    }

    public void Close()
    {
        if (_headerAt < 0)
            return;
        Span<byte> body = Output.Span[_bodyAt..];
        FrameHeader header = _open with { Length = body.Length, Checksum = RedisCrc.Of(body) };
        header.Write(Output.Span[_headerAt.._bodyAt]);
        Noted = _hasOpenNote ? _place : null;
        if (Noted is { } noted)
        {
            int noteAt = _headerAt - PlaceNote.Size;
            PlaceNote.For(noted, header, _start + WaitingBytes - Output.Length + noteAt).FillIn(Output.Span[noteAt..]);
        }

        _headerAt = -1;
    }

    private void Select(int database)
    {
        _database = database;
        AppendAnywhere("*2\r\n$6\r\nSELECT\r\n"u8);
        Output.WriteBulk(database);
    }

    private void Open(FrameKind kind)
    {
        if (kind != FrameKind.Flush)
        {
            Position = Position with { Number = Position.Number + 1 };
            _attested = Synced;
        }

        if (kind == FrameKind.Writes)
            LastWritten = Position.Number;

        _hasOpenNote = _history is not null && (kind == FrameKind.Writes || _place is not null);
        if (_hasOpenNote)
            OpenNote();

        _open = new FrameHeader(kind, Position.AofId, Position.Number, Synced, _time, 0, 0);
        _headerAt = Output.Length;
        Output.Advance(_open.Write(Output.Reserve(LongestHeader)));
        _bodyAt = Output.Length;
    }

    private void OpenNote()
    {
        if (!_isHistoryNamed)
            PlaceNote.WriteHistory(_history!, Output);
        _isHistoryNamed = true;
        Output.Append(PlaceNote.Blank);
    }
}
