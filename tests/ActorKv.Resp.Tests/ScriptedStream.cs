namespace ActorKv.Resp.Tests;

/// <summary>A server that says these pieces, at most one for each read, and then closes. It keeps what it is sent.</summary>
internal sealed class ScriptedStream(params IEnumerable<string> pieces) : MemoryStream
{
    private readonly Queue<byte[]> _pieces = new(pieces.Where(piece => piece != "").Select(Latin1.Bytes));
    private Memory<byte> _piece;

    public string Sent => Latin1.Text(ToArray());

    /// <summary>The text cut in two at each place, and then into single bytes.</summary>
    public static IEnumerable<ScriptedStream> EverySplitOf(string text) => Enumerable.Range(0, text.Length)
        .Select(at => new ScriptedStream(text[..at], text[at..])).Append(new ScriptedStream(text.Select(one => $"{one}")));

    public override int Read(Span<byte> buffer)
    {
        if (_piece.IsEmpty && _pieces.TryDequeue(out byte[] next))
            _piece = next;
        int count = Math.Min(buffer.Length, _piece.Length);
        _piece.Span[..count].CopyTo(buffer);
        _piece = _piece[count..];
        return count;
    }

    public override ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default) =>
        cancellationToken.IsCancellationRequested ? ValueTask.FromCanceled<int>(cancellationToken) : new(Read(buffer.Span));
}
