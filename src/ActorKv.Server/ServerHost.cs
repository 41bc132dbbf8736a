using System.Net.Sockets;
using System.Runtime.InteropServices;
using ActorKv.Cluster;
using ActorKv.Cluster.Inspection;
using ActorKv.Commands;
using ActorKv.Commands.Observation;
using ActorKv.Hosting;
using ActorKv.Hosting.Access;
using ActorKv.Hosting.Commands;
using ActorKv.Hosting.Gateway;
using ActorKv.Hosting.Grpc;
using ActorKv.Hosting.Logging;
using ActorKv.Hosting.Settings;
using ActorKv.Hosting.Telemetry;
using ActorKv.Node;
using ActorKv.Node.Commands;
using ActorKv.Node.Dispatch;
using ActorKv.Node.Lifecycle;
using ActorKv.Node.Recovery;
using ActorKv.Replication;
using ActorKv.Server.Limits;
using ActorKv.Storage.Files;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;

namespace ActorKv.Server;

/// <summary>The life of the server process: wires the node to its gateways, recovers, serves, and stops when that is safe.</summary>
internal sealed class ServerHost
{
    private readonly LiveSettings _settings;
    private readonly LogWriter _log;
    private readonly StorageNode _node;
    private readonly ClientList _clients = new();
    private readonly UserDirectory _users;
    private readonly RespGateway _gateway;
    private ClusterNode? _cluster;
    private readonly TaskCompletionSource<StopOptions> _exit = new(TaskCreationOptions.RunContinuationsAsynchronously);

    public ServerHost(LiveSettings settings, LogWriter log)
    {
        (_settings, _log) = (settings, log);
        var files = new TolerantFileSystem(PhysicalFileSystem.Instance, warning => log.LogWarning("{Warning}", warning));
        _node = new StorageNode(new NodeEnvironment(settings.Current.Node, files, TimeProvider.System, log, FatalExit.Fail));
        _users = new UserDirectory(settings, _node.Environment.Clock);
        _gateway = new RespGateway(_node, settings, _clients, _users);
        settings.Changed += changed => _node.Apply(changed.Node);
        settings.WhyLogCantStart = WhyAofCantStart;
    }

    /// <exception cref="StartUpException">The node could not start.</exception>
    public async Task Run()
    {
        using var signals = new StopSignals(OnStopSignal);
        _node.LockDirectory();
        Task<IHost> akka = Task.Run(() => AkkaHost.Start(_node, _settings.Current.HoconFile, _log));
        CommandTable commands = BuildCommands();
        _users.Start(commands);
        if (_settings.Current.Renames is not [])
            Renames.Apply(_settings.Current.Renames, _users.Catalog, commands);

        // A bad certificate stops start-up, not the first client.
        if (_settings.Current.Tls.Port != 0)
            _ = _settings.Tls;
        List<Socket> listeners =
            [.. Listeners.Open(_settings.Current, _settings.Current.Port, _log), .. Listeners.Open(_settings.Current, _settings.Current.Tls.Port, _log)];
        using var unixListener = UnixListener.Open(_settings.Current);
        if (unixListener is not null)
            listeners.Add(unixListener.Socket);
        using var pidFile = PidFile.Write(_settings.Current.PidFile, _log);
        Preloader.Load(_settings.Current);

        // Until the actors are there, clients wait in the listeners' queues.
        IHost host = await akka;
        DescriptorBudget.FitMaxClients(_settings, _log);
        _gateway.Start(commands, listeners);
        using TelemetryHost? telemetry = TelemetryHost.IsWanted(_settings.Current)
            ? new(_node, _settings, _gateway, _clients, _users, _cluster)
            : null;
        if (_settings.Current.GrpcPort != 0)
            await StartGrpc(commands);

        // An exit during loading has nothing to save, and every step of recovery is safe to cut short.
        Task recovery = new Worker("recovery").Run(() => _node.Recover(commands));
        await await Task.WhenAny(recovery, _exit.Task);
        if (!_exit.Task.IsCompleted)
        {
            _cluster?.Start();
            _log.LogInformation("Ready to accept connections on {Places}", Listeners.Describe(_settings.Current));
        }

        if ((await _exit.Task).MustNotWait)
        {
            IEnumerable<int> sockets =
                listeners.Select(socket => (int)socket.Handle).Concat(_clients.All.Select(client => client.Connection.Descriptor));
            await ForcedExit.After(Task.Run(() => TidyUp(pidFile, unixListener)), _node.Shutdown.HasGivenUp, sockets);
        }

        await SayGoodbye();
        GC.KeepAlive(host);
    }

    private string? WhyAofCantStart()
    {
        try
        {
            return new DirectoryLayout(_node.Environment).WhyAofCantStart();
        }
        catch (IOException)
        {
            // The rewrite meets the same fault, reports it, and tries again.
            return null;
        }
    }

    private async Task SayGoodbye()
    {
        await (_cluster?.Leave() ?? Task.CompletedTask);
        _log.LogWarning("ActorKv is now ready to exit, bye bye...");
    }

    private async Task TidyUp(params IDisposable?[] files)
    {
        Array.ForEach(files, file => file?.Dispose());
        await SayGoodbye();
        _log.Flush();
    }

    private Task StartGrpc(CommandTable commands)
    {
        var backend = new Backend(_node, commands, _settings, _clients, _users, _gateway.Guard, _cluster);
        _gateway.OtherPlanners = backend.Planners;
        return GrpcGateway.Start(backend, _log);
    }

    private CommandTable BuildCommands()
    {
        CommandTable table = null!;
        var reloader = new Reloader(_node, () => table);
        var replicator = new Replicator(_node, ReplicationSetup.Host(_settings, () => table, reloader));
        _node.Replication = replicator;
        if (_settings.Current.Cluster.IsEnabled)
            JoinCluster(replicator);
        var statistics = new Statistics(_node, _clients, _gateway, _users.Denials, replicator);
        var info = new InfoCommand(_node, _settings, _clients, statistics, replicator);
        var connection = new ConnectionCommands(_users, _node.Environment.Clock, _node.Status);
        return table = new CommandTable(
        [
            .. LoggedCommands.Groups,
            ObservationCommands.Group,
            connection.Group,
            new ClientCommands(_clients, _users, _node.Environment.Clock).Group,
            new AclCommands(_users, () => _clients.All, () => table, _node.Environment).Group,
            new CommandCommands(() => table).Group,
            new ConfigCommands(_settings, _node.Environment.Files, statistics.Reset).Group,
            new PersistenceCommands(_node, options => _exit.TrySetResult(options)).Group,
            new DebugCommand(_node, _settings, reloader).Group,
            new ReplicationCommands(_node, replicator).Group,
            .. new ClusterCommands(_cluster).Groups,
            new MemoryCommands(_node).Group,
            Migration.Group(_node),
            info.Group,
        ]);
    }

    /// <summary>A method of its own, so that a node on its own loads none of the cluster's libraries.</summary>
    private void JoinCluster(Replicator replicator) => _cluster = new ClusterNode(_node, replicator, ClusterSetup.Host(_settings));

    private async void OnStopSignal(PosixSignal signal)
    {
        _log.LogWarning("Received {Signal}, scheduling shutdown...", signal);
        if (await _node.PrepareToStop(save: null, force: false) is null)
            _exit.TrySetResult(default);
    }
}
