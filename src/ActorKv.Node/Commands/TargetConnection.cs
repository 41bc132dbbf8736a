using System.Net.Sockets;
using ActorKv.Commands.Blocking;
using ActorKv.Node.Dispatch;
using ActorKv.Resp;

namespace ActorKv.Node.Commands;

/// <summary>A connection to another server, for commands that are answered in one line. The time-out is for each wait.</summary>
internal sealed class TargetConnection(TimeSpan timeout, TimeProvider clock) : IDisposable
{
    private const int SentAtOnce = 64 << 10;
    private const int LongestLine = 4 << 10;

    private Socket? _socket;
    private RespClient? _client;

    /// <summary>What the connection was last busy with, in Redis's words for an error.</summary>
    public string Activity { get; private set; } = "connecting to the client";

    /// <summary>A host name that can't be one gives an <see cref="ArgumentException"/>.</summary>
    public static bool IsFailure(Exception error) => error is SocketException or IOException or OperationCanceledException or ArgumentException;

    public async Task Connect(string host, int port)
    {
        using Alarm limit = StartLimit();
        _socket = Descriptors.NewSocket(DescriptorUse.Client);
        await _socket.ConnectAsync(host, port, limit.Token);
        _client = new RespClient(new NetworkStream(_socket));
    }

    public async Task Send(params ReadOnlyMemory<byte>[] words)
    {
        Activity = "writing to target instance";
        for (ReadOnlyMemory<byte> left = RequestEncoder.Encode(words, static word => word.Span); !left.IsEmpty;)
        {
            int count = Math.Min(left.Length, SentAtOnce);
            using Alarm limit = StartLimit();
            await _client!.Send(left[..count], limit.Token);
            left = left[count..];
        }
    }

    /// <summary>Null for OK, and otherwise what the server said.</summary>
    public async Task<string?> ReadRefusal()
    {
        Activity = "reading to target instance";
        string? line;
        while (!_client!.TryTakeLine(RespEncoding.LineEnd, LongestLine, out line))
        {
            using Alarm limit = StartLimit();
            await _client.Receive(limit.Token);
        }

        return line == "+OK" ? null : line.TrimStart('-');
    }

    public void Dispose()
    {
        _socket?.Dispose();
        _client?.Dispose();
    }

    private Alarm StartLimit() => new(clock, (long)timeout.TotalMilliseconds);
}
