using ActorKv.Node.Aof;
using ActorKv.Node.Lifecycle;
using ActorKv.Node.Monitoring;
using ActorKv.Node.Ordering;
using Akka.Actor;
using Microsoft.Extensions.Logging;

namespace ActorKv.Node.Snapshots;

/// <summary>
/// Decides when the AOF is rewritten: on request, when it has grown, and whenever it is switched on but is not there or
/// not to be trusted. A failed rewrite is tried again with back-off.
/// </summary>
internal sealed class RewriteSupervisor : VitalActor
{
    private const double LongestNeededDelaySeconds = 4;
    private const double LongestDelaySeconds = 600;

    private readonly PersistenceStatus _status;
    private readonly Sequencer _sequencer;
    private readonly SnapshotSlot _slot;
    private readonly NodeLifecycle _lifecycle;
    private readonly List<IActorRef> _askers = [];
    private (RewriteJob Job, IActorRef Writer)? _running;
    private Build? _build;
    private bool _isOn;
    private bool _isBuilt;
    private long _lastTry;

    public RewriteSupervisor(
        NodeEnvironment environment, PersistenceStatus status, Sequencer sequencer, SnapshotSlot slot, NodeLifecycle lifecycle)
        : base(environment)
    {
        _lifecycle = lifecycle;
        (_status, _sequencer, _slot) = (status, sequencer, slot);
    }

    private bool NeedsAof => _isOn && (!_isBuilt || _status.AofState == AofState.Distrusted);

    private bool IsScheduled
    {
        get => _status.Rewrites.IsScheduled;
        set => _status.Rewrites = _status.Rewrites with { IsScheduled = value };
    }

    protected override void OnReceive(object message)
    {
        switch (message)
        {
            case Resumed:
                _isOn = _isBuilt = true;
                break;
            case Build build:
                OnBuild(build);
                break;
            case Switch:
                OnSwitch(Environment.Settings.AppendOnly);
                break;
            case Rewrite:
                OnRewrite();
                break;
            case FinishNeeded:
                OnFinishNeeded();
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

    private void OnBuild(Build build)
    {
        (_build, _isOn) = (build, true);
        _askers.Add(Sender);
        StartIfDue();
    }

    private void OnSwitch(bool on)
    {
        if (on != _isOn)
        {
            (_isOn, _isBuilt, IsScheduled) = (on, false, on);
            StopJob();
            if (!on)
                CloseAof();
            StartIfDue();
        }

        Sender.Tell(new Done(null));
    }

    private void OnRewrite()
    {
        if (_running is not null)
        {
            Sender.Tell(JobStart.AlreadyRunning);
            return;
        }

        IsScheduled = true;
        StartIfDue();
        Sender.Tell(_running is null ? JobStart.Scheduled : JobStart.Started);
    }

    private void OnFinishNeeded()
    {
        if (!NeedsAof)
        {
            IsScheduled = false;
            StopJob();
        }

        _askers.Add(Sender);
        StartIfDue();
        if (_running is null && !NeedsAof)
            Answer(null);
    }

    private void CloseAof() => _sequencer.SendToJournal(new JournalActor.Close(), isJournaling: false);

    private void StopJob()
    {
        if (_running is not { } running)
            return;
        running.Job.Cancel();
        Context.Stop(running.Writer);
    }

    private void StartIfDue()
    {
        bool isAskedFor = IsScheduled || (NeedsAof && _askers.Count > 0);
        bool isDue = isAskedFor || (_lifecycle.Phase == Phase.Serving && (NeedsAof || HasGrown()) && HasBackedOff());
        if (_running is not null || !isDue || !_slot.TryTake(Self))
            return;

        TailSource tail = !_isOn ? TailSource.None : NeedsAof ? TailSource.OwnFile : TailSource.LiveAof;
        bool asCommands = !Environment.Settings.AofUseRdbPreamble || _build is { IsEmpty: true };
        var job = new RewriteJob(Environment, _sequencer, tail, asCommands, _build?.ImportedFrom);
        _status.Rewrites = _status.Rewrites.Begin(Environment.Clock) with { IsScheduled = false };
        if (_build is null)
            Environment.Log.LogInformation("Background append only file rewriting started");
        _running = (job, SnapshotWriter.Start(Context, job, _sequencer, Environment));
    }

    private bool HasGrown()
    {
        NodeSettings settings = Environment.Settings;
        return _isOn && settings.AutoAofRewritePercentage > 0 && _status.AofSize > settings.AutoAofRewriteMinSize
            && (_status.AofSize * 100.0 / Math.Max(1, _status.AofBaseSize)) - 100 >= settings.AutoAofRewritePercentage;
    }

    private bool HasBackedOff()
    {
        long failures = _status.Rewrites.ConsecutiveFailures;
        double delay = Math.Min(Math.Pow(2, failures - 1), NeedsAof ? LongestNeededDelaySeconds : LongestDelaySeconds);
        return failures == 0 || Environment.Clock.GetElapsedTime(_lastTry).TotalSeconds >= delay;
    }

    private void OnEnded()
    {
        RewriteJob job = _running!.Value.Job;
        (_running, _lastTry) = (null, Environment.Clock.GetTimestamp());
        _slot.Free();

        // A cancelled job may have made its cut after the AOF was switched off.
        if (!_isOn)
            CloseAof();
        _status.FailedRewrites += job.Error is null ? 0 : 1;
        if (job.Succeeded && _build is null)
            _status.LastRewritten = new Success(_lastTry, job.Duration);
        if (job.Succeeded)
            Environment.UnloggedWrites.Note(job.Changes, exist: false);
        _isBuilt |= job.Succeeded && !job.IsCancelled && _isOn;
        _status.Rewrites = _build is null ? _status.Rewrites.End(Environment.Clock, job.Error) : new JobRecord();
        if (job.Error is not null)
            Environment.Log.LogError("Rewriting the AOF failed: {Cause}", job.Error);
        else if (job.Succeeded && _build is null)
            Environment.Log.LogInformation("Background AOF rewrite finished successfully");

        if (!NeedsAof || !job.IsCancelled)
            Answer(NeedsAof ? job.Error ?? _status.AofError : null);
        if (job.IsCancelled)
            StartIfDue();
    }

    private void Answer(string? error)
    {
        _askers.ForEach(asker => asker.Tell(new Done(error)));
        _askers.Clear();
        _build = null;
    }

    /// <summary>Start-up has loaded an AOF. The journal carries it on, or waits for a new one.</summary>
    internal sealed record Resumed;

    /// <summary>Start-up needs an AOF made from memory. Answered with <see cref="Done"/>.</summary>
    internal sealed record Build(bool IsEmpty, string? ImportedFrom);

    /// <summary>The <c>appendonly</c> setting may have changed. Answered with <see cref="Done"/> at once.</summary>
    internal sealed record Switch;

    /// <summary>Answered with a <see cref="JobStart"/>.</summary>
    internal sealed record Rewrite;

    /// <summary>Before shutdown: finishes a rewrite that the data depends on, and ends any other. Answered with <see cref="Done"/>.</summary>
    internal sealed record FinishNeeded;

    internal sealed record Done(string? Error);
}
