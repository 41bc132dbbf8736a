using ActorKv.Node.Lifecycle;
using ActorKv.Node.Monitoring;
using ActorKv.Node.Ordering;
using ActorKv.Node.Shards;
using Akka.Actor;
using Microsoft.Extensions.Logging;

namespace ActorKv.Node.Snapshots;

internal enum JobStart
{
    Started,
    Scheduled,
    AlreadyRunning,

    /// <summary>The other kind of job has the slot.</summary>
    Busy,
}

/// <summary>
/// Decides when the snapshot file is written: on request, by the save rules, and again after a failure. It is
/// <see cref="Idle"/>, <see cref="SavingInBackground"/>, or <see cref="SavingInForeground"/> while all clients wait.
/// </summary>
internal sealed class SnapshotCoordinator(
    NodeEnvironment environment, Published<SaveStatus> status, ShardSet shards, Sequencer sequencer, SnapshotSlot slot,
    NodeLifecycle lifecycle) : JobSupervisor<SaveJob>(environment, sequencer, slot)
{
    public const string AlreadySaving = "Background save already in progress";

    private static readonly TimeSpan RetryDelay = TimeSpan.FromSeconds(5);

    // Those who need a save whose cut is yet to come, and those who are answered when the running job ends.
    private readonly List<IActorRef> _awaitingSave = [];
    private readonly List<IActorRef> _awaitingEnd = [];
    private long _lastSave = environment.Clock.GetTimestamp();
    private long _lastTry;

    private SaveStatus Status
    {
        get => status.Value;
        set => status.Value = value;
    }

    protected override void Idle(object message)
    {
        switch (message)
        {
            case BackgroundSave when TryTakeSlot():
                // The client's next command must come after the cut.
                StartInBackground().HasCut.Task.PipeTo(Sender, success: () => JobStart.Started);
                break;
            case BackgroundSave request:
                Status = Status with { IsScheduled = Status.IsScheduled || request.OrSchedule };
                Sender.Tell(request.OrSchedule ? JobStart.Scheduled : JobStart.Busy);
                break;
            case Save:
                _awaitingSave.Add(Sender);
                StartIfDue();
                break;
            case Cancel:
                Status = Status with { IsScheduled = false };
                Sender.Tell(new Saved(null));
                break;
            case Tick:
                StartIfDue();
                break;
            default:
                InAnyState(message);
                break;
        }
    }

    protected override void OnEnded(SaveJob job)
    {
        _lastTry = Environment.Clock.GetTimestamp();
        SaveStatus next = NoteOutcome(job);
        if (Status.StartedAt is not null)
        {
            Status = next.Ended(Environment.Clock, job.Succeeded ? null : job.Error ?? next.LastError);
        }
        else
        {
            Status = job.Succeeded ? next with { Started = next.Started + 1, LastError = null, ConsecutiveFailures = 0 } : next;
            Sequencer.ResumeDispatch();
        }

        _awaitingEnd.ForEach(asker => asker.Tell(new Saved(job.Error)));
        _awaitingEnd.Clear();
        if (_awaitingSave.Count > 0)
            StartIfDue();
    }

    private void SavingInBackground(object message, RunningJob<SaveJob> running)
    {
        if (message is Save { Preempts: false })
        {
            Sender.Tell(new Saved(AlreadySaving));
            return;
        }

        if (message is Save or Cancel)
            running.Cancel();
        WhileSaving(message);
    }

    /// <summary>Clients are waiting for this save, so nothing cancels it.</summary>
    private void SavingInForeground(object message, RunningJob<SaveJob> running) => WhileSaving(message);

    private void WhileSaving(object message)
    {
        switch (message)
        {
            case BackgroundSave:
                Sender.Tell(JobStart.AlreadyRunning);
                break;
            case Save:
                _awaitingSave.Add(Sender);
                break;
            case Cancel:
                Status = Status with { IsScheduled = false };
                _awaitingEnd.Add(Sender);
                break;
            case not Tick:
                InAnyState(message);
                break;
        }
    }

    private void InAnyState(object message)
    {
        if (message is not Loaded loaded)
        {
            Unhandled(message);
            return;
        }

        Status = Status with { ChangesAtLastSave = Status.ChangesAtLastSave + loaded.Changes };
        Sender.Tell(new Saved(null));
    }

    private void StartIfDue()
    {
        if (!(_awaitingSave.Count > 0 || Status.IsScheduled || IsRuleDue()) || !TryTakeSlot())
            return;
        if (_awaitingSave.Count > 0)
            StartInForeground();
        else
            StartInBackground();
    }

    private bool IsRuleDue()
    {
        NodeSettings settings = Environment.Settings;
        if (settings.SaveRules.Count == 0 || lifecycle.Phase != Phase.Serving)
            return false;
        if (Status.LastError is not null)
            return Environment.Clock.GetElapsedTime(_lastTry) >= RetryDelay;

        double seconds = Environment.Clock.GetElapsedTime(_lastSave).TotalSeconds;
        long changes = shards.Changes - Status.ChangesAtLastSave;
        return settings.SaveRules.Any(rule => seconds >= rule.Seconds && changes >= rule.Changes);
    }

    private SaveJob StartInBackground()
    {
        Status = Status.Begun(Environment.Clock);
        Environment.Log.LogInformation("Background saving started");
        var job = new SaveJob(Environment, Sequencer);
        Run(job, SavingInBackground);
        return job;
    }

    private void StartInForeground()
    {
        Sequencer.SuspendDispatch();
        _awaitingEnd.AddRange(_awaitingSave);
        _awaitingSave.Clear();
        Run(new SaveJob(Environment, Sequencer), SavingInForeground);
    }

    private SaveStatus NoteOutcome(SaveJob job)
    {
        if (job.Succeeded)
        {
            _lastSave = _lastTry;
            Environment.Log.LogInformation("DB saved on disk");
            return Status with
            {
                LastSaveSeconds = Environment.NowMilliseconds / 1000,
                ChangesAtLastSave = job.Changes,
                LastSuccess = new Success(_lastTry, job.Duration),
            };
        }

        if (job.Error is null)
        {
            Environment.Log.LogInformation("Background saving was cancelled");
            return Status;
        }

        Environment.Log.LogError("Saving the DB failed: {Cause}", job.Error);
        return Status with { Failures = Status.Failures + 1 };
    }

    /// <summary>Answered with a <see cref="JobStart"/>.</summary>
    internal sealed record BackgroundSave(bool OrSchedule);

    /// <summary>
    /// Saves while all clients wait. One that preempts ends a background save first. Answered with <see cref="Saved"/>.
    /// </summary>
    internal sealed record Save(bool Preempts);

    /// <summary>Ends a background save. Answered with <see cref="Saved"/> once nothing is running.</summary>
    internal sealed record Cancel;

    /// <summary>Loading a file has made so many changes, which need no save. Answered with <see cref="Saved"/>.</summary>
    internal sealed record Loaded(long Changes);

    internal sealed record Saved(string? Error);
}
