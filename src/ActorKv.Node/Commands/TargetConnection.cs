using System.Net.Sockets;
using System.Text;
using ActorKv.Commands.Blocking;
using ActorKv.Node.Dispatch;
using ActorKv.Resp;

namespace ActorKv.Node.Commands;

/// <summary>A connection to another server, for commands that are answered in one line. The time-out is for each wait.</summary>
internal sealed class TargetConnection(TimeSpan timeout, TimeProvider clock) : IDisposable
{
    private const int SentAtOnce = 64 << 10;
    private const int LongestLine = 4 << 10;

    private readonly ByteBuffer _input = new();
    private Socket? _socket;

    /// <summary>What the connection was last busy with, in Redis's words for an error.</summary>
    public string Activity { get; private set; } = "connecting to the client";

    /// <summary>A host name that can't be one gives an <see cref="ArgumentException"/>.</summary>
    public static bool IsFailure(Exception error) => error is SocketException or IOException or OperationCanceledException or ArgumentException;

    public async Task Connect(string host, int port)
    {
        using var limit = new Alarm(clock, (long)timeout.TotalMilliseconds);
        _socket = Descriptors.NewSocket(DescriptorUse.Client);
        await _socket.ConnectAsync(host, port, limit.Token);
    }

    public async Task Send(params ReadOnlyMemory<byte>[] words)
    {
        Activity = "writing to target instance";
        var command = new ByteBuffer();
        command.WriteArrayHeader(words.Length);
        foreach (ReadOnlyMemory<byte> word in words)
            command.WriteBulk(word.Span);
        for (ReadOnlyMemory<byte> left = command.Memory; !left.IsEmpty;)
        {
            using var limit = new Alarm(clock, (long)timeout.TotalMilliseconds);
            left = left[await _socket!.SendAsync(left[..Math.Min(left.Length, SentAtOnce)], limit.Token)..];
        }
    }

    /// <summary>Null for OK, and otherwise what the server said.</summary>
    public async Task<string?> ReadRefusal()
    {
        Activity = "reading to target instance";
        int end;
        while ((end = _input.Span.IndexOf("\r\n"u8)) < 0)
        {
            using var limit = new Alarm(clock, (long)timeout.TotalMilliseconds);
            _input.Reserve(LongestLine);
            int received = await _socket!.ReceiveAsync(_input.Array.AsMemory(_input.Length), limit.Token);
            if (received == 0 || _input.Length > LongestLine)
                throw new IOException("The server gave no reply.");
            _input.Advance(received);
        }

        string line = Encoding.Latin1.GetString(_input.Span[..end]);
        _input.RemoveFront(end + 2);
        return line == "+OK" ? null : line.TrimStart('-');
    }

    public void Dispose() => _socket?.Dispose();
}
