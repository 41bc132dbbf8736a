namespace ActorKv.Benchmarks;

/// <summary>Saving, starting again and memory. Each server reads the files that it wrote, from the page cache.</summary>
internal static class RestartSuite
{
    public static void Strings(Results results)
    {
        const int Keys = 5_000_000;
        foreach (Peer peer in Peer.Among(Peer.Node, Peer.Redis))
        {
            using var directory = new TempDirectory();
            Save(results, peer, directory, "everysec", "", DataSets.Strings(Keys));
            using (RunningServer fromAof = peer.Start(directory, "everysec", "--auto-aof-rewrite-percentage", "0"))
            {
                results.Add("Start from an AOF of 5 million SETs", Unit.Seconds, peer, fromAof.StartSeconds);
                DataSets.Check(fromAof, Keys, DataSets.Strings(Keys));
            }

            using RunningServer server = Restart(results, peer, directory, "");
            DataSets.Check(server, Keys, DataSets.Strings(Keys));
            Pipe.Send(server, DataSets.LargeHash(1_000_000));
            SnapshotUnderLoad(results, peer, server, "BGSAVE");
            server.Client.Must("CONFIG", "SET", "auto-aof-rewrite-percentage", "0", "appendonly", "yes");
            server.WaitForBackgroundWork();
            SnapshotUnderLoad(results, peer, server, "BGREWRITEAOF");
        }
    }

    public static void Collections(Results results)
    {
        const int Keys = 2_000_000;
        foreach (Peer peer in Peer.Among(Peer.Node, Peer.Redis))
        {
            using var directory = new TempDirectory();
            Save(results, peer, directory, null, ", small collections", DataSets.SmallCollections(Keys));
            using RunningServer server = Restart(results, peer, directory, ", small collections");
            DataSets.Check(server, Keys, DataSets.SmallCollections(Keys));
        }
    }

    private static void Save(
        Results results, Peer peer, TempDirectory directory, string? policy, string label, IEnumerable<string[]> data)
    {
        using RunningServer server = peer.Start(directory, policy, "--auto-aof-rewrite-percentage", "0");
        Pipe.Send(server, data);

        // The AOF's last sync would share the disk with the save.
        Thread.Sleep(2000);
        results.Add($"SAVE{label}", Unit.Seconds, peer, Watcher.Seconds(() => server.Client.Must("SAVE")));
    }

    private static RunningServer Restart(Results results, Peer peer, TempDirectory directory, string label)
    {
        RunningServer server = peer.Start(directory, null);
        results.Add($"Start from dump.rdb{label}", Unit.Seconds, peer, server.StartSeconds);
        results.Add($"Memory after loading{label}", Unit.Megabytes, peer, server.Megabytes);
        return server;
    }

    /// <summary>Snapshots follow each other for as long as the clients overwrite keys and fields.</summary>
    private static void SnapshotUnderLoad(Results results, Peer peer, RunningServer server, string command)
    {
        double before = server.Megabytes;
        (double worst, double peak) = Watcher.During(server, sampleMemory: true, () =>
        {
            Task load = Task.WhenAll(
                Task.Run(() => RedisBenchmark.Run(server, 4_000_000, "-t set -P 16 -c 40 -r 5000000")),
                Task.Run(() => RedisBenchmark.Run(server, 1_000_000, "-t hset -P 16 -c 10")));
            while (!load.IsCompleted)
            {
                server.Client.Must(command);
                server.WaitForBackgroundWork();
            }

            load.Wait();
        });
        results.Add($"Extra memory during {command}", Unit.Percent, peer, 100 * Math.Max(0, peak - before) / before);
        results.Add($"Worst reply during {command}", Unit.Milliseconds, peer, worst);
    }
}
