namespace ActorKv.Benchmarks;

/// <summary>Requests per second under redis-benchmark, with the AOF on.</summary>
internal static class ThroughputSuite
{
    public static void SetAndGet(Results results)
    {
        foreach (Peer peer in Peer.Among(Peer.Node, Peer.Redis, Peer.Garnet))
        {
            Session(peer, "everysec", server =>
            {
                results.Add(
                    "SET, everysec, 16 deep", peer, RedisBenchmark.Run(server, 2_000_000, "-t set -P 16", 2 * LimitFor(peer)));
                Quiesce(peer, server);
                results.Add("GET, 16 deep", peer, RedisBenchmark.Run(server, 2_000_000, "-t get -P 16", LimitFor(peer)));
                results.Add("SET, everysec, no pipeline", peer, RedisBenchmark.Run(server, 150_000, "-t set", LimitFor(peer)),
                    withLatency: true);
                results.Add(
                    "SET, everysec, 128 deep", peer, RedisBenchmark.Run(server, 3_000_000, "-t set -P 128", LimitFor(peer)));
                DataSets.Require(server.Client.Must("DBSIZE").Integer > 990_000, "the number of keys");
            });
            if (peer == Peer.Garnet)
                continue;

            Session(peer, "always", server =>
            {
                results.Add("SET, always, 16 deep", peer, RedisBenchmark.Run(server, 1_500_000, "-t set -P 16"));
                Quiesce(peer, server);
                results.Add("SET, always, no pipeline", peer, RedisBenchmark.Run(server, 100_000, "-t set"), withLatency: true);
            });
        }
    }

    public static void OtherCommands(Results results)
    {
        foreach (Peer peer in Peer.Among(Peer.Node, Peer.Redis))
        {
            Session(peer, "everysec", server =>
            {
                foreach (string command in (string[])["INCR", "LPUSH", "LPOP", "HSET", "SADD", "ZADD", "MSET"])
                {
                    int requests = command == "MSET" ? 200_000 : 1_000_000;
                    results.Add($"{command}, 16 deep", peer, RedisBenchmark.Run(server, requests, $"-t {command} -P 16"));
                    Quiesce(peer, server);
                }

                DataSets.Require(server.Client.Must("HLEN", "myhash").Integer > 600_000, "the size of the hash");
            });
        }
    }

    public static void Extremes(Results results)
    {
        foreach (Peer peer in Peer.Among(Peer.Node, Peer.Redis))
        {
            Session(peer, "everysec", server =>
            {
                results.Add("SET, 5,000 connections", peer, RedisBenchmark.Run(server, 150_000, "-t set -c 5000"));
                results.Add("SET, 1 MB values", peer, RedisBenchmark.Run(server, 1500, "-t set -d 1048576 -r 200"));
                Quiesce(peer, server);
                results.Add("GET, 1 MB values", peer, RedisBenchmark.Run(server, 3000, "-t get -r 200"));
            });
        }
    }

    public static void Cores(Results results)
    {
        foreach ((string cores, string label) in (ReadOnlySpan<(string, string)>)[("0", "1 core"), ("0,1", "2 cores")])
        {
            using var directory = new TempDirectory();
            using RunningServer server = Peer.Node.StartOn(cores, directory, "everysec");
            WarmUp(server);
            results.Add($"SET, 128 deep, {label}", Peer.Node, RedisBenchmark.Run(server, 3_000_000, "-t set -P 128"));
            server.Client.Must("CONFIG", "SET", "appendonly", "no");
            Pipe.Send(server, DataSets.Strings(5_000_000));
            results.Add($"SAVE, {label}", Unit.Seconds, Peer.Node, Watcher.Seconds(() => server.Client.Must("SAVE")));
            using var copy = TempDirectory.CopyOf(directory.Path);
            using RunningServer restarted = Peer.Node.StartOn(cores, copy, null);
            results.Add($"Start from dump.rdb, {label}", Unit.Seconds, Peer.Node, restarted.StartSeconds);
        }
    }

    /// <summary>Runs work on a fresh server, then kills it and checks that a restart has every key.</summary>
    private static void Session(Peer peer, string policy, Action<RunningServer> work)
    {
        using var directory = new TempDirectory();
        long keys;
        using (RunningServer server = peer.Start(directory, policy))
        {
            try
            {
                WarmUp(server);
                work(server);
            }
            catch (TimeoutException stall) when (peer == Peer.Garnet)
            {
                Console.Error.WriteLine($"Garnet stalled, so this repeat lacks its remaining samples: {stall.Message}");
                return;
            }

            Quiesce(peer, server);
            keys = server.Client.Must("DBSIZE").Integer;
        }

        // Garnet acknowledges before it writes, so a kill may rightly lose its last second.
        if (peer == Peer.Garnet)
            return;
        using RunningServer restarted = peer.Start(directory, policy);
        DataSets.Require(restarted.Client.Must("DBSIZE").Integer == keys, "the number of keys after a kill");
    }

    /// <summary>The same for every server; it gives the two on .NET time to compile.</summary>
    private static void WarmUp(RunningServer server) => RedisBenchmark.Run(server, 500_000, "-t set,get -P 16 -r 1000");

    /// <summary>Garnet sometimes stops answering under this load, so it is not given long.</summary>
    private static int LimitFor(Peer peer) => peer == Peer.Garnet ? 30 : 180;

    private static void Quiesce(Peer peer, RunningServer server)
    {
        if (peer != Peer.Garnet)
            server.WaitForBackgroundWork();
    }
}
