using ActorKv.Benchmarks;

(string Name, bool IsDefault, string About, Action<Results> Run)[] suites =
[
    ("throughput", true, "SET and GET with the AOF on, against Redis and Garnet", ThroughputSuite.SetAndGet),
    ("commands", true, "other write commands, against Redis", ThroughputSuite.OtherCommands),
    ("restart", true, "save, start-up and memory with 5 million keys; snapshots under load", RestartSuite.Strings),
    ("idle", true, "an empty start, and CPU with no clients", LimitsSuite.Idle),
    ("collections", false, "save, start-up and memory with small collections", RestartSuite.Collections),
    ("scale", false, "2 million against 20 million keys", LimitsSuite.Scale),
    ("extremes", false, "1 MB values, and 5,000 connections", ThroughputSuite.Extremes),
    ("cores", false, "the node held to one core against two", ThroughputSuite.Cores),
    ("grpc", false, "unary and streamed SET over gRPC, beside RESP", GrpcSuite.Run),
    ("metrics", false, "SET without http-port, and with it scraped every second", OverheadSuite.Metrics),
    ("replication", false, "a full sync of 5 million keys, and what a replica costs its primary", ReplicationSuite.Run),
    ("cluster", false, "a node on its own against the same node in a cluster", OverheadSuite.Cluster),
    ("proxy", false, "a replica's proxy port against the primary's own port", ProxySuite.Run),
    ("churn", false, "ten minutes of changing sizes, expiry and rewrites; one run", LimitsSuite.Churn),
];

List<string> names = [.. args];
string? Option(string name)
{
    int at = names.IndexOf(name);
    if (at < 0 || at + 1 == names.Count)
        return null;
    string value = names[at + 1];
    names.RemoveRange(at, 2);
    return value;
}

int repeats = int.Parse(Option("--repeats") ?? "3");
string? chart = Option("--chart");
Peer.Chosen = Option("--peers")?.Split(',');
if (names.Except(suites.Select(suite => suite.Name)).Any())
{
    Console.WriteLine(
        "usage: tests/bench [SUITE ...] [--repeats N] [--peers ActorKv,Redis,Garnet] [--chart FILE.svg]\n\nSuites (* "
        + "by default):");
    foreach (var suite in suites)
        Console.WriteLine($"  {suite.Name + (suite.IsDefault ? " *" : ""),-14}{suite.About}");
    return names.Contains("--help") ? 0 : 2;
}

var results = new Results();
foreach (var suite in suites.Where(suite => names.Count == 0 ? suite.IsDefault : names.Contains(suite.Name)))
{
    // Each repeat goes through all the servers, so that a slow minute on the machine hits them alike.
    for (int repeat = 0; repeat < (suite.Name == "churn" ? 1 : repeats); repeat++)
        suite.Run(results);
}

Console.WriteLine(results.ToMarkdown());
if (chart is not null)
    File.WriteAllText(chart, Chart.Draw(results));
return 0;
