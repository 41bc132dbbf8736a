using System.Net.Sockets;
using System.Text;
using ActorKv.Node.Roles;
using ActorKv.Resp;

namespace ActorKv.Replication;

/// <summary>A blocking connection to a primary. One thread reads; any may send. Cancelling closes it.</summary>
internal sealed class PrimaryConnection : IDisposable
{
    private const int LongestLine = 4095;
    private const int LongestInfo = 1 << 20;

    private readonly Socket _socket = new(SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
    private readonly Lock _sending = new();
    private CancellationTokenRegistration _closing;
    private RespClient _client = new(Stream.Null);

    /// <summary>Sets how long a read or a send may take.</summary>
    public void SetTimeout(int seconds) =>
        _socket.ReceiveTimeout = _socket.SendTimeout = (int)Math.Min(int.MaxValue, 1000L * seconds);

    public void Open(PrimaryAddress address, int timeoutSeconds, Func<Stream, string, Stream>? secure, CancellationToken stop)
    {
        _closing = stop.Register(_socket.Dispose);
        SetTimeout(timeoutSeconds);
        using var timeout = CancellationTokenSource.CreateLinkedTokenSource(stop);
        timeout.CancelAfter(_socket.ReceiveTimeout);
        _socket.ConnectAsync(address.Host, address.Port, timeout.Token).AsTask().GetAwaiter().GetResult();
        var plain = new NetworkStream(_socket);
        _client = new RespClient(secure?.Invoke(plain, address.Host) ?? plain);
    }

    /// <summary>The words are bytes as Latin-1 text.</summary>
    public void Send(params string[] words) => Send(RequestEncoder.Encode(words).Span);

    public void Send(ReadOnlySpan<byte> bytes)
    {
        lock (_sending)
            _client.Send(bytes);
    }

    public string Ask(params string[] words)
    {
        Send(words);
        return ReadLine();
    }

    /// <summary>The fields of one section of INFO; none if the primary refuses.</summary>
    public Dictionary<string, string> AskInfo(string section)
    {
        if (Ask("INFO", section) is not ['$', .. var size] || !uint.TryParse(size, out uint length) || length > LongestInfo)
            return [];

        byte[] text = new byte[length];
        for (int read = 0; read < length;)
            read += Read(text.AsSpan(read));
        return Encoding.Latin1.GetString(text).Split("\r\n").Select(line => line.Split(':', 2)).Where(field => field.Length == 2)
            .DistinctBy(field => field[0]).ToDictionary(field => field[0], field => field[1]);
    }

    /// <summary>Skips the empty lines with which a busy primary shows that it is alive.</summary>
    public string ReadLine()
    {
        try
        {
            while (true)
            {
                if (!_client.TryTakeLine("\n"u8, LongestLine, out string? line))
                    _client.Receive();
                else if (line.Replace("\r", "", StringComparison.Ordinal) is not "" and var text)
                    return text;
            }
        }
        catch (ReplyException error)
        {
            throw Failure(error);
        }
    }

    /// <summary>The bytes that follow the last line: a snapshot, or the stream.</summary>
    public int Read(Span<byte> buffer)
    {
        try
        {
            return _client.ReadRaw(buffer);
        }
        catch (ReplyException error)
        {
            throw Failure(error);
        }
    }

    public void Dispose()
    {
        _closing.Dispose();
        _socket.Dispose();
        _client.Dispose();
    }

    private static IOException Failure(ReplyException error) =>
        new(error.Fault == ReplyFault.Truncated ? "the primary has closed it" : "the primary's answer is not Redis's protocol");
}
