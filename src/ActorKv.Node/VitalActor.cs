using Akka.Actor;

namespace ActorKv.Node;

/// <summary>
/// An actor without which the node can't go on. Akka needs memory to tell a parent of a failure, so a full heap is reported
/// from here, and every other failure by <see cref="NodeActor"/>.
/// </summary>
internal abstract class VitalActor(NodeEnvironment environment) : UntypedActor
{
    protected NodeEnvironment Environment { get; } = environment;

    protected override bool AroundReceive(Receive receive, object message)
    {
        try
        {
            return base.AroundReceive(receive, message);
        }
        catch (OutOfMemoryException error)
        {
            Environment.Fail(error);
            throw;
        }
    }
}
