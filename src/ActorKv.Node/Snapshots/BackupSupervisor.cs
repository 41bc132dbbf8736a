using ActorKv.Node.Aof;
using ActorKv.Node.Lifecycle;
using ActorKv.Node.Ordering;
using ActorKv.Storage;
using ActorKv.Storage.Files;
using Akka.Actor;
using Microsoft.Extensions.Logging;

namespace ActorKv.Node.Snapshots;

/// <summary>A snapshot in a file without a name, which is gone once its reader closes it, however the process ends.</summary>
internal class BackupJob(NodeEnvironment environment) : SnapshotJob(
    new SnapshotFormat(IsAofBase: false, AsCommands: false, environment.Settings.RdbCompression, Checksum: true),
    environment.Directory.TemporarySnapshot)
{
    public TaskCompletionSource<IFile> Result { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

    public override bool IsDurable => false;

    public override JournalActor.StartTail? PrepareCut()
    {
        environment.Files.Delete(TemporaryPath);
        return null;
    }

    public override void Finish(FileAppender output, long cutTime)
    {
        if (!Result.TrySetResult(output.File))
            output.File.Dispose();
    }
}

/// <summary>Runs backups one at a time, in turn with saves and rewrites. A failed one changes nothing about the node.</summary>
internal sealed class BackupSupervisor : VitalActor
{
    private readonly Sequencer _sequencer;
    private readonly SnapshotSlot _slot;
    private readonly List<BackupJob> _waiting = [];
    private (BackupJob Job, IActorRef Writer)? _running;

    public BackupSupervisor(NodeEnvironment environment, Sequencer sequencer, SnapshotSlot slot)
        : base(environment)
    {
        (_sequencer, _slot) = (sequencer, slot);
    }

    protected override void OnReceive(object message)
    {
        switch (message)
        {
            case Start request:
                _waiting.Add(request.Job);
                StartNext();
                break;
            case Cancel request:
                OnCancel(request.Job);
                break;
            case Terminated:
                OnEnded();
                break;
            case Tick:
                StartNext();
                break;
            default:
                Unhandled(message);
                break;
        }
    }

    protected override SupervisorStrategy SupervisorStrategy() => SnapshotWriter.Supervision(() => _running?.Job);

    private void StartNext()
    {
        if (_running is not null || _waiting is not [var job, ..] || !_slot.TryTake(Self))
            return;
        _waiting.RemoveAt(0);
        _running = (job, SnapshotWriter.Start(Context, job, _sequencer, Environment));
    }

    private void OnCancel(BackupJob job)
    {
        _waiting.Remove(job);
        if (!job.Result.TrySetCanceled() || _running is not { } running || running.Job != job)
            return;
        job.Cancel();
        Context.Stop(running.Writer);
    }

    private void OnEnded()
    {
        BackupJob job = _running!.Value.Job;
        _running = null;
        _slot.Free();
        if (job.Succeeded)
            Environment.Log.LogInformation("A snapshot has been taken for a backup");
        else if (job.Result.TrySetException(new IOException(job.Error)))
            Environment.Log.LogError("Taking a snapshot for a backup failed: {Cause}", job.Error);

        // By message, so that a save or a rewrite that has been waiting is told first.
        Self.Tell(Tick.Instance);
    }

    internal sealed record Start(BackupJob Job) : INoSerializationVerificationNeeded;

    internal sealed record Cancel(BackupJob Job) : INoSerializationVerificationNeeded;
}
