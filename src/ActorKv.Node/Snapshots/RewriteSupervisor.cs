using ActorKv.Node.Aof;
using ActorKv.Node.Lifecycle;
using ActorKv.Node.Monitoring;
using ActorKv.Node.Ordering;
using Akka.Actor;
using Microsoft.Extensions.Logging;

namespace ActorKv.Node.Snapshots;

/// <summary>What the rewrite supervisor has been asked for, and has done, about the <c>appendonly</c> setting.</summary>
internal enum AofGoal
{
    Off,

    /// <summary>The AOF is switched on, and a rewrite has yet to make it.</summary>
    ToBuild,

    Built,
}

/// <summary>
/// Decides when the AOF is rewritten: on request, when it has grown, and whenever it is switched on but is not there or
/// not to be trusted. A failed rewrite is tried again with back-off. It is <see cref="Idle"/> or <see cref="Rewriting"/>, and
/// in either it works towards an <see cref="AofGoal"/>.
/// </summary>
internal sealed class RewriteSupervisor(
    NodeEnvironment environment, Published<RewriteStatus> status, IAofStatus aof, Sequencer sequencer, SnapshotSlot slot,
    NodeLifecycle lifecycle) : JobSupervisor<RewriteJob>(environment, sequencer, slot)
{
    private const double LongestNeededDelaySeconds = 4;
    private const double LongestDelaySeconds = 600;

    private readonly List<IActorRef> _askers = [];
    private Build? _startUpBuild;
    private long _lastTry;

    private RewriteStatus Status
    {
        get => status.Value;
        set => status.Value = value;
    }

    private bool IsOn => Status.Goal != AofGoal.Off;

    private bool NeedsAof => Status.Goal == AofGoal.ToBuild || (Status.Goal == AofGoal.Built && aof.State == AofState.Distrusted);

    protected override void Idle(object message)
    {
        switch (message)
        {
            case Resumed:
                Status = Status with { Goal = AofGoal.Built };
                break;
            case Build build:
                _startUpBuild = build;
                Status = Status with { Goal = IsOn ? Status.Goal : AofGoal.ToBuild };
                _askers.Add(Sender);
                StartIfDue();
                break;
            case Switch change:
                OnSwitch(change.IsOn, running: null);
                if (!NeedsAof)
                    Answer(null);
                StartIfDue();
                Sender.Tell(new Done(null));
                break;
            case Rewrite:
                Status = Status with { IsScheduled = true };
                Sender.Tell(StartIfDue() ? JobStart.Started : JobStart.Scheduled);
                break;
            case FinishNeeded when NeedsAof:
                _askers.Add(Sender);
                StartIfDue();
                break;
            case FinishNeeded:
                Status = Status with { IsScheduled = false };
                _askers.Add(Sender);
                Answer(null);
                break;
            case Tick:
                StartIfDue();
                break;
            default:
                Unhandled(message);
                break;
        }
    }

    protected override void OnEnded(RewriteJob job)
    {
        _lastTry = Environment.Clock.GetTimestamp();

        // A cancelled job may have made its cut after the AOF was switched off.
        if (!IsOn)
            CloseAof();
        if (job.Succeeded)
            Environment.WritesBeyondAof.Note(job.Changes, exist: false);
        Status = StatusAfter(job);
        if (job.Error is not null)
            Environment.Log.LogError("Rewriting the AOF failed: {Cause}", job.Error);
        else if (job.Succeeded && _startUpBuild is null)
            Environment.Log.LogInformation("Background AOF rewrite finished successfully");

        if (!NeedsAof || !job.IsCancelled)
            Answer(NeedsAof ? job.Error ?? aof.Error : null);
        if (job.IsCancelled)
            StartIfDue();
    }

    private void Rewriting(object message, RunningJob<RewriteJob> running)
    {
        switch (message)
        {
            case Switch change:
                OnSwitch(change.IsOn, running);
                Sender.Tell(new Done(null));
                break;
            case Rewrite:
                Sender.Tell(JobStart.AlreadyRunning);
                break;
            case FinishNeeded when NeedsAof:
                _askers.Add(Sender);
                break;
            case FinishNeeded:
                Status = Status with { IsScheduled = false };
                _askers.Add(Sender);
                running.Cancel();
                break;
            case not Tick:
                Unhandled(message);
                break;
        }
    }

    private void OnSwitch(bool on, RunningJob<RewriteJob>? running)
    {
        if (on == IsOn)
            return;
        Status = Status with { Goal = on ? AofGoal.ToBuild : AofGoal.Off, IsScheduled = on };
        running?.Cancel();
        if (!on)
            CloseAof();
    }

    private void CloseAof() => Sequencer.SendToJournal(new JournalActor.Close(), isJournaling: false);

    private bool StartIfDue()
    {
        bool isAskedFor = Status.IsScheduled || (NeedsAof && _askers.Count > 0);
        bool isDue = isAskedFor || (lifecycle.Phase == Phase.Serving && (NeedsAof || HasGrown()) && HasBackedOff());
        if (!isDue || !TryTakeSlot())
            return false;

        TailSource tail = !IsOn ? TailSource.None : NeedsAof ? TailSource.OwnFile : TailSource.LiveAof;
        bool asCommands = !Environment.Settings.AofUseRdbPreamble || _startUpBuild is { IsEmpty: true };
        Status = Status.Begun(Environment.Clock);
        if (_startUpBuild is null)
            Environment.Log.LogInformation("Background append only file rewriting started");
        Run(new RewriteJob(Environment, Sequencer, tail, asCommands, _startUpBuild?.ImportedFrom), Rewriting);
        return true;
    }

    private bool HasGrown()
    {
        NodeSettings settings = Environment.Settings;
        return IsOn && settings.AutoAofRewritePercentage > 0 && aof.Size > settings.AutoAofRewriteMinSize
            && (aof.Size * 100.0 / Math.Max(1, aof.BaseSize)) - 100 >= settings.AutoAofRewritePercentage;
    }

    private bool HasBackedOff()
    {
        long failures = Status.ConsecutiveFailures;
        double delay = Math.Min(Math.Pow(2, failures - 1), NeedsAof ? LongestNeededDelaySeconds : LongestDelaySeconds);
        return failures == 0 || Environment.Clock.GetElapsedTime(_lastTry).TotalSeconds >= delay;
    }

    /// <summary>As in Redis, making the AOF at start-up doesn't count as a rewrite.</summary>
    private RewriteStatus StatusAfter(RewriteJob job)
    {
        RewriteStatus ended = _startUpBuild is null ? Status.Ended(Environment.Clock, job.Error) : new RewriteStatus();
        return ended with
        {
            Goal = job.Succeeded && !job.IsCancelled && IsOn ? AofGoal.Built : Status.Goal,
            Failures = Status.Failures + (job.Error is null ? 0 : 1),
            LastSuccess = job.Succeeded && _startUpBuild is null ? new Success(_lastTry, job.Duration) : Status.LastSuccess,
        };
    }

    private void Answer(string? error)
    {
        _askers.ForEach(asker => asker.Tell(new Done(error)));
        _askers.Clear();
        _startUpBuild = null;
    }

    /// <summary>Start-up has loaded an AOF. The journal carries it on, or waits for a new one.</summary>
    internal sealed record Resumed;

    /// <summary>Start-up needs an AOF made from memory. Answered with <see cref="Done"/>.</summary>
    internal sealed record Build(bool IsEmpty, string? ImportedFrom);

    /// <summary>The <c>appendonly</c> setting has changed. Answered with <see cref="Done"/> at once.</summary>
    internal sealed record Switch(bool IsOn);

    /// <summary>Answered with a <see cref="JobStart"/>.</summary>
    internal sealed record Rewrite;

    /// <summary>
    /// Before shutdown: finishes a rewrite that the data depends on, and ends any other. Answered with <see cref="Done"/>.
    /// </summary>
    internal sealed record FinishNeeded;

    internal sealed record Done(string? Error);
}
