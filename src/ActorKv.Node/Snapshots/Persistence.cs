using ActorKv.Node.Aof;
using ActorKv.Node.Lifecycle;
using ActorKv.Node.Ordering;
using ActorKv.Storage.Files;
using Akka.Actor;

namespace ActorKv.Node.Snapshots;

/// <summary>The way to ask the node's actors to save, rewrite, back up or sync. Any thread may use it.</summary>
internal sealed class Persistence(NodeEnvironment environment, Sequencer sequencer, NodeLifecycle lifecycle, IAofStatus aof)
{
    /// <summary>Set once, when the actors have been made.</summary>
    public NodeActors Actors { private get; set; } = null!;

    /// <summary>Gives the cause of a failure, or null.</summary>
    public async Task<string?> Save(bool preempts) =>
        (await Ask<SnapshotCoordinator.Saved>(Actors.Snapshots, new SnapshotCoordinator.Save(preempts))).Error;

    public Task SaveAfterFlush() => environment.Settings.SaveRules.Count > 0 ? Save(preempts: true) : Task.CompletedTask;

    public Task<JobStart> BackgroundSave(bool orSchedule) =>
        Ask<JobStart>(Actors.Snapshots, new SnapshotCoordinator.BackgroundSave(orSchedule));

    /// <summary>Calls off a background save that is running or scheduled, and waits until no save runs.</summary>
    public Task EndBackgroundSave() => Ask<SnapshotCoordinator.Saved>(Actors.Snapshots, new SnapshotCoordinator.Cancel());

    /// <summary>Finishes a rewrite that the data depends on, and ends any other. Gives the cause of a failure, or null.</summary>
    public async Task<string?> FinishNeededRewrite() =>
        (await Ask<RewriteSupervisor.Done>(Actors.Rewrites, new RewriteSupervisor.FinishNeeded())).Error;

    public Task<JobStart> Rewrite() => Ask<JobStart>(Actors.Rewrites, new RewriteSupervisor.Rewrite());

    /// <summary>An RDB of the data at one instant from now on, in a nameless file for the caller to dispose of.</summary>
    /// <exception cref="IOException">It could not be written.</exception>
    public Task<IFile> Backup(CancellationToken cancellation) => Backup(new BackupJob(environment), cancellation);

    /// <inheritdoc cref="Backup(CancellationToken)"/>
    public async Task<IFile> Backup(BackupJob job, CancellationToken cancellation)
    {
        await lifecycle.AwaitServing(cancellation);
        Actors.Backups.Tell(new BackupSupervisor.Start(job), ActorRefs.NoSender);
        using (cancellation.Register(() => Actors.Backups.Tell(new BackupSupervisor.Cancel(job), ActorRefs.NoSender)))
            return await job.Result.Task;
    }

    /// <summary>Memory has been replaced from elsewhere, so the files that the settings ask for are made anew.</summary>
    public async Task PersistAfresh()
    {
        await EndBackgroundSave();
        await SyncAof();
        if (aof.State == AofState.Distrusted)
            await FinishNeededRewrite();
        if (environment.Settings.SaveRules.Count > 0)
            await BackgroundSave(orSchedule: true);
    }

    /// <summary>True once every write so far is synced; false if no live AOF has taken them all.</summary>
    public Task<bool> SyncAof() => AskJournal(new JournalActor.SyncNow());

    /// <summary>Like <see cref="SyncAof"/>, and leaves the file saying that all of it is synced.</summary>
    public Task<bool> SealAof() => AskJournal(new JournalActor.Seal());

    /// <summary>Start-up has loaded an AOF, and the journal has it.</summary>
    public void NoteAofResumed() => Actors.Rewrites.Tell(new RewriteSupervisor.Resumed(), ActorRefs.NoSender);

    /// <summary>Makes the AOF from memory, for start-up. Gives the cause of a failure, or null.</summary>
    public async Task<string?> BuildAof(bool isEmpty, string? importedFrom) =>
        (await Ask<RewriteSupervisor.Done>(Actors.Rewrites, new RewriteSupervisor.Build(isEmpty, importedFrom))).Error;

    /// <summary>Done once the AOF takes no later write, or once the rewrite that makes it is under way.</summary>
    /// <remarks>
    /// Later batches wait until then, so that the switch has its place in the order even if the caller can't wait.
    /// </remarks>
    public async Task SwitchAof(bool on)
    {
        sequencer.SuspendDispatch();
        await Ask<RewriteSupervisor.Done>(Actors.Rewrites, new RewriteSupervisor.Switch(on)).ConfigureAwait(false);
        sequencer.ResumeDispatch();
    }

    /// <summary>
    /// A load has made so many changes, which the save rules must not count. A node that has stopped has no coordinator to tell.
    /// </summary>
    public Task NoteLoaded(long changes) => lifecycle.Phase is not Phase.Stopped and var phase
        ? Task.WhenAny(
            Ask<SnapshotCoordinator.Saved>(Actors.Snapshots, new SnapshotCoordinator.Loaded(changes)),
            lifecycle.AwaitEndOf(phase))
        : Task.CompletedTask;

    /// <summary>Has the actors start any save, rewrite or pruning of history that is due.</summary>
    public void StartDueJobs(NodeSettings settings)
    {
        Actors.Snapshots.Tell(Tick.Instance, ActorRefs.NoSender);
        if (settings.AppendOnly)
            Actors.Rewrites.Tell(Tick.Instance, ActorRefs.NoSender);
        if (settings.HistoryRetention > TimeSpan.Zero)
            Actors.Pruner.Tell(Tick.Instance, ActorRefs.NoSender);
    }

    /// <summary>Ends every job for good. A job may be waiting for the journal, which must therefore outlive this call.</summary>
    public Task Retire(TimeSpan limit) => Task.WhenAll(
        new[] { Actors.Snapshots, Actors.Rewrites, Actors.Backups }.Select(actor => actor.GracefulStop(limit, new Retire())));

    private static Task<T> Ask<T>(IActorRef actor, object message) => actor.Ask<T>(message, Timeout.InfiniteTimeSpan);

    private Task<bool> AskJournal(JournalActor.Question<bool> question)
    {
        sequencer.SendToJournal(question);
        return question.Answer.Task;
    }
}
