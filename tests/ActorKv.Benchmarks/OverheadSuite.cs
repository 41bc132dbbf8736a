namespace ActorKv.Benchmarks;

/// <summary>
/// What a feature costs a node. The machine's speed drifts by more than that, so a node with it and one without are up
/// together, and take short turns under the load.
/// </summary>
internal static class OverheadSuite
{
    private const int Turns = 4;

    private static readonly (string Name, int Requests, string Options)[] Loads =
        [("SET, 16 deep", 1_000_000, "-t set -P 16"), ("GET, 16 deep", 1_000_000, "-t get -P 16"), ("SET, 128 deep", 2_000_000,
            "-t set -P 128")];

    /// <summary>The node has every slot, so the load is the same.</summary>
    public static void Cluster(Results results)
    {
        int port = ServerProcess.FreePort();
        Compare(
            results, ("on its own", "in a cluster"),
            ["--cluster-enabled", "yes", "--cluster-primaries", "1", "--cluster-port", $"{port}", "--cluster-seeds",
                $"127.0.0.1:{port}"],
            alongside: _ => Task.CompletedTask);
    }

    public static void Metrics(Results results)
    {
        int port = ServerProcess.FreePort();
        Compare(results, ("metrics off", "scraped"), ["--http-port", $"{port}"], ticks => Scrape(port, ticks));
    }

    private static void Compare(
        Results results, (string Without, string With) labels, string[] feature, Func<PeriodicTimer, Task> alongside)
    {
        // Rewrites would fall into some turns and not others.
        string[] steady = ["--auto-aof-rewrite-percentage", "0"];
        using TempDirectory plainHome = new(), featuredHome = new();
        using RunningServer plain = Peer.Node.Start(plainHome, "everysec", steady);
        using RunningServer featured = Peer.Node.Start(featuredHome, "everysec", [.. steady, .. feature]);
        using var ticks = new PeriodicTimer(TimeSpan.FromSeconds(1));
        Task work = alongside(ticks);
        Wait.Until(() => !featured.Client.Call("GET", "key").IsError);

        (string Label, RunningServer Server)[] pair = [(labels.Without, plain), (labels.With, featured)];
        foreach ((_, RunningServer server) in pair)
            RedisBenchmark.Run(server, 2_000_000, "-t set,get -P 16");
        for (int turn = 0; turn < Turns; turn++, Array.Reverse(pair))
        {
            foreach ((string name, int requests, string options) in Loads)
            {
                Dictionary<RunningServer, double> rates = [];
                foreach ((string label, RunningServer server) in pair)
                {
                    LoadFigures figures = RedisBenchmark.Run(server, requests, options);
                    results.Add($"{name}, {label}", Peer.Node, figures);
                    rates[server] = figures.PerSecond;
                    server.Client.Must("WAITAOF", 1, 0, 0);
                }

                results.Add($"{name}, {labels.With}: rate kept in each turn", Unit.Percent, Peer.Node,
                    100 * rates[featured] / rates[plain]);
            }
        }

        ticks.Dispose();
        work.Wait();
        DataSets.Require(pair.All(side => side.Server.Client.Must("DBSIZE").Integer > 990_000), "the number of keys");
    }

    private static async Task Scrape(int port, PeriodicTimer ticks)
    {
        using var http = new HttpClient(new SocketsHttpHandler { UseProxy = false });
        string latest = "";
        while (await ticks.WaitForNextTickAsync())
            latest = await http.GetStringAsync($"http://127.0.0.1:{port}/metrics");
        DataSets.Require(latest.Contains("command=\"set\"", StringComparison.Ordinal), "the last scrape");
    }
}
