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

    public NodeActor(NodeEnvironment environment, Action<IActorRefFactory> startChildren)
        : base(environment)
    {
        _strategy = new AllForOneStrategy(error =>
        {
            Environment.Fail(error);
            return Directive.Stop;
        });
        Context.System.EventStream.Subscribe(Self, typeof(Error));
        startChildren(Context);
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
}
