using System.Net;
using System.Net.Security;
using System.Net.Sockets;
using System.Runtime.InteropServices;
using System.Security.Authentication;
using ActorKv.Hosting.Gateway;
using ActorKv.Hosting.Proxy;
using ActorKv.Hosting.Settings;
using ActorKv.Node.Dispatch;
using Microsoft.Extensions.Logging;

namespace ActorKv.Hosting.Tls;

/// <summary>
/// Ends TLS and passes the plain bytes through a socket pair. The socket loops then serve a TLS client as any other, with
/// the same limits, and know nothing of TLS.
/// </summary>
internal sealed partial class TlsBridge(LiveSettings settings, ILogger log)
{
    private const int RecordSize = 16 << 10;
    private const int UnixDomain = 1;
    private const int StreamCloseOnExec = 1 | 0x80000;

    private static readonly TimeSpan HandshakeLimit = TimeSpan.FromSeconds(10);
    private static readonly TimeSpan KillCheckInterval = TimeSpan.FromSeconds(1);

    private int _handshakes;

    /// <param name="admit">
    /// Takes the plain end, and the client's address if another node has passed it on. Gives the client, or null if refused.
    /// </param>
    public async Task Serve(Socket socket, ProxyHeader? proxies, Func<Socket, IPEndPoint?, Client?> admit)
    {
        await using var secure = new SslStream(new NetworkStream(socket, ownsSocket: true));
        try
        {
            IPEndPoint? proxied = await ShakeHands(secure, socket, proxies);
            (Socket near, Socket far) = CreatePair();
            await using var plain = new NetworkStream(near, ownsSocket: true);
            Client? client = admit(far, proxied);
            _ = PassRequests(secure, plain);
            await PassReplies(plain, secure, client);
        }
        catch (Exception error)
            when (error is IOException or AuthenticationException or OperationCanceledException or SocketException)
        {
            log.LogDebug("A TLS connection ended: {Cause}", error.GetBaseException().Message);
        }
    }

    private static async Task PassRequests(SslStream secure, NetworkStream plain)
    {
        await secure.CopyToAsync(plain, RecordSize).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        try
        {
            plain.Socket.Shutdown(SocketShutdown.Send);
        }
        catch (Exception error) when (error is SocketException or ObjectDisposedException)
        {
        }
    }

    private static async Task PassReplies(NetworkStream plain, SslStream secure, Client? client)
    {
        byte[] buffer = new byte[RecordSize];
        while (await plain.ReadAsync(buffer) is > 0 and int count)
        {
            // A client that is closed for not reading must not keep this end waiting for it.
            Task write = secure.WriteAsync(buffer.AsMemory(0, count)).AsTask();
            while (!write.IsCompleted)
            {
                await write.WaitAsync(KillCheckInterval).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
                if (client is { IsKilled: true })
                    return;
            }

            await write;
        }

        await secure.ShutdownAsync().WaitAsync(HandshakeLimit).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    /// <summary>Null for a connection that starts with its handshake.</summary>
    private static async Task<IPEndPoint?> TakeProxyHeader(Socket socket, ProxyHeader proxies, CancellationToken stop)
    {
        byte[] line = new byte[ProxyHeader.Longest];
        if (await socket.ReceiveAsync(line, SocketFlags.Peek, stop) == 0 || line[0] != ProxyHeader.Marker)
            return null;

        int length = await socket.ReceiveAsync(line, stop);
        IPEndPoint client = proxies.Read(line.AsSpan(0, length)) ?? throw new IOException("its proxy header was refused");
        await socket.SendAsync(new[] { ProxyHeader.Accepted }, stop);
        return client;
    }

    private static (Socket, Socket) CreatePair()
    {
        Span<int> ends = stackalloc int[2];
        lock (Descriptors.Opening)
        {
            if (socketpair(UnixDomain, StreamCloseOnExec, 0, ends) != 0)
                throw new IOException(Marshal.GetLastPInvokeErrorMessage());
            (Socket near, Socket far) = (Own(ends[0]), Own(ends[1]));
            if (Descriptors.MayKeep(near, DescriptorUse.Client) && Descriptors.MayKeep(far, DescriptorUse.Client))
                return (near, far);
            near.Dispose();
            far.Dispose();
            throw Descriptors.Shortage();
        }

        static Socket Own(int descriptor) => new(new SafeSocketHandle(descriptor, ownsHandle: true));
    }

    [LibraryImport("libc", SetLastError = true)]
    private static partial int socketpair(int domain, int type, int protocol, Span<int> ends);

    private async Task<IPEndPoint?> ShakeHands(SslStream secure, Socket socket, ProxyHeader? proxies)
    {
        try
        {
            if (Interlocked.Increment(ref _handshakes) > settings.Current.MaxClients)
                throw new IOException("too many handshakes are under way");
            using var limit = new CancellationTokenSource(HandshakeLimit);
            IPEndPoint? proxied = proxies is null ? null : await TakeProxyHeader(socket, proxies, limit.Token);
            await secure.AuthenticateAsServerAsync(settings.Tls.ForServer(), limit.Token);
            return proxied;
        }
        finally
        {
            Interlocked.Decrement(ref _handshakes);
        }
    }
}
