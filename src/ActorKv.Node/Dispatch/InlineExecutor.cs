using Akka.Configuration;
using Akka.Dispatch;

namespace ActorKv.Node.Dispatch;

/// <summary>
/// Thread hand-offs cost more than commands do. A thread that has opened an <see cref="InlineQueue"/> collects the
/// mailboxes that it makes runnable and runs them itself; any other thread hands them to the pool.
/// </summary>
internal sealed class InlineExecutor(string id) : ExecutorService(id)
{
    public override void Execute(IRunnable run) => InlineQueue.Schedule(run);

    public override void Shutdown()
    {
    }
}

/// <summary>Named in hocon/node.conf.</summary>
internal sealed class InlineExecutorConfigurator(Config config, IDispatcherPrerequisites prerequisites)
    : ExecutorServiceConfigurator(config, prerequisites)
{
    public override ExecutorService Produce(string id) => new InlineExecutor(id);
}
