using ActorKv.Node.Journal;
using ActorKv.Node.Shards;
using ActorKv.Node.Snapshots;
using Akka.Actor;

namespace ActorKv.Node;

internal sealed record NodeActors(IActorRef Snapshots, IActorRef Rewrites, IActorRef Pruner, IActorRef Backups);

/// <summary>
/// The parent of the node's actors. Akka's usual restart would leave an empty shard, which the next save would make
/// permanent, so any failure here is fatal: the process ends without saving, and recovery starts from disk.
/// </summary>
internal sealed class NodeActor : UntypedActor
{
    private readonly StorageNode _node;

    public NodeActor(StorageNode node, TaskCompletionSource<NodeActors> started)
    {
        _node = node;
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

    protected override void OnReceive(object message) => Unhandled(message);

    protected override SupervisorStrategy SupervisorStrategy() => new AllForOneStrategy(error =>
    {
        _node.Fail(error);
        return Directive.Stop;
    });

    private static IActorRef Child<T>(string name, string dispatcher, params object[] arguments)
        where T : ActorBase => Context.ActorOf(Props.Create<T>(arguments).WithDispatcher(dispatcher), name);
}
