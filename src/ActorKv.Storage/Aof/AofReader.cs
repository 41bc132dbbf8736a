using System.Diagnostics;
using System.Text;
using ActorKv.Resp;
using ActorKv.Storage.Files;
using ActorKv.Storage.Rdb;

namespace ActorKv.Storage.Aof;

/// <summary>
/// Reads an append-only file: an optional RDB, then frames, plain commands and comment lines in any mix. No command is
/// passed on before its frame's checksum has matched. At the first bad byte <see cref="AofEnd"/> tells a torn end from damage.
/// </summary>
internal sealed class AofReader
{
    private readonly FileWindow _input;
    private readonly IAofSink _sink;
    private readonly TransactionGate _gate;
    private readonly RequestParser _parser = new();

    private readonly SyncedPrefix _synced = new();
    private readonly PlaceReader _places = new();
    private RdbSummary? _preamble;
    private ChainPosition? _chain;
    private ChainPosition? _goodChain;
    private FrameHeader? _frame;
    private FrameHeader? _goodFrame;
    private long _goodLength;
    private bool _hasCommandBase;
    private long _baseFrames;
    private long _baseLength;
    private long? _baseTime;
    private long? _time;
    private bool _lastWasFrame;
    private long _lastWritten;
    private long _attested;
    private string? _importedFrom;
    private int _removedFlushes;

    private AofReader(FileWindow input, IAofSink sink)
    {
        _input = input;
        _sink = sink;
        _gate = new TransactionGate(sink);
    }

    public static ReadOnlySpan<byte> ImportNote => "#IMPORTED:"u8;

    private bool InBase => _hasCommandBase && _chain is null;

    /// <exception cref="DataFileException">The file is damaged or not supported.</exception>
    public static AofSummary Read(FileWindow input, IAofSink sink)
    {
        var reader = new AofReader(input, sink);
        if (RdbReader.StartsHere(input))
        {
            reader._preamble = RdbReader.Read(input, sink);
            reader._baseTime = reader._preamble.SavedAt;
            reader._goodLength = reader._baseLength = input.Offset;
        }

        return reader.ReadTail();
    }

    /// <summary>Reads the command at the window's offset without passing it. Anything but an array is invalid.</summary>
    public static ParseStatus PeekCommand(FileWindow input, RequestParser parser, out Request request)
    {
        request = default;
        parser.Reset();
        for (int wanted = 1; ;)
        {
            ReadOnlySpan<byte> bytes = input.Peek(wanted);
            if (bytes is not [(byte)'*', ..])
                return ParseStatus.Invalid;
            ParseStatus status =
                parser.Parse(input.Buffer, input.Start, input.Start + bytes.Length, RequestLimits.None, out request, out _);
            if (status != ParseStatus.Incomplete || bytes.Length == input.Remaining)
                return status == ParseStatus.Empty ? ParseStatus.Invalid : status;
            if (bytes.Length >= Array.MaxLength)
                return ParseStatus.Invalid;
            wanted = (int)Math.Min(2L * bytes.Length, Array.MaxLength);
        }
    }

    /// <summary>Reads a command that must lie whole before <paramref name="end"/> in the window's buffer.</summary>
    public static bool TryParseCommand(byte[] buffer, int at, int end, RequestParser parser, out Request request)
    {
        request = default;
        parser.Reset();
        return buffer[at] == '*' && parser.Parse(buffer, at, end, RequestLimits.None, out request, out _) == ParseStatus.Complete;
    }

    private AofSummary ReadTail()
    {
        string? fault = null;
        while (_input.Remaining > 0 && fault is null)
        {
            ReadOnlySpan<byte> next = _input.Peek(FrameHeader.Magic.Length);
            fault = next.StartsWith(FrameHeader.Magic) ? ReadFrame() : next[0] == '#' ? ReadComment() : ReadPlainCommand();
            if (fault is null && !_gate.IsOpen)
            {
                Debug.Assert(_input.Offset > _goodLength, "The good part only grows.");
                _goodLength = _input.Offset;
                _goodChain = _chain;
                _goodFrame = _frame;
                _places.Accept();
            }
        }

        long faultAt = _input.Offset;
        if (InBase)
            throw Damage(faultAt, fault ?? "the file ends inside its base, so it holds no single instant");
        if (fault is not null && AofEnd.WhyNotTorn(_input, _chain, _lastWasFrame) is { } reason)
            throw Damage(faultAt, $"{fault}, and {reason}");
        if (_gate.IsOpen && _gate.OpenedInsideFrame)
            throw Damage(_goodLength, "a transaction that starts inside a frame has no EXEC");

        return Summary(_gate.IsOpen ? "a transaction has no EXEC" : fault);
    }

    private AofSummary Summary(string? tornEnd) => new()
    {
        GoodLength = _goodLength,
        TornEnd = tornEnd,
        Chain = _goodChain,
        LastFrame = _goodFrame,
        Place = _places.Place,
        Preamble = _preamble,
        BaseLength = _baseLength,
        BaseTime = _baseTime,
        LastWriteTime = _gate.LastWriteTime,
        ImportedFrom = _importedFrom,
        RemovedFlushes = _removedFlushes,
        SyncedLength = _chain is null ? _baseLength : _synced.Length,
        IsSealed = _lastWasFrame && _attested >= _lastWritten,
    };

    private string? ReadFrame()
    {
        long offset = _input.Offset;
        _hasCommandBase |= _input.Peek(FrameHeader.LongestLine).StartsWith(FrameHeader.BaseMagic);
        HeaderStatus status = FrameHeader.Parse(_input.Peek(FrameHeader.LongestLine), out FrameHeader header, out int size);
        if (status == HeaderStatus.NewerFormat)
            throw new DataFileException(
                FileProblem.Unsupported, _input.Path, offset, "a newer version of ActorKv wrote this frame");
        if (status == HeaderStatus.Invalid)
            return "a frame's header is not valid";
        if (!FollowsOn(header))
        {
            return _chain is { } chain && chain.AofId == header.AofId && header.Number > chain.Number
                ? throw Damage(offset, $"frames {chain.Number + 1} to {header.Number} are not all there")
                : "a frame is out of order";
        }

        if (_gate.IsOpen && _gate.OpenedOutsideFrames)
            throw Damage(_goodLength, "a transaction has no EXEC, and frames follow");

        bool isRemoved = header.Kind == FrameKind.Flush && _input.Peek(size + 1)[size..] is [(byte)'#', ..];
        if (!isRemoved && size + header.Length > _input.Remaining)
            return "the file ends inside a frame";
        if (!isRemoved && !header.Matches(_input.Peek(size + header.Length)[size..]))
            return "a frame's checksum does not match";

        _input.Skip(size);
        Advance(header);
        _synced.Add(header, offset);
        _places.AddFrame(header);
        if (isRemoved)
            _removedFlushes++;
        else
            ReadBody(header, offset);
        return null;
    }

    private bool FollowsOn(in FrameHeader header) => header.Kind switch
    {
        FrameKind.Base => _chain is null && header.Number == _baseFrames + 1,
        FrameKind.Start => _chain is null,
        FrameKind.Flush => _chain == new ChainPosition(header.AofId, header.Number),
        _ => _chain == new ChainPosition(header.AofId, header.Number - 1),
    };

    private void Advance(in FrameHeader header)
    {
        _frame = header;
        _time = header.Time;
        _lastWasFrame = true;
        if (header.Kind == FrameKind.Base)
            _baseFrames++;
        else
            _chain = new ChainPosition(header.AofId, header.Number);
        if (header.Kind is FrameKind.Writes or FrameKind.Flush)
            _lastWritten = header.Kind == FrameKind.Flush ? header.Number + 1 : header.Number;
        _attested = header.Synced;
        if (header.Kind == FrameKind.Start)
        {
            _baseLength = _input.Offset;
            _baseTime = header.Time;
        }

        if (header.Kind is FrameKind.Start or FrameKind.Mark)
            _sink.Mark(header.Time);
    }

    private void ReadBody(in FrameHeader header, long frameOffset)
    {
        int end = _input.Start + header.Length;
        for (bool isFirst = true; _input.Start < end; isFirst = false)
        {
            if (!TryParseCommand(_input.Buffer, _input.Start, end, _parser, out Request request))
                throw Damage(_input.Offset, "a frame holds something that is not a command");
            Pass(request, new AofPlace(_input.Offset, frameOffset, header.Time, header.Kind == FrameKind.Base), isFirst);
        }
    }

    private string? ReadPlainCommand()
    {
        ParseStatus status = PeekCommand(_input, _parser, out Request request);
        if (status != ParseStatus.Complete)
            return status == ParseStatus.Incomplete ? "the file ends inside a command" : "these bytes are not a command";
        _lastWasFrame = false;
        _places.AddPlainCommand();
        Pass(request, new AofPlace(_input.Offset, _input.Offset, _time, InBase), isFirst: true);
        return null;
    }

    private void Pass(in Request request, in AofPlace place, bool isFirst)
    {
        if (_gate.Pass(request, place, isFirst) is { } misuse)
            throw Damage(place.Offset, misuse);
        _input.Skip(request.Bytes.Length);
    }

    private string? ReadComment()
    {
        ReadOnlySpan<byte> bytes = _input.Peek(FrameHeader.LongestLine);
        int size = bytes[..Math.Min(bytes.Length, FrameHeader.LongestLine)].IndexOf((byte)'\n') + 1;
        ReadOnlySpan<byte> line = bytes[..size].TrimEnd("\r\n"u8);

        // A damaged line end must not let a comment swallow what follows it.
        if (size == 0 || line.ContainsAnyInRange((byte)0, (byte)8) || line.ContainsAnyInRange((byte)10, (byte)31)
            || !System.Text.Unicode.Utf8.IsValid(line))
        {
            return "a comment line is not valid";
        }

        if (FrameHeader.HasShape(line))
            return "a frame's header is not valid";

        if (line.StartsWith("#TS:"u8) && uint.TryParse(line[4..], out uint seconds))
            _time = seconds * 1000L;
        else if (line.StartsWith(ImportNote))
            _importedFrom = Encoding.Latin1.GetString(line[ImportNote.Length..]);
        _places.AddComment(bytes[..size], _input.Offset);
        _input.Skip(size);
        return null;
    }

    private DataFileException Damage(long offset, string cause) => new(FileProblem.Damaged, _input.Path, offset, cause)
    {
        LastGoodWrite = (_gate.LastWriteTime ?? _baseTime) is { } time and >= 0 and < 253402300800000
            ? DateTimeOffset.FromUnixTimeMilliseconds(time)
            : null,
        GoodPart = InBase || (_gate.IsOpen && _gate.OpenedInsideFrame) ? null : Summary(null),
    };
}
