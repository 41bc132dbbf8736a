using System.Net.Sockets;
using System.Text;
using ActorKv.Node.Roles;
using ActorKv.Resp;

namespace ActorKv.Replication;

/// <summary>A blocking connection to a primary. One thread reads; any may send. Cancelling closes it.</summary>
internal sealed class PrimaryConnection : IDisposable
{
    private const int LongestLine = 4096;

    private readonly Socket _socket = new(SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
    private readonly Lock _sending = new();
    private CancellationTokenRegistration _closing;
    private Stream _stream = Stream.Null;

    /// <summary>Sets how long a read or a send may take.</summary>
    public void SetTimeout(int seconds) => _socket.ReceiveTimeout = _socket.SendTimeout = (int)Math.Min(int.MaxValue, 1000L * seconds);

    public void Open(PrimaryAddress address, int timeoutSeconds, Func<Stream, string, Stream>? secure, CancellationToken stop)
    {
        _closing = stop.Register(_socket.Dispose);
        SetTimeout(timeoutSeconds);
        using var timeout = CancellationTokenSource.CreateLinkedTokenSource(stop);
        timeout.CancelAfter(_socket.ReceiveTimeout);
        _socket.ConnectAsync(address.Host, address.Port, timeout.Token).AsTask().GetAwaiter().GetResult();
        _stream = new NetworkStream(_socket);
        _stream = secure?.Invoke(_stream, address.Host) ?? _stream;
    }

    /// <summary>The words are bytes as Latin-1 text.</summary>
    public void Send(params string[] words)
    {
        var request = new ByteBuffer();
        request.WriteArrayHeader(words.Length);
        foreach (string word in words)
            request.WriteBulk(Encoding.Latin1.GetBytes(word));
        Send(request.Span);
    }

    public void Send(ReadOnlySpan<byte> bytes)
    {
        lock (_sending)
            _stream.Write(bytes);
    }

    public string Ask(params string[] words)
    {
        Send(words);
        return ReadLine();
    }

    /// <summary>Skips the empty lines with which a busy primary shows that it is alive. Reads nothing past the line.</summary>
    public string ReadLine()
    {
        var line = new StringBuilder();
        Span<byte> next = stackalloc byte[1];
        while (line.Length < LongestLine)
        {
            Read(next);
            if (next[0] == '\n' && line.Length > 0)
                return line.ToString();
            if (next[0] is not ((byte)'\n' or (byte)'\r'))
                line.Append((char)next[0]);
        }

        throw new IOException("the primary's answer is not Redis's protocol");
    }

    public int Read(Span<byte> buffer) => _stream.Read(buffer) is > 0 and var count ? count : throw new IOException("the primary has closed it");

    public void Dispose()
    {
        _closing.Dispose();
        _socket.Dispose();
        _stream.Dispose();
    }
}
