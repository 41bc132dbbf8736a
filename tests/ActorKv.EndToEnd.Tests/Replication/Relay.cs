using System.Collections.Concurrent;
using System.Net;
using System.Net.Sockets;

namespace ActorKv.EndToEnd.Tests.Replication;

/// <summary>The network between a replica and its primary, which a test can cut, stall or make lie.</summary>
internal sealed class Relay : IDisposable
{
    private readonly TcpListener _listener = new(IPAddress.Loopback, 0);
    private readonly ConcurrentQueue<Socket> _sockets = new();

    public Relay(int target)
    {
        Target = target;
        _listener.Start();
        _ = Accept();
    }

    public int Port => ((IPEndPoint)_listener.LocalEndpoint).Port;

    public int Target { get; set; }

    /// <summary>A connection passes on no more of the primary's bytes than this.</summary>
    public long StallsAfter { get; set; } = long.MaxValue;

    public bool HasStalled { get; private set; }

    /// <summary>The place of one of the primary's bytes that arrives changed.</summary>
    public long DamageAt { get; set; } = -1;

    public void Cut()
    {
        while (_sockets.TryDequeue(out Socket socket))
            socket.Dispose();
        HasStalled = false;
    }

    public void Dispose()
    {
        _listener.Dispose();
        Cut();
    }

    private async Task Accept()
    {
        while (true)
        {
            Socket replica = await _listener.AcceptSocketAsync().ConfigureAwait(false);
            var primary = new Socket(SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
            _sockets.Enqueue(replica);
            _sockets.Enqueue(primary);
            _ = Join(replica, primary);
        }
    }

    private async Task Join(Socket replica, Socket primary)
    {
        using (replica)
        using (primary)
        {
            await primary.ConnectAsync(IPAddress.Loopback, Target).ConfigureAwait(false);
            await Task.WhenAny(Copy(replica, primary, isFaulty: false), Copy(primary, replica, isFaulty: true))
                .ConfigureAwait(false);
        }
    }

    private async Task Copy(Socket from, Socket to, bool isFaulty)
    {
        byte[] buffer = new byte[16 << 10];
        for (long passed = 0; await from.ReceiveAsync(buffer).ConfigureAwait(false) is > 0 and int count; passed += count)
        {
            if (isFaulty && DamageAt >= passed && DamageAt < passed + count)
                buffer[DamageAt - passed] ^= 1;
            if (isFaulty && passed + count > StallsAfter)
            {
                HasStalled = true;
                await new TaskCompletionSource().Task.ConfigureAwait(false);
            }

            await to.SendAsync(buffer.AsMemory(0, count)).ConfigureAwait(false);
        }
    }
}
