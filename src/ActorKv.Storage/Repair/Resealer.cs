using System.IO.Hashing;
using ActorKv.Resp;
using ActorKv.Storage.Aof;
using ActorKv.Storage.Files;
using ActorKv.Storage.Rdb;

namespace ActorKv.Storage.Repair;

/// <summary>
/// Copies an edited AOF into new frames. Of the old headers it believes the kinds and times, but not the id, numbers,
/// lengths or checksums. A command belongs to the header above it.
/// </summary>
internal sealed class Resealer(FileWindow input, FileAppender output, IAofSink rules)
{
    private const int FullFrame = 1 << 20;

    // The builder's own mark for "no database yet", so that it adds no SELECT: the AOF's are copied.
    private const int AsSelected = -1;

    private readonly RequestParser _parser = new();
    private readonly ByteBuffer _base = new();
    private readonly ByteBuffer _beforeStart = new();
    private FrameBuilder? _frames;
    private bool _hasBaseFrames;
    private long _baseFrames;
    private long _time;
    private long? _transactionAt;

    private ByteBuffer Pending => _frames?.Output ?? _beforeStart;

    public void Run()
    {
        if (RdbReader.StartsHere(input))
        {
            _time = RdbReader.Read(input, rules).SavedAt ?? 0;
            output.Append(new FileWindow(input.File, input.Path, input.Offset));
        }

        while (input.Remaining > 0)
        {
            ReadOnlySpan<byte> next = input.Peek(FrameHeader.LongestLine);
            if (next.StartsWith(FrameHeader.Magic))
                ReadHeader(next);
            else if (next[0] == '#')
                CopyComment(next);
            else
                CopyCommand();

            if (_transactionAt is null && Pending.Length + _base.Length >= FullFrame)
                Drain();
        }

        if (_transactionAt is { } offset)
            throw Damage(offset, "a transaction has no EXEC");
        if (_hasBaseFrames && _frames is null)
            throw Damage(input.Offset, "the file ends inside its base, so it holds no single instant");
        Attest()?.Mark(_time);
        Drain();
    }

    private void ReadHeader(ReadOnlySpan<byte> bytes)
    {
        HeaderStatus status = FrameHeader.Parse(bytes, out FrameHeader header, out int size);
        if (status == HeaderStatus.NewerFormat)
            throw new DataFileException(
                FileProblem.Unsupported, input.Path, input.Offset, "a newer version of ActorKv wrote this frame");
        if (status == HeaderStatus.Invalid)
            throw Damage(input.Offset, "a frame's header has been changed; put the line back as it was, or delete it");

        input.Skip(size);
        if (_frames is null && header.Kind != FrameKind.Base)
            StartChain(header);
        _hasBaseFrames |= header.Kind == FrameKind.Base;
        _time = header.Time;
    }

    private void StartChain(in FrameHeader header)
    {
        var chain = new ChainPosition(NewAofId(), header.Number);
        Drain();
        _frames = new FrameBuilder(chain);
        FrameBuilder.WriteFrame(
            FrameKind.Start, chain, header.Kind == FrameKind.Start || _time == 0 ? header.Time : _time, [], Pending);
    }

    /// <summary>An edited AOF is another history, so no earlier snapshot or AOF may pass for its beginning.</summary>
    private uint NewAofId()
    {
        var hash = new XxHash32();
        for (var all = new FileWindow(input.File, input.Path); all.Peek(1) is { IsEmpty: false } bytes; all.Skip(bytes.Length))
            hash.Append(bytes);
        return hash.GetCurrentHashAsUInt32();
    }

    private void CopyComment(ReadOnlySpan<byte> bytes)
    {
        int size = bytes[..Math.Min(bytes.Length, FrameHeader.LongestLine)].IndexOf((byte)'\n') + 1;
        if (size == 0)
            throw Damage(input.Offset, "a comment line has no end");

        EndFrame();
        if (!PlaceNote.Opens(bytes))
            Pending.Append(bytes[..size]);
        _time = AofCommands.TimestampOf(bytes) ?? _time;
        input.Skip(size);
    }

    private void CopyCommand()
    {
        long offset = input.Offset;
        if (AofReader.PeekCommand(input, _parser, out Request request) != ParseStatus.Complete)
            throw Damage(
                offset, "these bytes are not a command; each $ line must give its value's length, and lines end in CR LF");
        rules.Command(request, new AofPlace(offset, offset, _time, InBase: false));

        bool isMulti = AofCommands.IsMulti(request);
        if (_transactionAt is null ? AofCommands.IsExec(request) : isMulti)
            throw Damage(offset, isMulti ? "MULTI comes inside a transaction" : "EXEC comes without MULTI");

        if (Attest() is { } frames)
            Frame(frames, request);
        else
            (_hasBaseFrames ? _base : _beforeStart).Append(request.Bytes);
        _transactionAt = isMulti ? offset : AofCommands.IsExec(request) ? null : _transactionAt;
        input.Skip(request.Bytes.Length);
    }

    private void Frame(FrameBuilder frames, in Request request)
    {
        if (_transactionAt is null)
            frames.At(_time);

        // Whether it will span frames is not known yet.
        if (AofCommands.IsMulti(request))
            frames.Close();
        if (AofCommands.IsFlush(request))
            frames.AppendFlush(AsSelected, request.Bytes);
        else
            frames.AppendAnywhere(request.Bytes);
    }

    /// <summary>The whole copy is synced before it gets its name, so later damage to any of it is not a torn end.</summary>
    private FrameBuilder? Attest()
    {
        _frames?.Synced = _frames.Position.Number;
        return _frames;
    }

    private void EndFrame()
    {
        _frames?.Close();
        if (_base.Length > 0)
            FrameBuilder.WriteFrame(FrameKind.Base, new ChainPosition(0, ++_baseFrames), _time, _base.Span, Pending);
        _base.Clear();
    }

    private void Drain()
    {
        EndFrame();
        output.Append(Pending.Span);
        Pending.Clear();
    }

    private DataFileException Damage(long offset, string cause) => new(FileProblem.Damaged, input.Path, offset, cause);
}
