using ActorKv.Node.Lifecycle;
using ActorKv.Node.Ordering;
using Akka.Actor;
using Microsoft.Extensions.Logging;

namespace ActorKv.Node.Snapshots;

/// <summary>Runs backups one at a time, in turn with saves and rewrites. A failed one changes nothing about the node.</summary>
internal sealed class BackupSupervisor(NodeEnvironment environment, Sequencer sequencer, SnapshotSlot slot)
    : JobSupervisor<BackupJob>(environment, sequencer, slot)
{
    private readonly List<BackupJob> _waiting = [];

    protected override void Idle(object message)
    {
        OnRequest(message);
        if (_waiting is not [var job, ..] || !TryTakeSlot())
            return;
        _waiting.RemoveAt(0);
        Run(job, BackingUp);
    }

    protected override void OnEnded(BackupJob job)
    {
        if (job.Succeeded)
            Environment.Log.LogInformation("A snapshot has been taken for a backup");
        else if (job.Result.TrySetException(new IOException(job.Error)))
            Environment.Log.LogError("Taking a snapshot for a backup failed: {Cause}", job.Error);

        // By message, so that a save or a rewrite that has been waiting is told first.
        Self.Tell(Tick.Instance);
    }

    private void BackingUp(object message, RunningJob<BackupJob> running)
    {
        if (message is not Cancel request || request.Job != running.Job)
            OnRequest(message);
        else if (running.Job.Result.TrySetCanceled())
            running.Cancel();
    }

    private void OnRequest(object message)
    {
        switch (message)
        {
            case Start request:
                _waiting.Add(request.Job);
                break;
            case Cancel request:
                _waiting.Remove(request.Job);
                request.Job.Result.TrySetCanceled();
                break;
            case not Tick:
                Unhandled(message);
                break;
        }
    }

    internal sealed record Start(BackupJob Job) : INoSerializationVerificationNeeded;

    internal sealed record Cancel(BackupJob Job) : INoSerializationVerificationNeeded;
}
