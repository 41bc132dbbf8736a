namespace ActorKv.Benchmarks;

/// <summary>A replica's proxy port against the primary's own port, in one unsharded cluster. They take short turns.</summary>
internal static class ProxySuite
{
    private const int Turns = 2;

    private static readonly (string Name, int Requests, string Options)[] Loads =
    [
        ("GET", 150_000, "-t get"), ("SET", 100_000, "-t set"),
        ("GET, 16 deep", 1_000_000, "-t get -P 16"), ("SET, 16 deep", 500_000, "-t set -P 16"),
    ];

    public static void Run(Results results)
    {
        int[] buses = [ServerProcess.FreePort(), ServerProcess.FreePort(), ServerProcess.FreePort()];
        int[] proxies = [ServerProcess.FreePort(), ServerProcess.FreePort(), ServerProcess.FreePort()];
        RunningServer Start(TempDirectory home, int node) => Peer.Node.Start(home, "everysec",
        [
            "--auto-aof-rewrite-percentage", "0", "--cluster-enabled", "yes", "--cluster-sharded", "no",
            "--cluster-port", $"{buses[node]}", "--cluster-proxy-port", $"{proxies[node]}",
            "--cluster-seeds", .. buses.Select(port => $"127.0.0.1:{port}"),
        ]);
        using TempDirectory firstHome = new(), secondHome = new(), thirdHome = new();
        using RunningServer first = Start(firstHome, 0), second = Start(secondHome, 1), third = Start(thirdHome, 2);
        RunningServer[] nodes = [first, second, third];
        static bool IsFollowing(RunningServer node) =>
            node.Client.Info("replication").GetValueOrDefault("master_link_status") == "up";
        Wait.Until(() => nodes.Count(IsFollowing) == 2);
        RunningServer primary = nodes.Single(node => !IsFollowing(node));
        Compare(results, primary, proxies[Array.FindIndex(nodes, IsFollowing)]);
    }

    private static void Compare(Results results, RunningServer primary, int proxy)
    {
        (string Label, int Port)[] pair = [("direct", primary.Port), ("proxied", proxy)];
        foreach ((_, int port) in pair)
            RedisBenchmark.Run(primary, 300_000, $"-t set,get -P 16 -r 100000 -p {port}");
        for (int turn = 0; turn < Turns; turn++, Array.Reverse(pair))
        {
            foreach ((string name, int requests, string options) in Loads)
            {
                Dictionary<int, double> rates = [];
                foreach ((string label, int port) in pair)
                {
                    LoadFigures figures = RedisBenchmark.Run(primary, requests, $"{options} -r 100000 -p {port}");
                    results.Add($"{name}, {label}", Peer.Node, figures);
                    rates[port] = figures.PerSecond;
                    DataSets.Require(primary.Client.Must("WAIT", 2, 30_000).Integer == 2, "the replicas");
                }

                results.Add($"{name}, proxied: rate kept in each turn", Unit.Percent, Peer.Node,
                    100 * rates[proxy] / rates[primary.Port]);
            }
        }
    }
}
