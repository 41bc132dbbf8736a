using Akka.Actor;

namespace ActorKv.Node.Snapshots;

/// <summary>A job and its <see cref="SnapshotWriter"/>. The writer's <see cref="Terminated"/> says that the job has ended.</summary>
internal sealed record RunningJob<TJob>(TJob Job, IActorRef Writer)
    where TJob : SnapshotJob
{
    public void Cancel()
    {
        Job.Cancel();
        Writer.Tell(PoisonPill.Instance, ActorRefs.NoSender);
    }
}
