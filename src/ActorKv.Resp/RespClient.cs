using System.Diagnostics.CodeAnalysis;
using System.Text;

namespace ActorKv.Resp;

/// <summary>
/// The client's side of a connection. Connecting, TLS and time-outs are up to whoever gives it the stream, which it then owns.
/// One flow may send while another reads. Text is Latin-1, which maps every byte to one character and back.
/// </summary>
internal class RespClient(Stream stream, ReplyLimits? limits = null) : IDisposable
{
    private const int ReadSize = 16 << 10;
    private const int KeptBytes = 1 << 20;

    private readonly ReplyParser _parser = new(limits ?? ReplyLimits.Default);
    private readonly ByteBuffer _input = new();
    private int _start;

    /// <summary>Bytes have been received that no read has taken.</summary>
    public bool HasUnread => _start < _input.Length;

    private ReadOnlySpan<byte> Unread => _input.Span[_start..];

    public void Send(ReadOnlySpan<byte> requests) => stream.Write(requests);

    public ValueTask Send(ReadOnlyMemory<byte> requests, CancellationToken stop) => stream.WriteAsync(requests, stop);

    /// <summary>Gives the text of a string or a number. An error reply is a failure, as in <see cref="ReadSuccess"/>.</summary>
    public async Task<string> Ask(string[] words, CancellationToken stop)
    {
        await Send(RequestEncoder.Encode(words), stop);
        return TextOf((await ReadSuccess(stop)).Span);
    }

    /// <summary>One whole reply or push, valid until the next read.</summary>
    /// <exception cref="ReplyException">What came is no reply.</exception>
    public async ValueTask<ReadOnlyMemory<byte>> Read(CancellationToken stop)
    {
        int length;
        while (!_parser.TryParse(Unread, out length))
            await Receive(stop);
        _start += length;
        return _input.Memory.Slice(_start - length, length);
    }

    /// <summary>Like <see cref="Read"/>, but an error reply is an <see cref="IOException"/> with the error's text.</summary>
    public async ValueTask<ReadOnlyMemory<byte>> ReadSuccess(CancellationToken stop)
    {
        ReadOnlyMemory<byte> reply = await Read(stop);
        return IsError(reply.Span) ? throw new IOException(TextOf(reply.Span)) : reply;
    }

    /// <summary>
    /// Takes a line as it is, for answers that may not be RESP: a primary's before its snapshot, or a stranger's to MIGRATE.
    /// False if it has yet to be received.
    /// </summary>
    /// <param name="longest">The most bytes before the line end.</param>
    /// <exception cref="ReplyException">The line is too long.</exception>
    public bool TryTakeLine(ReadOnlySpan<byte> lineEnd, int longest, [NotNullWhen(true)] out string? line)
    {
        line = null;
        int window = longest + lineEnd.Length;
        int length = Unread[..Math.Min(Unread.Length, window)].IndexOf(lineEnd);
        if (length < 0)
            return Unread.Length < window ? false : throw new ReplyException(ReplyFault.TooLarge);
        line = Encoding.Latin1.GetString(Unread[..length]);
        _start += length + lineEnd.Length;
        return true;
    }

    /// <summary>Hands over the bytes that follow the last reply or line, and returns their count, which is at least 1.</summary>
    public int ReadRaw(Span<byte> buffer)
    {
        if (!HasUnread)
            return Received(stream.Read(buffer));
        int count = Math.Min(buffer.Length, Unread.Length);
        Unread[..count].CopyTo(buffer);
        _start += count;
        return count;
    }

    /// <summary>Waits once for more bytes.</summary>
    public void Receive() => _input.Advance(Received(stream.Read(MakeRoom().Span)));

    /// <inheritdoc cref="Receive()"/>
    public async ValueTask Receive(CancellationToken stop) => _input.Advance(Received(await stream.ReadAsync(MakeRoom(), stop)));

    public virtual void Dispose() => stream.Dispose();

    private static int Received(int count) => count > 0 ? count : throw new ReplyException(ReplyFault.Truncated);

    private static bool IsError(ReadOnlySpan<byte> reply) => ReplyHeader.Take(ref reply, out _).IsError;

    private static string TextOf(ReadOnlySpan<byte> reply)
    {
        ReplyHeader.Take(ref reply, out ReadOnlySpan<byte> text);
        return Encoding.Latin1.GetString(text);
    }

    private Memory<byte> MakeRoom()
    {
        if (!HasUnread)
            _input.Clear(KeptBytes);
        else if (_start > 0)
            _input.RemoveFront(_start);
        _start = 0;
        _input.Reserve(ReadSize);
        return _input.Array.AsMemory(_input.Length);
    }
}
