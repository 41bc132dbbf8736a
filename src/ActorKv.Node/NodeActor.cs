using ActorKv.Node.Aof;
using ActorKv.Node.Files;
using ActorKv.Node.Monitoring;
using ActorKv.Node.Ordering;
using ActorKv.Node.Shards;
using ActorKv.Node.Snapshots;
using Akka.Actor;
using Akka.Event;

namespace ActorKv.Node;

internal sealed record NodeActors(IActorRef Snapshots, IActorRef Rewrites, IActorRef Pruner, IActorRef Backups);

/// <summary>
/// The parent of the node's actors. Akka's usual restart would leave an empty shard, which the next save would make
/// permanent, so any failure here is fatal: the process ends without saving, and recovery starts from disk.
/// </summary>
internal sealed class NodeActor : VitalActor
{
    // Akka only logs a message that it failed to deliver, and whoever waits for that message would wait for ever.
    private const string LostMessage = "Swallowing exception during message send";

    // Made beforehand, since the failure may be a full heap.
    private readonly SupervisorStrategy _strategy;

    public NodeActor(StorageNode node, TaskCompletionSource<NodeActors> started)
        : base(node.Environment)
    {
        _strategy = new AllForOneStrategy(error =>
        {
            Environment.Fail(error);
            return Directive.Stop;
        });
        Context.System.EventStream.Subscribe(Self, typeof(Error));

        (NodeEnvironment environment, PersistenceStatus status, Sequencer sequencer) = (node.Environment, node.Status, node.Sequencer);
        var slot = new SnapshotSlot();

        sequencer.Shards =
        [
            .. Enumerable.Range(0, node.Shards.Count)
                .Select(index => Child<ShardActor>($"shard-{index}", NodeEnvironment.CommandDispatcher, node.Shards, index, sequencer, environment)),
        ];
        sequencer.Journal = Child<JournalActor>("journal", NodeEnvironment.CommandDispatcher, environment, status);
        started.SetResult(new NodeActors(
            Child<SnapshotCoordinator>(
                "snapshots", Deploy.NoDispatcherGiven, environment, status, node.Shards, sequencer, slot, node.Lifecycle),
            Child<RewriteSupervisor>("rewrites", Deploy.NoDispatcherGiven, environment, status, sequencer, slot, node.Lifecycle),
            Child<HistoryPruner>("history", NodeEnvironment.DiskDispatcher, environment),
            Child<BackupSupervisor>("backups", Deploy.NoDispatcherGiven, environment, sequencer, slot)));
    }

    protected override void OnReceive(object message)
    {
        if (message is Error { Message: LostMessage, Cause: OutOfMemoryException cause })
            Environment.Fail(cause);
    }

    protected override SupervisorStrategy SupervisorStrategy() => _strategy;

    protected override void PreRestart(Exception reason, object message)
    {
        Environment.Fail(reason);
        base.PreRestart(reason, message);
    }

    private static IActorRef Child<T>(string name, string dispatcher, params object[] arguments)
        where T : ActorBase => Context.ActorOf(Props.Create<T>(arguments).WithDispatcher(dispatcher), name);
}
