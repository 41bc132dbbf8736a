using ActorKv.Commands;
using ActorKv.Commands.Scripting;
using ActorKv.Node.Clients;
using ActorKv.Node.Dispatch;
using ActorKv.Node.Journal;
using ActorKv.Node.Recovery;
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
    // Waking the job actors' threads is most of what an idle node costs.
    private const int TicksPerLookAtRest = 5;

    private readonly Action<Exception> _onFatal;
    private readonly ActiveExpiry _expiry;
    private readonly MemoryReturn _memoryReturn = new();
    private readonly ActiveEviction _eviction;
    private IActorRef _root = ActorRefs.Nobody;
    private NodeActors _actors = null!;
    private IDisposable? _directoryLock;
    private ITimer? _ticker;
    private long _changesAtLastTick;
    private long _ticksAtRest;
    private volatile bool _isStopping;

    /// <param name="onFatal">Told of a failure after which memory can't be trusted. It should end the process.</param>
    public StorageNode(NodeEnvironment environment, Action<Exception> onFatal)
    {
        (Environment, _onFatal) = (environment, onFatal);
        Shards = new ShardSet(environment.Settings, environment.Clock);
        (RepliesBeingMade, UnreadOutput) = (new OutputBudget(environment), new OutputBudget(environment));
        Sequencer = new Sequencer(environment, Shards.Shared);
        _expiry = new ActiveExpiry(Shards, Sequencer);
        _eviction = new ActiveEviction(Shards, Sequencer, Status);
        _eviction.Apply(environment.Settings.Memory);
        Status.LastSaveSeconds = environment.NowMilliseconds / 1000;
    }

    /// <summary>The Akka settings that the node's actors need.</summary>
    public static Config Hocon => ConfigurationFactory.FromResource("node.conf", typeof(StorageNode).Assembly);

    public NodeEnvironment Environment { get; }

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
        Status.IsLoading ? "loading"
        : _isStopping ? "stopping"
        : Shards.Shared.Router is { } router && !router.IsUp(router.Current) ? "the cluster is down"
        : Status.IsStale ? "cut off from its primary"
        : (Status.DiskRefusal(Environment.Settings) ?? Status.RoleRefusal) is not (null or Errors.ReadOnlyReplica) ? "refusing writes"
        : null;

    /// <summary>Null for a node that can't replicate. Set before the node recovers.</summary>
    public IReplication? Replication { get; set; }

    /// <summary>Comes before anything else, so that a second node on the same directory touches nothing.</summary>
    public void LockDirectory()
    {
        try
        {
            _directoryLock = Environment.Files.TryLockDirectory(Environment.Directory.Path)
                ?? throw new StartUpException($"The directory {Environment.Directory.Path} is locked: another ActorKv process is using it.");
        }
        catch (IOException error)
        {
            throw new StartUpException(error.Message);
        }
    }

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
        Status.IsLoading = false;
        Replication?.Start();

        // The setting may have changed while the data was loading.
        SwitchLog();
        _ticker = Environment.Clock.CreateTimer(_ => OnTick(), null, Tick.Interval, Tick.Interval);
    }

    /// <summary>When this returns, later commands see the new settings, and INFO shows a switch of the log as under way.</summary>
    public void Apply(NodeSettings settings)
    {
        Environment.Settings = settings;
        Shards.Apply(settings);
        _eviction.Apply(settings.Memory);
        Replication?.SettingsChanged();
        if (Status.IsLoading)
            return;
        SwitchLog();
        _eviction.Tick();
    }

    /// <summary>Gives the cause of a failure, or null.</summary>
    public async Task<string?> Save(bool preempts) =>
        (await Ask<SnapshotCoordinator.Saved>(_actors.Snapshots, new SnapshotCoordinator.Save(preempts))).Error;

    public Task SaveAfterFlush() => Environment.Settings.SaveRules.Count > 0 ? Save(preempts: true) : Task.CompletedTask;

    public Task<JobStart> BackgroundSave(bool orSchedule) =>
        Ask<JobStart>(_actors.Snapshots, new SnapshotCoordinator.BackgroundSave(orSchedule));

    public Task<JobStart> Rewrite() => Ask<JobStart>(_actors.Rewrites, new RewriteSupervisor.Rewrite());

    /// <summary>An RDB of the data at one instant from now on, in a nameless file for the caller to dispose of.</summary>
    /// <exception cref="IOException">It could not be written.</exception>
    public Task<IFile> Backup(CancellationToken cancellation) => Backup(new BackupJob(Environment), cancellation);

    /// <inheritdoc cref="Backup(CancellationToken)"/>
    public async Task<IFile> Backup(BackupJob job, CancellationToken cancellation)
    {
        _actors.Backups.Tell(new BackupSupervisor.Start(job), ActorRefs.NoSender);
        using (cancellation.Register(() => _actors.Backups.Tell(new BackupSupervisor.Cancel(job), ActorRefs.NoSender)))
            return await job.Result.Task;
    }

    /// <summary>Memory has been replaced from elsewhere, so the files that the settings ask for are made anew.</summary>
    public void PersistAfresh()
    {
        SwitchLog();
        Ask<SnapshotCoordinator.Saved>(_actors.Snapshots, new SnapshotCoordinator.Cancel()).Wait();
        SyncLog().Wait();
        if (Status.LogState == LogState.Distrusted)
            Ask<RewriteSupervisor.Settled>(_actors.Rewrites, new RewriteSupervisor.Settle()).Wait();
        if (Environment.Settings.SaveRules.Count > 0)
            BackgroundSave(orSchedule: true).Wait();
    }

    /// <summary>True once every write so far is synced; false if no live log has taken them all.</summary>
    public Task<bool> SyncLog() => AskJournal(new JournalActor.SyncNow());

    /// <summary>
    /// Stops taking commands, syncs the log and saves: by the rules if <paramref name="save"/> is null. Gives null if the
    /// process may now end. Otherwise it gives the cause, and the node carries on, as Redis does.
    /// </summary>
    public async Task<string?> PrepareToStop(bool? save, bool force)
    {
        // A script that may never end has logged nothing yet, and every reply that has left is in the file.
        if (Status.IsLoading || (save == false && Shards.Shared.Scripts.Current.IsBusy))
            return null;

        await (Replication?.HandOver() ?? Task.CompletedTask);
        _isStopping = true;
        await (Replication?.Suspend() ?? Task.CompletedTask);
        Sequencer.Hold(onlyKeys: true);
        await (Replication?.LetReplicasCatchUp() ?? Task.CompletedTask);
        await Ask<SnapshotCoordinator.Saved>(_actors.Snapshots, new SnapshotCoordinator.Cancel());

        // Sealing may itself find the log untrustworthy, which the rewrite then mends.
        await AskJournal(new JournalActor.Seal());
        string? error = (await Ask<RewriteSupervisor.Settled>(_actors.Rewrites, new RewriteSupervisor.Settle())).Error;
        bool saves = save ?? Environment.Settings.SaveRules.Count > 0;
        if (saves)
        {
            Environment.Log.LogInformation("Saving the final RDB snapshot before exiting.");
            error = await Save(preempts: true) ?? error;
        }

        if (error is null && (Environment.Settings.AppendOnly ? Status is { LogState: LogState.Live, LogError: null } : saves))
            Replication?.RecordPosition();
        if (error is null || force)
            return null;

        Environment.Log.LogError("Can't exit, because the data is not safe on disk: {Cause}", error);
        _isStopping = false;
        Sequencer.Release();
        Replication?.Start();
        return error;
    }

    /// <summary>Stops the actors and frees the data. It saves nothing.</summary>
    public async Task Stop()
    {
        _isStopping = true;
        _ticker?.Dispose();

        // A rewrite may be waiting for the journal, which must outlive it.
        await _actors.Rewrites.GracefulStop(TimeSpan.FromMinutes(1));
        await _root.GracefulStop(TimeSpan.FromMinutes(1));
        Array.ForEach(Shards.Shards, shard => shard.Dispose());
        Shards.Shared.Scripts.Dispose();
        _directoryLock?.Dispose();
    }

    public void Fail(Exception error) => _onFatal(error);

    private static Task<T> Ask<T>(IActorRef actor, object message) => actor.Ask<T>(message, Timeout.InfiniteTimeSpan);

    private void SwitchLog() => Ask<RewriteSupervisor.Settled>(_actors.Rewrites, new RewriteSupervisor.Switch()).Wait();

    private Task<bool> AskJournal(JournalActor.Question<bool> question)
    {
        Sequencer.SendToJournal(question);
        return question.Answer.Task;
    }

    private void OnTick()
    {
        NodeSettings settings = Environment.Settings;
        if (settings.AppendOnly)
        {
            InlineQueue journal = InlineQueue.Open();
            Sequencer.Journal.Tell(Tick.Instance, ActorRefs.NoSender);
            journal.DrainAndClose();
        }

        if (_isStopping)
            return;

        if (!IsAtRest(settings) || ++_ticksAtRest % TicksPerLookAtRest == 0)
            TickJobs(settings);
        _eviction.Tick();
        _memoryReturn.Tick(Shards.UsedMemory);

        // While the log fails, the DELs would only pile up in memory.
        if (Status.LogError is null && ExpiresActively && !Status.IsReplica && !Shards.Shared.Pause.IsOn)
            _expiry.Tick(Environment.NowMilliseconds);
    }

    private bool IsAtRest(NodeSettings settings)
    {
        (long before, _changesAtLastTick) = (_changesAtLastTick, Shards.Changes);
        (long unsaved, long seconds) =
            (_changesAtLastTick - Status.ChangesAtLastSave, (Environment.NowMilliseconds / 1000) - Status.LastSaveSeconds);
        return before == _changesAtLastTick
            && Status is { LogError: null, Saves: { IsScheduled: false, LastError: null }, Rewrites: { IsScheduled: false, LastError: null } }
            && !settings.SaveRules.Any(rule => unsaved >= rule.Changes && seconds >= rule.Seconds);
    }

    private void TickJobs(NodeSettings settings)
    {
        _actors.Snapshots.Tell(Tick.Instance, ActorRefs.NoSender);
        if (settings.AppendOnly)
            _actors.Rewrites.Tell(Tick.Instance, ActorRefs.NoSender);
        if (settings.HistoryRetention > TimeSpan.Zero)
            _actors.Pruner.Tell(Tick.Instance, ActorRefs.NoSender);
    }
}
