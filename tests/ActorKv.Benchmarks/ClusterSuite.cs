namespace ActorKv.Benchmarks;

/// <summary>What a node pays for being in a cluster. It has every slot, so the load is the same as on a node on its own.</summary>
internal static class ClusterSuite
{
    public static void Run(Results results)
    {
        int port = ServerProcess.FreePort();
        Measure(results, "on its own");
        Measure(results, "in a cluster", "--cluster-enabled", "yes", "--cluster-primaries", "1", "--cluster-port", $"{port}", "--cluster-seeds", $"127.0.0.1:{port}");
    }

    private static void Measure(Results results, string label, params string[] settings)
    {
        using var directory = new TempDirectory();
        using RunningServer server = Peer.Node.Start(directory, "everysec", settings);
        Wait.Until(() => !server.Client.Call("GET", "key").IsError);
        RedisBenchmark.Run(server, 1_000_000, "-t set,get -P 16 -r 1000");
        foreach ((string name, int requests, string options) in (ReadOnlySpan<(string, int, string)>)[
            ("SET, 16 deep", 2_000_000, "-t set -P 16"), ("GET, 16 deep", 2_000_000, "-t get -P 16"), ("SET, 128 deep", 3_000_000, "-t set -P 128")])
        {
            results.Add($"{name}, {label}", Peer.Node, RedisBenchmark.Run(server, requests, options));
            server.WaitForBackgroundWork();
        }

        DataSets.Require(server.Client.Must("DBSIZE").Integer > 990_000, "the number of keys");
    }
}
