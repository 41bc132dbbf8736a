using ActorKv.Commands;
using ActorKv.Commands.Scripting;
using ActorKv.Node.Aof;
using ActorKv.Node.Clients;
using ActorKv.Node.Files;
using ActorKv.Node.Lifecycle;
using ActorKv.Node.Memory;
using ActorKv.Node.Monitoring;
using ActorKv.Node.Ordering;
using ActorKv.Node.Recovery;
using ActorKv.Node.Roles;
using ActorKv.Node.Shards;
using ActorKv.Node.Snapshots;
using ActorKv.Storage.Aof;
using Akka.Actor;
using Akka.Configuration;
using Microsoft.Extensions.Logging;

namespace ActorKv.Node;

/// <summary>
/// Makes the node's parts and wires them together. Only code that wires a program takes this whole; every other class is handed
/// the parts that it uses.
/// </summary>
internal sealed class StorageNode
{
    private static readonly TimeSpan LongestStop = TimeSpan.FromMinutes(1);

    // Each of these goes to its one writer. All others read them through Status.
    private readonly AofStatus _aof = new();
    private readonly Published<SaveStatus> _saves;
    private readonly Published<RewriteStatus> _rewrites = new(new RewriteStatus());
    private readonly Published<LoadStatus> _load = new(new LoadStatus());
    private readonly Published<IRoleStatus> _role = new(NoReplication.Instance);

    private readonly ActiveEviction _eviction;
    private readonly OutputBudget _repliesBeingMade;
    private IActorRef _root = ActorRefs.Nobody;
    private Housekeeping? _housekeeping;

    public StorageNode(NodeEnvironment environment)
    {
        Environment = environment;
        _saves = new Published<SaveStatus>(new SaveStatus { LastSaveSeconds = environment.NowMilliseconds / 1000 });
        Status = new StatusView(_aof, _saves, _rewrites, _load, _role);
        Writes = new WriteGate(environment, Status);
        Shared = new SharedState(environment.Clock);
        Shards = new ShardSet(environment.Settings, Shared);
        Sequencer = new Sequencer(environment, Shared, Lifecycle);
        Persistence = new Persistence(environment, Sequencer, Lifecycle, Status.Aof);
        Expiry = new ActiveExpiry(Shards, Sequencer, Writes, Shared.Pause);
        _eviction = new ActiveEviction(Shards, Sequencer, Writes, Shared.Pause);
        Settings = new SettingsApplier(environment, Lifecycle, Shards, Shared, _eviction, Persistence, Status.Aof);
        Shutdown = new Shutdown(environment, Lifecycle, Persistence, Status.Aof, Shared.Scripts.Current, () => Replication);
        Vitals = new Vitals(environment, Status, new NodeReadiness(Lifecycle, Status, Writes, Shared), Writes, Shards, Sequencer);

        // Two budgets, so that clients that don't read cost no others their replies.
        _repliesBeingMade = new OutputBudget(environment);
        UnreadOutput = new OutputBudget(environment);

        Settings.PutIntoEffect();
        Settings.Changed += () => Replication.SettingsChanged();
        Lifecycle.AboutToServe += Settings.PutIntoEffect;
        Lifecycle.Changed += Sequencer.DispatchDeferred;
    }

    /// <summary>The Akka settings that the node's actors need.</summary>
    public static Config Hocon => ConfigurationFactory.FromResource("node.conf", typeof(StorageNode).Assembly);

    public NodeEnvironment Environment { get; }

    public NodeLifecycle Lifecycle { get; } = new();

    public StatusView Status { get; }

    public WriteGate Writes { get; }

    public SharedState Shared { get; }

    public ShardSet Shards { get; }

    public Sequencer Sequencer { get; }

    public Persistence Persistence { get; }

    public ActiveExpiry Expiry { get; }

    public SettingsApplier Settings { get; }

    public Shutdown Shutdown { get; }

    public Vitals Vitals { get; }

    public OutputBudget UnreadOutput { get; }

    public IReplication Replication { get; private set; } = NoReplication.Instance;

    /// <summary>Comes before the actors start.</summary>
    public void UseReplication(IReplication replication)
    {
        Replication = replication;
        _role.Value = replication.Status;
    }

    /// <summary>Comes before any file is touched, so that a second node on the same directory touches nothing.</summary>
    public void LockDirectory() => StartUpException.From(Environment.DirectoryLock.Take);

    /// <summary>Starts the actors, and returns their parent.</summary>
    public async Task<IActorRef> StartActors(IActorRefFactory system, string? name = null)
    {
        var started = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        Action<IActorRefFactory> startChildren = parent =>
        {
            StartChildren(parent);
            started.SetResult();
        };
        _root = system.ActorOf(Props.Create<NodeActor>(Environment, startChildren), name);
        await started.Task;
        return _root;
    }

    /// <summary>Each thread that serves clients needs one.</summary>
    public Planner NewPlanner(CommandTable commands, SharedState? apart = null) => new(
        commands,
        new CommandContext(Shards.Shards, apart ?? Shared),
        new RequestChecks(Lifecycle, Status, Writes, (apart ?? Shared).Scripts),
        new BatchPool(Shards.Count, _repliesBeingMade, Shared.Blocked.Interest),
        new PipelineServices(Environment, Sequencer, Persistence, UnreadOutput));

    public Reloader NewReloader(Func<CommandTable> commands) =>
        new(Environment, Lifecycle, Shards, Sequencer, Persistence, () => NewLoader(commands(), CancellationToken.None));

    /// <summary>Loads the data, and then lets commands in. It blocks, so give it a thread.</summary>
    /// <exception cref="StartUpException">The data could not be loaded.</exception>
    public void Recover(CommandTable commands, CancellationToken cancellation = default)
    {
        if (!Lifecycle.TryMove(Phase.Starting, Phase.Loading))
            return;

        Shared.Scripts.Services = new ScriptServices(commands)
        {
            Clock = Environment.Clock,
            Limits = () => Environment.Settings.Scripts,
            Log = (level, text) => Environment.Log.Log(LogLevel.Trace + level, "{Text}", text),
        };
        Replication.AfterLoad(Load(NewLoader(commands, cancellation), keepsExpired: Replication.BeforeLoad(), cancellation));
        Persistence.NoteLoaded(Shards.Changes).Wait(cancellation);
        _housekeeping = new Housekeeping(Environment, Lifecycle, Status, Shards, Sequencer, Persistence, Expiry, _eviction);
        _housekeeping.Start();

        // A shutdown must not come between the two.
        Lifecycle.Within(_ =>
        {
            if (Lifecycle.TryMove(Phase.Loading, Phase.Serving))
                Replication.Start();
        });
    }

    /// <summary>Stops the actors and frees the data. It saves nothing: <see cref="Shutdown"/> does that first.</summary>
    public async Task Stop()
    {
        Lifecycle.End();
        _housekeeping?.Dispose();
        await Persistence.Retire(LongestStop);
        await _root.GracefulStop(LongestStop);
        Array.ForEach(Shards.Shards, shard => shard.Dispose());
        Shared.Scripts.Dispose();
        Environment.DirectoryLock.Dispose();
    }

    private void StartChildren(IActorRefFactory parent)
    {
        IActorRef Child<T>(string name, string dispatcher, params object[] arguments)
            where T : ActorBase => parent.ActorOf(Props.Create<T>([Environment, .. arguments]).WithDispatcher(dispatcher), name);

        const string Inline = NodeEnvironment.CommandDispatcher;
        string pooled = Deploy.NoDispatcherGiven;
        var slot = new SnapshotSlot();
        Sequencer.Shards =
        [
            .. Enumerable.Range(0, Shards.Count).Select(index =>
                Child<ShardActor>($"shard-{index}", Inline, Shards, index, Sequencer, Writes, Shared.Scripts.Libraries)),
        ];
        Sequencer.Journal = Child<JournalActor>("journal", Inline, _aof, Status);
        Persistence.Actors = new NodeActors(
            Child<SnapshotCoordinator>("snapshots", pooled, _saves, Shards, Sequencer, slot, Lifecycle),
            Child<RewriteSupervisor>("rewrites", pooled, _rewrites, Status.Aof, Sequencer, slot, Lifecycle),
            Child<HistoryPruner>("history", NodeEnvironment.DiskDispatcher),
            Child<BackupSupervisor>("backups", pooled, Sequencer, slot));
        Replication.StartActors(parent);
    }

    private FileLoader NewLoader(CommandTable commands, CancellationToken cancellation) =>
        new(Environment, Shards, Sequencer, Shared.Scripts, _load, commands, cancellation);

    private StreamPlace? Load(FileLoader loader, bool keepsExpired, CancellationToken cancellation)
    {
        DateTimeOffset startedAt = Environment.Clock.GetUtcNow();
        bool failed = true;
        try
        {
            var startUp = new StartUp(Environment, Shards, Sequencer, Persistence, loader, keepsExpired, cancellation);
            StreamPlace? place = startUp.Run();
            failed = false;
            return place;
        }
        finally
        {
            Environment.Instruments?.Trace(
                "recovery", startedAt, failed, ("actorkv.keys", Shards.Tally.Keys), ("actorkv.bytes", Status.Load.TotalBytes));
        }
    }
}
