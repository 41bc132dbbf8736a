using ActorKv.Hosting.Settings;
using ActorKv.Node.Dispatch;
using ActorKv.Node.Recovery;

namespace ActorKv.Server.Limits;

/// <summary>Takes at start-up the threads that the node can't do without later.</summary>
internal static class ThreadBudget
{
    // Pool threads for a save, a reload, a primary's stream and the like to borrow.
    private const int Spare = 6;

    // The log writer, acceptors, timers, signals, Kestrel's and the cluster's, and others.
    private const int OutsideThePool = 20;

    /// <exception cref="StartUpException">The system allows too few.</exception>
    public static void Reserve(ServerSettings settings)
    {
        int morePorts = new[] { settings.Discovery.SentinelPort, settings.Discovery.ProxyPort }.Count(port => port != 0);
        int others = OutsideThePool + settings.SocketLoops + (morePorts * settings.Bind.Count);
        int available = Threads.CountAvailable(others + Environment.ProcessorCount + settings.IoThreads + Spare);
        if (available < others + Spare)
        {
            throw new StartUpException($"The limit on threads is too low to start: the node needs {others + Spare} more, "
                + $"and can have {available}. Raise 'ulimit -u', or the limit on tasks of the container or the service.");
        }

        Threads.FillPool(available - others);
    }
}
