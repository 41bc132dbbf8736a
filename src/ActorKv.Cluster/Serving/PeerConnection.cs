using System.Net.Sockets;
using System.Security.Authentication;
using ActorKv.Cluster.Map;
using ActorKv.Node.Dispatch;
using ActorKv.Resp;

namespace ActorKv.Cluster.Serving;

/// <summary>A logged-in connection to another node. Every failure is an <see cref="IOException"/>.</summary>
internal sealed class PeerConnection(Socket socket, Stream stream) : RespClient(stream)
{
    private static readonly TimeSpan ConnectTimeout = TimeSpan.FromSeconds(5);

    /// <summary>It has been closed, or has something to say that nobody asked for.</summary>
    public bool IsSpoiled => HasUnread || socket.Poll(TimeSpan.Zero, SelectMode.SelectRead);

    /// <summary>Connects to a node's data port. With no client's credentials given, it logs in as a replica would.</summary>
    public static Task<PeerConnection> Open(ClusterNode node, Addresses peer, CancellationToken stop, string[]? credentials = null) => Open(
        peer.BusHost,
        peer.DataPort,
        node.Environment.Settings.Replication.UsesTls ? node.Replicator.Host.Secure : null,
        credentials ?? node.Replicator.Host.Credentials(),
        stop,
        credentials is null ? DescriptorUse.Service : DescriptorUse.Client);

    public static async Task<PeerConnection> Open(
        string host, int port, Func<Stream, string, Stream>? secure, string[] credentials, CancellationToken stop,
        DescriptorUse use = DescriptorUse.Service)
    {
        Socket socket = Descriptors.NewSocket(use);
        PeerConnection? connection = null;
        using var limit = CancellationTokenSource.CreateLinkedTokenSource(stop);
        limit.CancelAfter(ConnectTimeout);
        try
        {
            connection = new PeerConnection(socket, await Connect(socket, host, port, secure, limit.Token));
            if (credentials is not [])
                await connection.Ask(["AUTH", .. credentials], limit.Token);
            return connection;
        }
        catch (Exception error) when (error is IOException or SocketException or AuthenticationException or ArgumentException
            or OperationCanceledException or ObjectDisposedException or TaskSchedulerException)
        {
            socket.Dispose();
            connection?.Dispose();
            string cause = error is TaskSchedulerException ? "the system allows no thread for the TLS handshake"
                : limit.IsCancellationRequested ? "it does not answer"
                : error.Message;
            throw new IOException($"Can't reach the node at {host}:{port}: {cause}", error);
        }
    }

    public override void Dispose()
    {
        socket.Dispose();
        base.Dispose();
    }

    private static async Task<Stream> Connect(
        Socket socket, string host, int port, Func<Stream, string, Stream>? secure, CancellationToken stop)
    {
        // A blocked command's reply may take for ever, so only TCP can tell that the node has gone.
        socket.SetSocketOption(SocketOptionLevel.Socket, SocketOptionName.KeepAlive, true);
        socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveTime, 5);
        socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveInterval, 1);
        await socket.ConnectAsync(host, port, stop);
        var plain = new NetworkStream(socket);
        using CancellationTokenRegistration closing = stop.Register(socket.Dispose);
        return secure is null ? plain : await Task.Factory.StartNew(() => secure(plain, host), TaskCreationOptions.LongRunning);
    }
}
