namespace ActorKv.Benchmarks;

/// <summary>What telemetry costs: the same load without <c>http-port</c>, and with it scraped every second.</summary>
internal static class MetricsSuite
{
    public static void Run(Results results)
    {
        Measure(results, "metrics off", httpPort: 0);
        Measure(results, "scraped", ServerProcess.FreePort());
    }

    private static void Measure(Results results, string label, int httpPort)
    {
        using var directory = new TempDirectory();
        using RunningServer server = Peer.Node.Start(directory, "everysec", "--http-port", $"{httpPort}");
        using var ticks = new PeriodicTimer(TimeSpan.FromSeconds(1));
        Task<string>? scraping = httpPort == 0 ? null : Scrape(httpPort, ticks);
        RedisBenchmark.Run(server, 1_000_000, "-t set -P 16 -r 1000");
        results.Add($"SET, 16 deep, {label}", Peer.Node, RedisBenchmark.Run(server, 2_000_000, "-t set -P 16"));
        server.WaitForBackgroundWork();
        results.Add($"SET, 128 deep, {label}", Peer.Node, RedisBenchmark.Run(server, 3_000_000, "-t set -P 128"));
        ticks.Dispose();
        DataSets.Require(scraping?.Result.Contains("command=\"set\"", StringComparison.Ordinal) ?? true, "the last scrape");
    }

    private static async Task<string> Scrape(int port, PeriodicTimer ticks)
    {
        using var http = new HttpClient(new SocketsHttpHandler { UseProxy = false });
        string latest;

        // The first scrape compiles code, so it belongs in the warm-up.
        do
            latest = await http.GetStringAsync($"http://127.0.0.1:{port}/metrics");
        while (await ticks.WaitForNextTickAsync());
        return latest;
    }
}
