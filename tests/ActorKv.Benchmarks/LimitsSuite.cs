using System.Diagnostics;

namespace ActorKv.Benchmarks;

/// <summary>What should stay level: with no work, with ten times the keys, and over time.</summary>
internal static class LimitsSuite
{
    public static void Idle(Results results)
    {
        const int Seconds = 10;
        foreach (Peer peer in Peer.Among(Peer.Node, Peer.Redis))
        {
            using var directory = new TempDirectory();
            using RunningServer server = peer.Start(directory, "everysec");
            results.Add("Empty start", Unit.Seconds, peer, server.StartSeconds);

            // The runtime recompiles its hot methods in the first seconds.
            Thread.Sleep(peer == Peer.Node ? 5000 : 0);
            double before = server.CpuSeconds;
            Thread.Sleep(1000 * Seconds);
            results.Add("Idle CPU", Unit.Percent, peer, 100 * (server.CpuSeconds - before) / Seconds);
        }
    }

    public static void Scale(Results results)
    {
        foreach (Peer peer in Peer.Among(Peer.Node, Peer.Redis))
        {
            foreach (int millions in (int[])[2, 20])
                Scale(results, peer, millions);
        }
    }

    public static void Churn(Results results)
    {
        foreach (Peer peer in Peer.Among(Peer.Node, Peer.Redis))
        {
            using var directory = new TempDirectory();
            using RunningServer server = peer.Start(directory, "everysec");
            var random = new Random(4);

            // The same four sizes come round every two minutes, so memory is compared at the same point of each round.
            for (int minute = 2; minute <= 10; minute += 2)
            {
                foreach (int size in (int[])[64, 1024, 200, 500])
                    ChurnFor(TimeSpan.FromSeconds(30), server, random, size);
                results.Add($"Memory after {minute} minutes of churn", Unit.Megabytes, peer, server.Megabytes);
            }

            DataSets.Require(server.Client.Info("persistence")["aof_rewrites"] != "0", "the number of rewrites");
            server.WaitForBackgroundWork();
            server.Client.Must("FLUSHALL");
            Thread.Sleep(15_000);
            results.Add("Memory 15 s after FLUSHALL", Unit.Megabytes, peer, server.Megabytes);
        }
    }

    private static void Scale(Results results, Peer peer, int millions)
    {
        (int keys, string label) = (millions * 1_000_000, $"{millions} million keys");
        using var directory = new TempDirectory();
        double emptyMegabytes, emptyStart;
        using (RunningServer server = peer.Start(directory, null))
        {
            (emptyMegabytes, emptyStart) = (server.Megabytes, server.StartSeconds);
            (double worst, _) = Watcher.During(server, sampleMemory: false, () => Pipe.Send(server, DataSets.Strings(keys)));
            results.Add($"Worst reply while filling, {label}", Unit.Milliseconds, peer, worst);
            results.Add($"CPU per key to fill, {label}", Unit.Microseconds, peer, server.CpuSeconds / millions);
            results.Add(
                $"SAVE per key, {label}", Unit.Microseconds, peer, Watcher.Seconds(() => server.Client.Must("SAVE")) / millions);
        }

        using RunningServer restarted = peer.Start(directory, null);
        DataSets.Require(restarted.Client.Must("DBSIZE").Integer == keys, "the number of keys");
        results.Add($"Loading per key, {label}", Unit.Microseconds, peer, (restarted.StartSeconds - emptyStart) / millions);
        results.Add($"Memory per key, {label}", Unit.Bytes, peer, (restarted.Megabytes - emptyMegabytes) * (1 << 20) / keys);
    }

    /// <summary>20,000 writes a second over 400,000 keys; a third expire, and a tenth go to large hashes.</summary>
    private static void ChurnFor(TimeSpan time, RunningServer server, Random random, int size)
    {
        string[] Write()
        {
            (int key, string value) =
                (random.Next(400_000), new string((char)('a' + random.Next(26)), random.Next(size / 2, 3 * size / 2)));
            return key % 10 == 0 ? ["HSET", $"hash:{key % 1000}", $"{key}", value]
                : key % 3 == 0 ? ["SET", $"key:{key}", value, "EX", $"{random.Next(1, 20)}"]
                : ["SET", $"key:{key}", value];
        }

        var clock = Stopwatch.StartNew();
        for (int step = 1; clock.Elapsed < time; step++)
        {
            Pipe.Send(server, Enumerable.Range(0, 2000).Select(_ => Write()));
            Thread.Sleep((int)Math.Max(0, (100 * step) - clock.ElapsedMilliseconds));
        }
    }
}
