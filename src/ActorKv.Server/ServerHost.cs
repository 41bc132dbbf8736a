using System.Net.Sockets;
using System.Runtime.InteropServices;
using ActorKv.Cluster;
using ActorKv.Cluster.Inspection;
using ActorKv.Commands;
using ActorKv.Commands.Observation;
using ActorKv.Hosting;
using ActorKv.Hosting.Access;
using ActorKv.Hosting.Commands;
using ActorKv.Hosting.Failover;
using ActorKv.Hosting.Gateway;
using ActorKv.Hosting.Grpc;
using ActorKv.Hosting.Logging;
using ActorKv.Hosting.Settings;
using ActorKv.Hosting.Telemetry;
using ActorKv.Node;
using ActorKv.Node.Clients;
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

/// <summary>
/// The life of the server process: wires the node to its gateways, recovers, serves, and stops when that is safe.
/// </summary>
internal sealed class ServerHost
{
    private readonly LiveSettings _settings;
    private readonly LogWriter _log;
    private readonly StorageNode _node;
    private readonly ClientList _clients = new();
    private readonly UserDirectory _users;
    private readonly RespGateway _gateway;
    private readonly Reloader _reloader;
    private readonly Replicator _replicator;
    private readonly TaskCompletionSource<StopOptions> _exit = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private CommandTable _commands = null!;
    private ClusterNode? _cluster;
    private Discovery? _discovery;

    public ServerHost(LiveSettings settings, LogWriter log)
    {
        _settings = settings;
        _log = log;
        var files = new TolerantFileSystem(PhysicalFileSystem.Instance, warning => log.LogWarning("{Warning}", warning));
        _node = new StorageNode(new NodeEnvironment(settings.Current.Node, files, TimeProvider.System, log, FatalExit.Fail));
        _users = new UserDirectory(settings, _node.Environment.Clock);
        _gateway = new RespGateway(_node.Environment, _node.Shards, _node.UnreadOutput, settings, _clients, _users);
        _reloader = _node.NewReloader(() => _commands);
        _replicator = new Replicator(
            _node.Environment, _node.Shared, _node.Sequencer, _node.Persistence, _node.Status.Aof,
            ReplicationSetup.Host(settings, () => _commands, _reloader));
        _node.UseReplication(_replicator);
        settings.Changed += changed => _node.Settings.Apply(changed.Node);
        settings.WhyAofCantStart = WhyAofCantStart;
    }

    /// <exception cref="StartUpException">The node could not start.</exception>
    public async Task Run()
    {
        using var signals = new StopSignals(OnStopSignal);
        _node.LockDirectory();
        Task<IHost> akka = Task.Run(() => AkkaHost.Start(_node, _settings.Current.HoconFile, _log));
        if (_settings.Current.Cluster.IsEnabled)
            JoinCluster();
        CommandTable commands = _commands = BuildCommands();
        _users.Start(commands, _discovery?.GuardedCommands);
        if (_settings.Current.Renames is not [])
            Renames.Apply(_settings.Current.Renames, _users.Catalog, commands);

        // A bad certificate stops start-up, not the first client.
        if (_settings.Current.Tls.Port != 0)
            _ = _settings.Tls;
        List<Socket> listeners =
            [.. Listeners.Open(_settings.Current, _settings.Current.Port, _log), .. Listeners.Open(
                _settings.Current, _settings.Current.Tls.Port, _log)];
        using var unixListener = UnixListener.Open(_settings.Current);
        if (unixListener is not null)
            listeners.Add(unixListener.Socket);
        using var pidFile = PidFile.Write(_settings.Current.PidFile, _log);
        Preloader.Load(_settings.Current);

        // Until the actors are there, clients wait in the listeners' queues.
        IHost host = await akka;
        DescriptorBudget.FitMaxClients(_settings, _log);
        _gateway.Start(NewPlanner, listeners);
        _discovery?.Start();
        using TelemetryHost? telemetry = TelemetryHost.IsWanted(_settings.Current)
            ? new(_node, _replicator, _settings, _gateway, _clients, _users, _cluster)
            : null;
        if (_settings.Current.GrpcPort != 0)
            await StartGrpc();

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
                listeners.Concat(_discovery?.Sockets ?? []).Select(socket => (int)socket.Handle)
                    .Concat(_clients.All.Select(client => client.Connection.Descriptor));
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

    private Planner NewPlanner() => _node.NewPlanner(_commands);

    private Task StartGrpc()
    {
        var backend = new Backend(_node.Environment, _node.Vitals, _node.Persistence, NewPlanner, _commands, _settings, _clients,
            _users, _gateway.Guard, _cluster, _discovery?.Watch);
        _gateway.OtherPlanners = backend.Planners;
        return GrpcGateway.Start(backend, _log);
    }

    private CommandTable BuildCommands()
    {
        (StorageNode node, NodeEnvironment environment) = (_node, _node.Environment);
        var statistics = new Statistics(node.Shards, node.Shared, _clients, _gateway, _users.Denials, _replicator);
        var persistence = new PersistenceInfo(environment, node.Vitals, node.Sequencer);
        var replication = new ReplicationInfo(environment, _replicator);
        return new CommandTable(
        [
            .. ReplayableCommands.Groups,
            ObservationCommands.Group,
            new ConnectionCommands(_users, environment.Clock, node.Status).Group,
            new ClientCommands(_clients, _users, environment.Clock).Group,
            new AclCommands(_users, () => _clients.All, () => _commands, environment).Group,
            new CommandCommands(() => _commands).Group,
            new ConfigCommands(_settings, environment.Files, statistics.Reset, () => node.Settings.AofSwitch).Group,
            new PersistenceCommands(node.Persistence, node.Status, node.Shutdown, options => _exit.TrySetResult(options)).Group,
            new WaitCommands(environment, node.Persistence, _replicator).Group,
            new DebugCommand(node.Sequencer, node.Lifecycle, node.Expiry, environment.Clock, _settings, _reloader).Group,
            new ReplicationCommands(environment, _replicator).Group,
            .. new ClusterCommands(_cluster).Groups,
            new MemoryCommands(node.Shards, node.Sequencer).Group,
            Migration.Group(node.Sequencer, node.Writes, environment.Clock),
            new InfoCommand(
                environment, node.Shards, node.Shared, _settings, _clients, statistics, persistence, replication).Group,
        ]);
    }

    /// <summary>A method of its own, so that a node on its own loads none of the cluster's libraries.</summary>
    private void JoinCluster()
    {
        _cluster = new ClusterNode(_node, _replicator, ClusterSetup.Host(_settings) with { CloseClients = _clients.DismissAll });
        if (!_cluster.Settings.IsSharded)
            _discovery = new Discovery(_node, _cluster, _settings, _gateway, _clients, _users);
    }

    private async void OnStopSignal(PosixSignal signal)
    {
        _log.LogWarning("Received {Signal}, scheduling shutdown...", signal);
        if (await _node.Shutdown.Prepare(default) is null)
            _exit.TrySetResult(default);
    }
}
