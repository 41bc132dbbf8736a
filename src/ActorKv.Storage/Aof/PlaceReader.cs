using System.Text;

namespace ActorKv.Storage.Aof;

/// <summary>Follows an AOF's <see cref="PlaceNote"/>s. Only the last frame's counts, so only that one is verified.</summary>
internal sealed class PlaceReader
{
    private string _history = "";
    private (PlaceNote Note, long At)? _pending;
    private Claim? _latest;
    private Claim? _good;
    private bool _hasUncheckedCommands;

    public StreamPlace? Place =>
        !_hasUncheckedCommands && _good is { } claim ? claim.Note.Verify(claim.History, claim.Frame, claim.At) : null;

    /// <summary>The line has its line end.</summary>
    public void AddComment(ReadOnlySpan<byte> line, long offset)
    {
        if (line.StartsWith(PlaceNote.HistoryMagic))
            _history = Encoding.Latin1.GetString(line[PlaceNote.HistoryMagic.Length..].TrimEnd("\r\n"u8));
        _pending = PlaceNote.Parse(line) is { } note ? (note, offset) : null;
    }

    public void AddFrame(in FrameHeader header)
    {
        _latest = _pending is var (note, at) ? new Claim(_history, note, at, header) : null;
        _pending = null;
    }

    /// <summary>A command outside the frames has no checksum, so nothing would show that it has been edited.</summary>
    public void AddPlainCommand() => _hasUncheckedCommands = true;

    /// <summary>All that has been read so far will be loaded.</summary>
    public void Accept() => _good = _latest;

    private readonly record struct Claim(string History, PlaceNote Note, long At, FrameHeader Frame);
}
