using System.Net;
using System.Net.Sockets;
using ActorKv.Commands;
using ActorKv.Commands.Observation;
using ActorKv.Hosting.Access;
using ActorKv.Hosting.Settings;
using ActorKv.Hosting.Settings.Table;
using ActorKv.Hosting.Tls;
using ActorKv.Node;
using ActorKv.Node.Clients;
using ActorKv.Node.Dispatch;
using ActorKv.Node.Shards;
using Microsoft.Extensions.Logging;

namespace ActorKv.Hosting.Gateway;

/// <summary>Accepts RESP clients, and shares them out among the socket loops.</summary>
internal sealed class RespGateway(NodeEnvironment environment, ShardSet shards, OutputBudget unreadOutput, LiveSettings settings, ClientList clients, UserDirectory users)
{
    private const int LongestKeepAlive = 32767;
    private static readonly TimeSpan RescueInterval = TimeSpan.FromMilliseconds(100);

    private readonly TimeProvider _clock = environment.Clock;
    private readonly ILogger _log = environment.Log;
    private readonly AcceptGuard _accepting = new(environment);

    public IReadOnlyList<SocketLoop> Loops { get; private set; } = [];

    public OutputGuard Guard { get; } = new(unreadOutput, settings, clients, environment.Clock, environment.Log);

    public TrafficMeter Traffic { get; } = new(environment.Clock);

    /// <summary>Those of the gRPC gateway, whose commands count in the same statistics.</summary>
    public IReadOnlyList<Planner> OtherPlanners { get; set; } = [];

    public IEnumerable<CommandTally> Tallies => Loops.Select(loop => loop.Planner).Concat(OtherPlanners)
        .Select(planner => planner.Recorder.Tally).Concat(shards.Contexts.Select(context => context.InnerCalls));

    private static ReadOnlySpan<byte> TooManyClients => "-ERR max number of clients reached\r\n"u8;

    /// <summary>Serves until the process ends.</summary>
    public void Start(Func<Planner> newPlanner, IEnumerable<Socket> listeners)
    {
        Loops = [.. Enumerable.Range(0, settings.Current.IoThreads).Select(_ => new SocketLoop(newPlanner(), settings, clients, Guard, _clock))];
        foreach (SocketLoop loop in Loops)
            loop.Start();
        foreach (Socket listener in listeners)
            new Thread(() => AcceptAll(listener)) { IsBackground = true, Name = "acceptor" }.Start();

        // Not a timer: those need the thread pool, which a stalled disk can tie up.
        new Thread(WatchLoops) { IsBackground = true, Name = "loop watchdog" }.Start();
    }

    private static void Refuse(Socket socket, ReadOnlySpan<byte> error)
    {
        using var refused = new ClientSocket(socket);
        refused.Send(error);
    }

    private void WatchLoops()
    {
        while (true)
        {
            Thread.Sleep(RescueInterval);
            foreach (SocketLoop loop in Loops)
                loop.RescueIfStuck();
            Threads.GrowPoolIfStarved();
            Traffic.Sample(Tallies.Sum(tally => tally.Calls), Loops.Sum(loop => loop.BytesIn), Loops.Sum(loop => loop.BytesOut));
        }
    }

    private void AcceptAll(Socket listener)
    {
        TlsBridge? tls = listener.LocalEndPoint is IPEndPoint { Port: var port } && port == settings.Current.Tls.Port ? new(settings, _log) : null;
        while (true)
        {
            Socket? socket = null;
            try
            {
                socket = listener.Accept();
                Welcome(socket, tls);
            }
            catch (SocketException error)
            {
                _accepting.NoteFailure(error);
                if (socket is null)
                    Thread.Sleep(AcceptGuard.Pause);
                socket?.Dispose();
            }
        }
    }

    private void Welcome(Socket socket, TlsBridge? tls)
    {
        if (!_accepting.MayKeep(socket, DescriptorUse.Client))
        {
            // A TLS client could not read the error.
            clients.Reject();
            Refuse(socket, tls is null ? TooManyClients : []);
            return;
        }

        var remote = socket.RemoteEndPoint as IPEndPoint;
        if (remote is not null)
        {
            socket.NoDelay = true;
            KeepAlive(socket, Math.Min(settings.Current.TcpKeepAliveSeconds, LongestKeepAlive));
        }

        string local = remote is null ? $"{Formats.AsBytes(settings.Current.UnixSocket)}:0" : $"{socket.LocalEndPoint}";
        if (tls is null)
            Admit(socket, remote, local, usesTls: false);
        else
            _ = Task.Run(() => tls.Serve(socket, plain => Admit(plain, remote, local, usesTls: true)));
    }

    private Client? Admit(Socket socket, IPEndPoint? remote, string local, bool usesTls)
    {
        ServerSettings current = settings.Current;
        bool isLocal = remote is null || IPAddress.IsLoopback(remote.Address);
        if (current.ProtectedMode && users.Default.Profile.NeedsNoPassword && !isLocal)
        {
            clients.Reject();
            Refuse(socket, "-DENIED Redis is running in protected mode because protected mode is enabled and no password is set for the default user. "u8
                + "Only clients on the loopback interface are served. Set requirepass, or set protected-mode to no if the network is trusted.\r\n"u8);
            return null;
        }

        if (clients.TryAdmit(current.MaxClients) is not { } id)
        {
            Refuse(socket, TooManyClients);
            return null;
        }

        SocketLoop loop = Loops[(int)(id % Loops.Count)];
        var client = new Client(id, local, users, _clock)
        {
            Address = $"{remote ?? (object)local}",
            IsLocal = isLocal,
            IsOnUnixSocket = remote is null,
            UsesTls = usesTls,
        };
        var connection = new Connection(new ClientSocket(socket), client, loop);
        client.Connection = connection;
        loop.Add(connection);
        return client;
    }

    private static void KeepAlive(Socket socket, int seconds)
    {
        if (seconds == 0)
            return;
        socket.SetSocketOption(SocketOptionLevel.Socket, SocketOptionName.KeepAlive, true);
        socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveTime, seconds);
        socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveInterval, Math.Max(1, seconds / 3));
        socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveRetryCount, 3);
    }
}
