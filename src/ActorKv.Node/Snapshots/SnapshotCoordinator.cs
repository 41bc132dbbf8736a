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

/// <summary>Decides when the snapshot file is written: on request, by the save rules, and again after a failure.</summary>
internal sealed class SnapshotCoordinator : VitalActor
{
    private static readonly TimeSpan RetryDelay = TimeSpan.FromSeconds(5);

    private readonly PersistenceStatus _status;
    private readonly ShardSet _shards;
    private readonly Sequencer _sequencer;
    private readonly SnapshotSlot _slot;
    private readonly NodeLifecycle _lifecycle;
    private readonly List<IActorRef> _waiting = [];
    private readonly List<IActorRef> _served = [];
    private readonly List<IActorRef> _awaitingIdle = [];
    private (SaveJob Job, IActorRef Writer, bool InBackground)? _running;
    private long _lastSave;
    private long _lastTry;

    public SnapshotCoordinator(
        NodeEnvironment environment, PersistenceStatus status, ShardSet shards, Sequencer sequencer, SnapshotSlot slot,
        NodeLifecycle lifecycle)
        : base(environment)
    {
        _lifecycle = lifecycle;
        (_status, _shards, _sequencer, _slot) = (status, shards, sequencer, slot);
        _lastSave = environment.Clock.GetTimestamp();
    }

    protected override void OnReceive(object message)
    {
        switch (message)
        {
            case BackgroundSave request:
                OnBackgroundSave(request);
                break;
            case Save request:
                OnSave(request);
                break;
            case Cancel:
                OnCancel();
                break;
            case Terminated:
                OnEnded();
                break;
            case Tick:
                StartIfDue();
                break;
            default:
                Unhandled(message);
                break;
        }
    }

    protected override SupervisorStrategy SupervisorStrategy() => SnapshotWriter.Supervision(() => _running?.Job);

    private void OnBackgroundSave(BackgroundSave request)
    {
        if (_running is not null)
        {
            Sender.Tell(JobStart.AlreadyRunning);
        }
        else if (TryStart(inBackground: true))
        {
            // The client's next command must come after the cut.
            _running!.Value.Job.HasCut.Task.PipeTo(Sender, success: () => JobStart.Started);
        }
        else
        {
            if (request.OrSchedule)
                _status.Saves = _status.Saves with { IsScheduled = true };
            Sender.Tell(request.OrSchedule ? JobStart.Scheduled : JobStart.Busy);
        }
    }

    private void OnSave(Save request)
    {
        if (_running is { InBackground: true } && !request.Preempts)
        {
            Sender.Tell(new Saved("Background save already in progress"));
            return;
        }

        _waiting.Add(Sender);
        StopBackgroundSave();
        StartIfDue();
    }

    private void OnCancel()
    {
        _status.Saves = _status.Saves with { IsScheduled = false };
        StopBackgroundSave();
        if (_running is null)
            Sender.Tell(new Saved(null));
        else
            _awaitingIdle.Add(Sender);
    }

    private void StopBackgroundSave()
    {
        if (_running is not { InBackground: true } running)
            return;
        running.Job.Cancel();
        Context.Stop(running.Writer);
    }

    private void StartIfDue()
    {
        if (_running is null && (_waiting.Count > 0 || _status.Saves.IsScheduled || IsRuleDue()))
            TryStart(inBackground: _waiting.Count == 0);
    }

    private bool IsRuleDue()
    {
        NodeSettings settings = Environment.Settings;
        if (settings.SaveRules.Count == 0 || _lifecycle.Phase != Phase.Serving)
            return false;
        if (_status.Saves.LastError is not null)
            return Environment.Clock.GetElapsedTime(_lastTry) >= RetryDelay;

        double seconds = Environment.Clock.GetElapsedTime(_lastSave).TotalSeconds;
        long changes = _shards.Changes - _status.ChangesAtLastSave;
        return settings.SaveRules.Any(rule => seconds >= rule.Seconds && changes >= rule.Changes);
    }

    private bool TryStart(bool inBackground)
    {
        if (!_slot.TryTake(Self))
            return false;

        if (inBackground)
        {
            _status.Saves = _status.Saves.Begin(Environment.Clock) with { IsScheduled = false };
            Environment.Log.LogInformation("Background saving started");
        }
        else
        {
            _sequencer.SuspendDispatch();
            _served.AddRange(_waiting);
            _waiting.Clear();
        }

        var job = new SaveJob(Environment, _sequencer);
        _running = (job, SnapshotWriter.Start(Context, job, _sequencer, Environment), inBackground);
        return true;
    }

    private void OnEnded()
    {
        (SaveJob job, _, bool inBackground) = _running!.Value;
        (_running, _lastTry) = (null, Environment.Clock.GetTimestamp());
        _slot.Free();
        if (job.Succeeded)
        {
            (_lastSave, _status.LastSaveSeconds, _status.ChangesAtLastSave) = (_lastTry, Environment.NowMilliseconds / 1000, job.Changes);
            _status.LastSaved = new Success(_lastTry, job.Duration);
            Environment.Log.LogInformation("DB saved on disk");
        }
        else if (job.Error is not null)
        {
            _status.FailedSaves++;
            Environment.Log.LogError("Saving the DB failed: {Cause}", job.Error);
        }
        else
        {
            Environment.Log.LogInformation("Background saving was cancelled");
        }

        JobRecord saves = _status.Saves;
        if (inBackground)
            _status.Saves = saves.End(Environment.Clock, job.Succeeded ? null : job.Error ?? saves.LastError);
        else if (job.Succeeded)
            _status.Saves = saves with { Started = saves.Started + 1, LastError = null, ConsecutiveFailures = 0 };
        if (!inBackground)
            _sequencer.ResumeDispatch();

        foreach (IActorRef asker in _served.Concat(_awaitingIdle))
            asker.Tell(new Saved(job.Error));
        _served.Clear();
        _awaitingIdle.Clear();
        if (_waiting.Count > 0)
            StartIfDue();
    }

    /// <summary>Answered with a <see cref="JobStart"/>.</summary>
    internal sealed record BackgroundSave(bool OrSchedule);

    /// <summary>Saves while all clients wait. One that preempts ends a background save first. Answered with <see cref="Saved"/>.</summary>
    internal sealed record Save(bool Preempts);

    /// <summary>Ends a background save. Answered with <see cref="Saved"/> once nothing is running.</summary>
    internal sealed record Cancel;

    internal sealed record Saved(string? Error);
}
