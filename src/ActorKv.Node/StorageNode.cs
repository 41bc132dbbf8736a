using ActorKv.Commands;
using ActorKv.Commands.Scripting;
using ActorKv.Node.Aof;
using ActorKv.Node.Clients;
using ActorKv.Node.Lifecycle;
using ActorKv.Node.Memory;
using ActorKv.Node.Monitoring;
using ActorKv.Node.Ordering;
using ActorKv.Node.Recovery;
using ActorKv.Node.Roles;
using ActorKv.Node.Shards;
using ActorKv.Node.Snapshots;
using ActorKv.Storage.Files;
using Akka.Actor;
using Akka.Configuration;
using Microsoft.Extensions.Logging;

namespace ActorKv.Node;

/// <summary>The node as its gateways see it: start it, recover it, ask it to persist, and stop it.</summary>
internal sealed class StorageNode
{
    private readonly ActiveEviction _eviction;
    private IActorRef _root = ActorRefs.Nobody;
    private NodeActors _actors = null!;
    private Housekeeping? _housekeeping;
    private NodeSettings _wantedSettings;

    public StorageNode(NodeEnvironment environment)
    {
        Environment = environment;
        Shards = new ShardSet(environment.Settings, environment.Clock);
        (RepliesBeingMade, UnreadOutput) = (new OutputBudget(environment), new OutputBudget(environment));
        Sequencer = new Sequencer(environment, Shards.Shared, Lifecycle);
        Shutdown = new Shutdown(this);
        _eviction = new ActiveEviction(Shards, Sequencer, Status);
        _eviction.Apply(environment.Settings.Memory);
        Status.LastSaveSeconds = environment.NowMilliseconds / 1000;
        _wantedSettings = environment.Settings;
        Lifecycle.AboutToServe += PutSettingsIntoEffect;
        Lifecycle.Changed += Sequencer.DispatchDeferred;
    }

    /// <summary>The Akka settings that the node's actors need.</summary>
    public static Config Hocon => ConfigurationFactory.FromResource("node.conf", typeof(StorageNode).Assembly);

    public NodeEnvironment Environment { get; }

    public NodeLifecycle Lifecycle { get; } = new();

    public Shutdown Shutdown { get; }

    public PersistenceStatus Status { get; } = new();

    public ShardSet Shards { get; }

    public Sequencer Sequencer { get; }

    /// <summary>Apart from <see cref="UnreadOutput"/>, so that clients that don't read cost no others their replies.</summary>
    public OutputBudget RepliesBeingMade { get; }

    public OutputBudget UnreadOutput { get; }

    /// <summary>While it is off, a key whose time has passed stays until a command reaches it.</summary>
    public bool ExpiresActively { get; set; } = true;

    /// <summary>Why clients should be sent elsewhere; null if the node serves all that its role allows.</summary>
    public string? WhyNotReady =>
        Lifecycle.IsLoading ? "loading"
        : Lifecycle.Phase is Phase.Stopping or Phase.Stopped ? "stopping"
        : Shards.Shared.Router is { } router && !router.IsUp(router.Current) ? "the cluster is down"
        : Status.IsStale ? "cut off from its primary"
        : (Status.DiskRefusal(Environment.Settings) ?? Status.RoleRefusal) is not (null or Errors.ReadOnlyReplica) ? "refusing writes"
        : null;

    /// <summary>Null for a node that can't replicate. Set before the node recovers.</summary>
    public IReplication? Replication { get; set; }

    /// <summary>Comes before anything else, so that a second node on the same directory touches nothing.</summary>
    public void LockDirectory() => StartUpException.From(Environment.DirectoryLock.Take);

    /// <summary>Starts the actors, and returns their parent.</summary>
    public async Task<IActorRef> StartActors(IActorRefFactory system, string? name = null)
    {
        var started = new TaskCompletionSource<NodeActors>(TaskCreationOptions.RunContinuationsAsynchronously);
        _root = system.ActorOf(Props.Create<NodeActor>(this, started), name);
        _actors = await started.Task;
        return _root;
    }

    /// <summary>Loads the data, and then lets commands in. It blocks, so give it a thread.</summary>
    /// <exception cref="StartUpException">The data could not be loaded.</exception>
    public void Recover(CommandTable commands, CancellationToken cancellation = default)
    {
        if (!Lifecycle.TryMove(Phase.Starting, Phase.Loading))
            return;

        Shards.Shared.Scripts.Services = new ScriptServices(commands)
        {
            Clock = Environment.Clock,
            Limits = () => Environment.Settings.Scripts,
            WriteRefusal = () => Status.WriteRefusal(Environment.Settings),
            Log = (level, text) => Environment.Log.Log(LogLevel.Trace + level, "{Text}", text),
            IsConflict = Replayer.IsConflict,
        };
        bool keepsExpired = Replication?.BeforeLoad() ?? false;
        (DateTimeOffset startedAt, bool failed) = (Environment.Clock.GetUtcNow(), true);
        try
        {
            new StartUp(this, commands, _actors.Rewrites, keepsExpired, cancellation).Run();
            failed = false;
        }
        finally
        {
            Environment.Instruments?.Trace("recovery", startedAt, failed, ("actorkv.keys", Shards.Tally.Keys), ("actorkv.bytes", Status.LoadTotalBytes));
        }

        Replication?.AfterLoad();
        Status.ChangesAtLastSave = Shards.Changes;
        _housekeeping = new Housekeeping(this, _actors, _eviction);

        // A shutdown must not come between the two.
        Lifecycle.Within(_ =>
        {
            if (Lifecycle.TryMove(Phase.Loading, Phase.Serving))
                Replication?.Start();
        });
    }

    /// <summary>
    /// If the node is serving, later commands see the new settings when this returns, and INFO shows a switch of the AOF as
    /// under way. A load or a shutdown ends under the settings that it began with, and the new ones take effect after it.
    /// </summary>
    public void Apply(NodeSettings settings) => Lifecycle.Within(phase =>
    {
        _wantedSettings = settings;
        if (phase == Phase.Serving)
        {
            PutSettingsIntoEffect();
            _eviction.Tick();
            return;
        }

        // These say whom to follow next and how, and leave a load alone.
        Environment.Settings = Environment.Settings with { Replication = settings.Replication };
        Replication?.SettingsChanged();
    });

    /// <summary>Gives the cause of a failure, or null.</summary>
    public async Task<string?> Save(bool preempts) =>
        (await Ask<SnapshotCoordinator.Saved>(_actors.Snapshots, new SnapshotCoordinator.Save(preempts))).Error;

    public Task SaveAfterFlush() => Environment.Settings.SaveRules.Count > 0 ? Save(preempts: true) : Task.CompletedTask;

    public Task<JobStart> BackgroundSave(bool orSchedule) =>
        Ask<JobStart>(_actors.Snapshots, new SnapshotCoordinator.BackgroundSave(orSchedule));

    /// <summary>Calls off a background save that is running or scheduled, and waits until no save runs.</summary>
    public Task EndBackgroundSave() => Ask<SnapshotCoordinator.Saved>(_actors.Snapshots, new SnapshotCoordinator.Cancel());

    /// <summary>Finishes a rewrite that the data depends on, and ends any other. Gives the cause of a failure, or null.</summary>
    public async Task<string?> FinishNeededRewrite() =>
        (await Ask<RewriteSupervisor.Done>(_actors.Rewrites, new RewriteSupervisor.FinishNeeded())).Error;

    public Task<JobStart> Rewrite() => Ask<JobStart>(_actors.Rewrites, new RewriteSupervisor.Rewrite());

    /// <summary>An RDB of the data at one instant from now on, in a nameless file for the caller to dispose of.</summary>
    /// <exception cref="IOException">It could not be written.</exception>
    public Task<IFile> Backup(CancellationToken cancellation) => Backup(new BackupJob(Environment), cancellation);

    /// <inheritdoc cref="Backup(CancellationToken)"/>
    public async Task<IFile> Backup(BackupJob job, CancellationToken cancellation)
    {
        await Lifecycle.AwaitServing(cancellation);
        _actors.Backups.Tell(new BackupSupervisor.Start(job), ActorRefs.NoSender);
        using (cancellation.Register(() => _actors.Backups.Tell(new BackupSupervisor.Cancel(job), ActorRefs.NoSender)))
            return await job.Result.Task;
    }

    /// <summary>Memory has been replaced from elsewhere, so the files that the settings ask for are made anew.</summary>
    public void PersistAfresh()
    {
        EndBackgroundSave().Wait();
        SyncAof().Wait();
        if (Status.AofState == AofState.Distrusted)
            FinishNeededRewrite().Wait();
        if (Environment.Settings.SaveRules.Count > 0)
            BackgroundSave(orSchedule: true).Wait();
    }

    /// <summary>True once every write so far is synced; false if no live AOF has taken them all.</summary>
    public Task<bool> SyncAof() => AskJournal(new JournalActor.SyncNow());

    /// <summary>Like <see cref="SyncAof"/>, and leaves the file saying that all of it is synced.</summary>
    public Task<bool> SealAof() => AskJournal(new JournalActor.Seal());

    /// <inheritdoc cref="Shutdown.Prepare"/>
    public Task<string?> PrepareToStop(bool? save, bool force) => Shutdown.Prepare(new StopOptions(save, force));

    /// <summary>Stops the actors and frees the data. It saves nothing.</summary>
    public async Task Stop()
    {
        Lifecycle.End();
        _housekeeping?.Dispose();

        // A save or a rewrite may be waiting for the journal, which must outlive it.
        await _actors.Snapshots.GracefulStop(TimeSpan.FromMinutes(1));
        await _actors.Rewrites.GracefulStop(TimeSpan.FromMinutes(1));
        await _root.GracefulStop(TimeSpan.FromMinutes(1));
        Array.ForEach(Shards.Shards, shard => shard.Dispose());
        Shards.Shared.Scripts.Dispose();
        Environment.DirectoryLock.Dispose();
    }

    private static Task<T> Ask<T>(IActorRef actor, object message) => actor.Ask<T>(message, Timeout.InfiniteTimeSpan);

    private void PutSettingsIntoEffect()
    {
        if (!_wantedSettings.AppendOnly && Environment.Settings.AppendOnly && Status is { AofState: AofState.Live, AofError: null })
            Environment.UnloggedWrites.Note(Shards.Changes, exist: false);
        Environment.Settings = _wantedSettings;
        Shards.Apply(_wantedSettings);
        _eviction.Apply(_wantedSettings.Memory);
        Replication?.SettingsChanged();
        Ask<RewriteSupervisor.Done>(_actors.Rewrites, new RewriteSupervisor.Switch()).Wait();
    }

    private Task<bool> AskJournal(JournalActor.Question<bool> question)
    {
        Sequencer.SendToJournal(question);
        return question.Answer.Task;
    }
}
