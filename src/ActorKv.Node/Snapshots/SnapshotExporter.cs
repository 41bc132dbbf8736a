using Akka.Actor;

namespace ActorKv.Node.Snapshots;

/// <summary>Runs the snapshots that are for other nodes, one at a time and in turn with saves and rewrites.</summary>
internal sealed class SnapshotExporter : ReceiveActor
{
    private readonly Queue<SnapshotJob> _waiting = new();
    private SnapshotJob? _running;

    public SnapshotExporter(NodeEnvironment environment, Sequencer sequencer, SnapshotSlot slot)
    {
        Receive<SnapshotJob>(job =>
        {
            _waiting.Enqueue(job);
            StartNext();
        });
        Receive<Tick>(_ => StartNext());
        Receive<Terminated>(_ =>
        {
            _running = null;
            slot.Free();

            // Behind a save or a rewrite that has been waiting.
            Context.System.Scheduler.ScheduleTellOnce(Tick.Interval, Self, Tick.Instance, Self);
        });

        void StartNext()
        {
            while (_waiting.TryPeek(out SnapshotJob? job) && job.IsCancelled)
                _waiting.Dequeue();
            if (_running is null && _waiting.Count > 0 && slot.TryTake(Self))
                SnapshotWriter.Start(Context, _running = _waiting.Dequeue(), sequencer, environment);
        }
    }

    protected override SupervisorStrategy SupervisorStrategy() => SnapshotWriter.Supervision(() => _running);
}
