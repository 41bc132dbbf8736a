using System.Diagnostics;

namespace ActorKv.Benchmarks;

/// <summary>Notes the slowest reply to a SET sent every millisecond, and the most memory used, while some work runs.</summary>
internal static class Watcher
{
    public static (double WorstMilliseconds, double PeakMegabytes) During(RunningServer server, bool sampleMemory, Action work)
    {
        using var done = new ManualResetEventSlim(false, spinCount: 0);
        using var probe = new RespConnection(server.Port);
        Task<double> Highest(int interval, Func<double> measure) => Task.Factory.StartNew(
            () =>
            {
                double highest = 0;
                while (!done.Wait(interval))
                    highest = Math.Max(highest, measure());
                return highest;
            },
            TaskCreationOptions.LongRunning);

        Task<double> latency = Highest(1, () => 1000 * Seconds(() => probe.Must("SET", "key:000000000000", "probe")));
        Task<double> memory = Highest(200, () => sampleMemory ? server.Megabytes : 0);
        work();
        done.Set();
        return (latency.Result, memory.Result);
    }

    public static double Seconds(Action work)
    {
        long start = Stopwatch.GetTimestamp();
        work();
        return Stopwatch.GetElapsedTime(start).TotalSeconds;
    }
}
