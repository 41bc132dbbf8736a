using System.Net;
using System.Net.Sockets;

namespace ActorKv.Testing;

/// <summary>A plain client of a server on loopback.</summary>
public sealed class RespConnection : IRespServer, IDisposable
{
    private readonly BufferedStream _replies;

    public RespConnection(int port)
        : this(
            new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp), new IPEndPoint(IPAddress.Loopback, port))
    {
    }

    /// <summary>For a socket that was made in a test's own network namespace.</summary>
    public RespConnection(Socket socket, IPEndPoint server)
    {
        (Socket, socket.NoDelay, socket.ReceiveTimeout) = (socket, true, 60_000);
        Socket.Connect(server);
        _replies = new BufferedStream(new NetworkStream(Socket, ownsSocket: true), 1 << 16);
    }

    public Socket Socket { get; }

    public void Send(params object[] args) => Socket.Send(RespServerExtensions.Encode(RespServerExtensions.Words(args)));

    public Reply Read() => Reply.Read(_replies);

    public IReadOnlyList<Reply> Pipeline(IEnumerable<string[]> commands)
    {
        List<string[]> all = [.. commands];
        Socket.Send(RespServerExtensions.Encode(all));
        return [.. all.Select(_ => Read())];
    }

    public void Dispose() => _replies.Dispose();
}
