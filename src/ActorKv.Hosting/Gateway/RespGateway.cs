using System.Net;
using System.Net.Sockets;
using System.Text;
using ActorKv.Commands.Observation;
using ActorKv.Hosting.Access;
using ActorKv.Hosting.Proxy;
using ActorKv.Hosting.Settings;
using ActorKv.Hosting.Settings.Table;
using ActorKv.Hosting.Tls;
using ActorKv.Node;
using ActorKv.Node.Clients;
using ActorKv.Node.Dispatch;
using ActorKv.Node.Shards;

namespace ActorKv.Hosting.Gateway;

/// <summary>Accepts RESP clients, and shares them out among the socket loops.</summary>
internal sealed class RespGateway(
    NodeEnvironment environment, ShardSet shards, OutputBudget unreadOutput, LiveSettings settings, ClientList clients,
    UserDirectory users)
{
    private const int LongestKeepAlive = 32767;
    private const string Protected =
        "DENIED Redis is running in protected mode because protected mode is enabled and no password is set "
        + "for the default user. Only clients on the loopback interface are served. "
        + "Set requirepass, or set protected-mode to no if the network is trusted.";

    private static readonly TimeSpan RescueInterval = TimeSpan.FromMilliseconds(100);

    private readonly TimeProvider _clock = environment.Clock;
    private readonly AcceptGuard _accepting = new(environment);
    private readonly TlsBridge _tls = new(settings, environment.Log);

    public static ReadOnlySpan<byte> TooManyClients => "-ERR max number of clients reached\r\n"u8;

    /// <summary>Set before the start, in an unsharded cluster.</summary>
    public ProxyHeader? Proxies { get; set; }

    public IReadOnlyList<SocketLoop> Loops { get; private set; } = [];

    public OutputGuard Guard { get; } = new(unreadOutput, settings, clients, environment.Clock, environment.Log);

    public TrafficMeter Traffic { get; } = new(environment.Clock);

    /// <summary>Those of the gRPC gateway, whose commands count in the same statistics.</summary>
    public IReadOnlyList<Planner> OtherPlanners { get; set; } = [];

    public IEnumerable<CommandTally> Tallies => Loops.Select(loop => loop.Planner).Concat(OtherPlanners)
        .Select(planner => planner.Recorder.Tally).Concat(shards.Contexts.Select(context => context.InnerCalls));

    public static void Refuse(Socket socket, ReadOnlySpan<byte> error)
    {
        using var refused = new ClientSocket(socket);
        refused.Send(error);
    }

    public static void KeepAlive(Socket socket, int seconds)
    {
        if (seconds == 0)
            return;
        socket.SetSocketOption(SocketOptionLevel.Socket, SocketOptionName.KeepAlive, true);
        socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveTime, seconds);
        socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveInterval, Math.Max(1, seconds / 3));
        socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveRetryCount, 3);
    }

    /// <summary>Serves until the process ends.</summary>
    public void Start(Func<Planner> newPlanner, IEnumerable<Socket> listeners)
    {
        Loops = [.. Enumerable.Range(0, settings.Current.IoThreads).Select(_ => StartLoop(newPlanner()))];
        foreach (Socket listener in listeners)
        {
            var port = listener.LocalEndPoint as IPEndPoint;
            var entrance = new Entrance(port?.Port == settings.Current.Tls.Port) { Proxies = port is null ? null : Proxies };
            Listen([listener], entrance.UsesTls, socket => Serve(socket, entrance));
        }

        // Not a timer: those need the thread pool, which a stalled disk can tie up.
        new Thread(WatchLoops) { IsBackground = true, Name = "loop watchdog" }.Start();
    }

    public SocketLoop StartLoop(Planner planner)
    {
        var loop = new SocketLoop(planner, settings, clients, Guard, _clock);
        loop.Start();
        return loop;
    }

    /// <summary>Gives <paramref name="take"/> each connection for which there is a descriptor.</summary>
    public void Listen(IEnumerable<Socket> listeners, bool usesTls, Action<Socket> take)
    {
        foreach (Socket listener in listeners)
            new Thread(() => AcceptAll(listener, usesTls, take)) { IsBackground = true, Name = "acceptor" }.Start();
    }

    /// <summary>Makes a client of an accepted connection, or refuses it. Any thread may call it.</summary>
    public void Serve(Socket socket, Entrance entrance)
    {
        var remote = socket.RemoteEndPoint as IPEndPoint;
        string local = remote is null ? $"{Formats.AsBytes(settings.Current.UnixSocket)}:0" : $"{socket.LocalEndPoint}";
        Client? AdmitPlain(Socket plain, IPEndPoint? proxied) => Admit(plain, remote, proxied, local, entrance);
        if (entrance.UsesTls)
            _ = Task.Run(() => _tls.Serve(socket, entrance.Proxies, AdmitPlain));
        else
            AdmitPlain(socket, proxied: null);
    }

    private static bool IsLoopback(IPEndPoint? address) => address is null || IPAddress.IsLoopback(address.Address);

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

    private void AcceptAll(Socket listener, bool usesTls, Action<Socket> take)
    {
        while (true)
        {
            Socket? socket = null;
            try
            {
                socket = listener.Accept();
                if (Welcome(socket, usesTls))
                    take(socket);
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

    private bool Welcome(Socket socket, bool usesTls)
    {
        if (!_accepting.MayKeep(socket, DescriptorUse.Client))
        {
            // A TLS client could not read the error.
            clients.Reject();
            Refuse(socket, usesTls ? [] : TooManyClients);
            return false;
        }

        if (socket.RemoteEndPoint is IPEndPoint)
        {
            socket.NoDelay = true;
            KeepAlive(socket, Math.Min(settings.Current.TcpKeepAliveSeconds, LongestKeepAlive));
        }

        return true;
    }

    /// <param name="proxied">The client's address, where <paramref name="remote"/> is another node's proxy.</param>
    private Client? Admit(Socket socket, IPEndPoint? remote, IPEndPoint? proxied, string local, Entrance entrance)
    {
        // A client on another node's loopback is not on this machine.
        bool isLocal = IsLoopback(remote) && IsLoopback(proxied);
        if (IsDenied(isLocal))
        {
            Refuse(socket, Encoding.ASCII.GetBytes($"-{Protected}\r\n"));
            return null;
        }

        if (clients.TryAdmit(settings.Current.MaxClients) is not { } id)
        {
            Refuse(socket, TooManyClients);
            return null;
        }

        SocketLoop loop = entrance.SentinelLoop ?? Loops[(int)(id % Loops.Count)];
        var client = new Client(id, local, users, _clock)
        {
            Address = $"{proxied ?? remote ?? (object)local}",
            IsLocal = isLocal,
            IsOnUnixSocket = remote is null,
            IsOnSentinelPort = entrance.SentinelLoop is not null,
            UsesTls = entrance.UsesTls,
            TermEnded = entrance.TermEnded,
        };
        var connection = new Connection(new ClientSocket(socket), client, loop)
        {
            OnProxyHeader = entrance is { Proxies: not null, UsesTls: false } ? Introduce : null,
        };
        client.Connection = connection;
        loop.Add(connection);
        return client;
    }

    /// <summary>Judges a connection again, now that the node which made it has said whose it is.</summary>
    private void Introduce(Connection connection, ReadOnlySpan<byte> header)
    {
        Client client = connection.Client;
        if (Proxies!.Read(header) is not { } proxied)
        {
            client.Kill();
            return;
        }

        client.Address = $"{proxied}";
        client.IsLocal &= IsLoopback(proxied);
        if (IsDenied(client.IsLocal))
            connection.ClientPipeline.Fail(Protected);
        else
            connection.ClientPipeline.Output.Append([ProxyHeader.Accepted]);
        connection.Wake();
    }

    /// <summary>A denial is counted.</summary>
    private bool IsDenied(bool isLocal)
    {
        bool isDenied = !isLocal && settings.Current.ProtectedMode && users.Default.Profile.NeedsNoPassword;
        if (isDenied)
            clients.Reject();
        return isDenied;
    }
}
