using ActorKv.Node.Ordering;
using Akka.Actor;

namespace ActorKv.Node.Snapshots;

/// <summary>Tells a <see cref="JobSupervisor{TJob}"/> to cancel its job, and to stop once that has ended.</summary>
internal sealed record Retire;

/// <summary>
/// An actor that runs one kind of snapshot job, one at a time. It is <see cref="Idle"/>, or in a state of its own while the job
/// runs, or <see cref="Retiring"/>.
/// </summary>
internal abstract class JobSupervisor<TJob>(NodeEnvironment environment, Sequencer sequencer, SnapshotSlot slot)
    : VitalActor(environment)
    where TJob : SnapshotJob
{
    private RunningJob<TJob>? _running;

    protected Sequencer Sequencer { get; } = sequencer;

    protected sealed override void OnReceive(object message)
    {
        if (message is Retire)
            Context.Stop(Self);
        else
            Idle(message);
    }

    protected abstract void Idle(object message);

    /// <summary>The job's writer has stopped and the slot is free. The actor is idle again.</summary>
    protected abstract void OnEnded(TJob job);

    /// <summary>If another kind of job has the slot, the actor gets a tick when it is free.</summary>
    protected bool TryTakeSlot() => slot.TryTake(Self);

    /// <summary>Starts a job in the slot that has been taken, and handles messages by <paramref name="state"/> until it ends.</summary>
    protected void Run(TJob job, Action<object, RunningJob<TJob>> state)
    {
        RunningJob<TJob> running = _running = SnapshotWriter.Start(Context, job, Sequencer, Environment);
        Become(message =>
        {
            switch (message)
            {
                case Terminated:
                    _running = null;
                    slot.Free();
                    Become(OnReceive);
                    OnEnded(job);
                    break;
                case Retire:
                    running.Cancel();
                    Become(Retiring);
                    break;
                default:
                    state(message, running);
                    break;
            }
        });
    }

    /// <summary>A writer's failure ends its job, and is noted in it.</summary>
    protected sealed override SupervisorStrategy SupervisorStrategy() => new OneForOneStrategy(
        maxNrOfRetries: 0,
        withinTimeMilliseconds: -1,
        Decider.From(error =>
        {
            if (_running?.Job is { IsOver: false } job)
                job.Error = error is IOException ? error.Message : error.ToString();
            return Directive.Stop;
        }),
        loggingEnabled: false);

    private void Retiring(object message)
    {
        if (message is Terminated)
            Context.Stop(Self);
    }
}
