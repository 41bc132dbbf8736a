using System.Net.Sockets;
using System.Security.Authentication;
using System.Text;
using ActorKv.Cluster.Map;
using ActorKv.Node.Dispatch;
using ActorKv.Resp;

namespace ActorKv.Cluster.Serving;

/// <summary>A RESP client of another node. One flow may send while another reads. Every failure is an <see cref="IOException"/>.</summary>
internal sealed class PeerConnection(DescriptorUse use) : IDisposable
{
    private const int ReadSize = 16 << 10;
    private const int KeptBytes = 1 << 20;

    private static readonly TimeSpan ConnectTimeout = TimeSpan.FromSeconds(5);

    private readonly Socket _socket = Descriptors.NewSocket(use);
    private readonly ByteBuffer _input = new();
    private Stream _stream = Stream.Null;
    private int _start;

    /// <summary>It has been closed, or has something to say that nobody asked for.</summary>
    public bool IsSpoiled => _start < _input.Length || _socket.Poll(TimeSpan.Zero, SelectMode.SelectRead);

    /// <summary>Connects to a node's data port. With no client's credentials given, it logs in as a replica would.</summary>
    public static Task<PeerConnection> Open(ClusterNode node, Addresses peer, CancellationToken stop, string[]? credentials = null) => Open(
        peer.BusHost,
        peer.DataPort,
        node.Storage.Environment.Settings.Replication.UsesTls ? node.Replicator.Host.Secure : null,
        credentials ?? node.Replicator.Host.Credentials(),
        stop,
        credentials is null ? DescriptorUse.Service : DescriptorUse.Client);

    public static async Task<PeerConnection> Open(
        string host, int port, Func<Stream, string, Stream>? secure, string[] credentials, CancellationToken stop,
        DescriptorUse use = DescriptorUse.Service)
    {
        var connection = new PeerConnection(use);
        using var limit = CancellationTokenSource.CreateLinkedTokenSource(stop);
        limit.CancelAfter(ConnectTimeout);
        try
        {
            await connection.Connect(host, port, secure, limit.Token);
            if (credentials is not [])
                await connection.Ask(["AUTH", .. credentials], limit.Token);
            return connection;
        }
        catch (Exception error) when (error is IOException or SocketException or AuthenticationException or ArgumentException
            or OperationCanceledException or ObjectDisposedException or TaskSchedulerException)
        {
            connection.Dispose();
            string cause = error is TaskSchedulerException ? "the system allows no thread for the TLS handshake"
                : limit.IsCancellationRequested ? "it does not answer"
                : error.Message;
            throw new IOException($"Can't reach the node at {host}:{port}: {cause}", error);
        }
    }

    /// <summary>The words are bytes as Latin-1 text, as is the reply without its type.</summary>
    public async Task<string> Ask(string[] words, CancellationToken stop)
    {
        var request = new ByteBuffer();
        request.WriteArrayHeader(words.Length);
        foreach (string word in words)
            request.WriteBulk(Encoding.Latin1.GetBytes(word));
        await Send(request.Memory, stop);
        string reply = Encoding.Latin1.GetString((await ReadSuccess(stop)).Span);
        return reply[(reply[0] == '$' ? reply.IndexOf('\n', StringComparison.Ordinal) + 1 : 1)..^2];
    }

    public ValueTask Send(ReadOnlyMemory<byte> requests, CancellationToken stop) => _stream.WriteAsync(requests, stop);

    /// <summary>Like <see cref="Read"/>, but an error reply is a failure.</summary>
    public async ValueTask<ReadOnlyMemory<byte>> ReadSuccess(CancellationToken stop) =>
        await Read(stop) is var reply && reply.Span[0] == '-' ? throw new IOException(Encoding.Latin1.GetString(reply.Span[1..^2])) : reply;

    /// <summary>One whole reply or push, valid until the next read.</summary>
    public async ValueTask<ReadOnlyMemory<byte>> Read(CancellationToken stop)
    {
        if (_start == _input.Length)
        {
            _input.Clear(KeptBytes);
            _start = 0;
        }

        long length = 0;
        for (long items = 1; items > 0 || _start + length > _input.Length;)
        {
            int lineLength = _start + length > _input.Length ? -1 : _input.Span[(int)(_start + length)..].IndexOf("\r\n"u8);
            if (lineLength < 0)
            {
                await Fill(stop);
                continue;
            }

            (long following, long bytes) = Contents(_input.Span.Slice((int)(_start + length), lineLength));
            (items, length) = (items - 1 + following, length + lineLength + 2 + bytes);
        }

        _start += (int)length;
        return _input.Memory[(_start - (int)length).._start];
    }

    public void Dispose()
    {
        _socket.Dispose();
        _stream.Dispose();
    }

    /// <summary>How many more items, and how many bytes, belong to the item that starts with this line.</summary>
    private static (long Items, long Bytes) Contents(ReadOnlySpan<byte> line)
    {
        if (line is [(byte)'+' or (byte)'-' or (byte)':' or (byte)',' or (byte)'#' or (byte)'(' or (byte)'_', ..])
            return (0, 0);
        if (line is not [(byte)'$' or (byte)'=' or (byte)'*' or (byte)'~' or (byte)'>' or (byte)'%', ..] || !int.TryParse(line[1..], out int count))
            throw new IOException("The answer is not Redis's protocol");
        return count < 0 ? (0, 0) : (char)line[0] switch { '$' or '=' => (0, count + 2L), '%' => (2L * count, 0), _ => (count, 0) };
    }

    private async Task Connect(string host, int port, Func<Stream, string, Stream>? secure, CancellationToken stop)
    {
        // A blocked command's reply may take for ever, so only TCP can tell that the node has gone.
        _socket.SetSocketOption(SocketOptionLevel.Socket, SocketOptionName.KeepAlive, true);
        _socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveTime, 5);
        _socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveInterval, 1);
        await _socket.ConnectAsync(host, port, stop);
        _stream = new NetworkStream(_socket);
        using CancellationTokenRegistration closing = stop.Register(_socket.Dispose);
        if (secure is not null)
            _stream = await Task.Factory.StartNew(() => secure(_stream, host), TaskCreationOptions.LongRunning);
    }

    private async ValueTask Fill(CancellationToken stop)
    {
        if (_start > 0)
            _input.RemoveFront(_start);
        _start = 0;
        _input.Reserve(ReadSize);
        int count = await _stream.ReadAsync(_input.Array.AsMemory(_input.Length), stop);
        _input.Advance(count > 0 ? count : throw new IOException("The node has closed the connection"));
    }
}
