using Akka.Configuration;
using Akka.Dispatch;

namespace ActorKv.Node.Dispatch;

/// <summary>
/// Named in hocon/node.conf. Gives each actor a <see cref="Worker"/>, where Akka's own pinned dispatcher would fail for want of
/// a thread.
/// </summary>
internal sealed class DiskDispatcherConfigurator(Config config, IDispatcherPrerequisites prerequisites)
    : MessageDispatcherConfigurator(config, prerequisites)
{
    public override MessageDispatcher Dispatcher() => new PinnedDispatcher(
        this, Config.GetString("id"), Config.GetInt("throughput"), null, new Factory(), Config.GetTimeSpan("shutdown-timeout"));

    private sealed class Factory : ExecutorServiceFactory
    {
        public override ExecutorService Produce(string id) => new Executor(id);
    }

    private sealed class Executor(string id) : ExecutorService(id)
    {
        private readonly Worker _worker = new("disk", keepsThread: true);

        public override void Execute(IRunnable run) => _worker.Post(run.Run);

        public override void Shutdown() => _worker.Release();
    }
}
