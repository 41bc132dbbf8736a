using System.Diagnostics;
using System.Runtime.CompilerServices;
using System.Text.Json;
using ActorKv.Cluster.Inspection;

namespace ActorKv.Cluster.Tests.Kit;

/// <summary>
/// Real processes that are all given the same line, with the AOF on. As a server, it is a client that follows redirections.
/// </summary>
internal sealed class TestCluster : IRespServer, IDisposable
{
    private const int Seeds = 3;

    private static readonly TimeSpan Limit = Wait.Limit * 1.5;

    public TestCluster(int size, int primaries, string[] more = null, Network network = null)
    {
        Network = network;
        string[] reach = network is null ? [] : ["--cluster-trusted-network", "yes", "--protected-mode", "no"];
        string[] Shared() =>
        [
            "--cluster-enabled", "yes", "--cluster-primaries", $"{primaries}", "--appendonly", "yes", "--save", "", .. reach,
            .. more ?? [],
            "--cluster-seeds", .. Nodes.Take(Seeds).Select(node => $"{node.Host}:{node.BusPort}"),
        ];
        Nodes = [.. Enumerable.Range(0, size).Select(index => new TestNode(index, network, Shared))];
    }

    public List<TestNode> Nodes { get; }

    public Network Network { get; }

    public bool IsSharded { get; private init; } = true;

    public IEnumerable<TestNode> Running => Nodes.Where(node => node.IsRunning);

    public TestNode Coordinator => this[Status().Nodes.Single(node => node.IsCoordinator)];

    public TestNode this[NodeStatus status] => Nodes.Single(node => node.Address == status.Address);

    /// <summary>Three nodes that clients see as standalone servers.</summary>
    public static TestCluster Unsharded(string[] more = null, Network network = null) =>
        new(3, primaries: 1, ["--cluster-sharded", "no", .. more ?? []], network) { IsSharded = false };

    /// <summary>Starts the nodes that are not running, and waits until each has its place.</summary>
    public TestCluster Start(int? count = null)
    {
        foreach (TestNode node in Nodes.Take(count ?? Nodes.Count).Where(node => !node.IsRunning))
            node.Start();
        AwaitRest();
        return this;
    }

    public void AwaitRest(IEnumerable<TestNode> among = null)
    {
        List<TestNode> nodes = [.. among ?? Running];
        bool IsRestful(ClusterStatus status) => status is { IsUp: true, IsAtRest: true }
            && status.Nodes.Where(node => node.State != "down")
                .Select(node => $"{node.Address} {node.State} {node.Keys is not null}").Order()
                .SequenceEqual(nodes.Select(node => $"{node.Address} up True").Order());
        Until(
            () => nodes.Select(node => node.Status()).ToList() is var all && all.TrueForAll(IsRestful)
                && all.DistinctBy(status => status.Epoch).Count() == 1);
    }

    public ClusterStatus Status()
    {
        ClusterStatus status = null;
        Until(
            () =>
                (status = Running.Select(node => node.Status())
                    .FirstOrDefault(each => each?.Nodes.Any(node => node.IsCoordinator) == true)) is not null);
        return status;
    }

    public List<TestNode> InRole(string role) =>
        [.. Status().Nodes.Where(node => node.Role == role && node.State != "down").Select(node => this[node])];

    public List<TestNode> ReplicasOf(TestNode primary)
    {
        IReadOnlyList<NodeStatus> all = Status().Nodes;
        int group = all.First(node => node.Address == primary.Address).Group;
        return [.. all.Where(node => node.Group == group && node.Role == "replica").Select(node => this[node])];
    }

    /// <summary>A hash tag whose slot a primary serves.</summary>
    public static string TagOf(TestNode primary)
    {
        string[] tags = [.. Enumerable.Range(0, 100).Select(number => $"{{{number}}}")];
        return tags.Zip(primary.Pipeline(tags.Select(tag => new[] { "EXISTS", tag }))).First(pair => !pair.Second.IsError).First;
    }

    /// <summary>Makes a node the primary of its group, by a planned handover.</summary>
    public TestNode Promote(TestNode node)
    {
        Until(() =>
        {
            if (!InRole("primary").Contains(node))
                node.TryCall("CLUSTER", "FAILOVER");
            AwaitRest();
            return InRole("primary").Contains(node);
        }, $"{node} is a primary");
        return node;
    }

    public IReadOnlyList<Reply> Pipeline(IEnumerable<string[]> commands) => Offer(
        commands, (node, left) => node.Pipeline(left),
        error => error.Split(' ')[0] is "MOVED" or "CLUSTERDOWN" or "READONLY" or "MASTERDOWN");

    /// <summary>For commands that may run twice: it tries again after any error, and after a broken connection.</summary>
    public IReadOnlyList<Reply> Insist(IEnumerable<string[]> commands) =>
        Offer(commands, (node, left) => node.TryPipeline(left) ?? [], _ => true);

    /// <summary>Sets so many keys to their own numbers, and waits for the replicas.</summary>
    public void Fill(int count)
    {
        Assert.All(Insist(Enumerable.Range(0, count).Select(i => new[] { "SET", $"key:{i}", $"{i}" })),
            reply => Assert.Equal("OK", reply.Text));
        foreach (TestNode primary in InRole("primary"))
            primary.Must("WAIT", ReplicasOf(primary).Count(replica => replica.IsRunning), 0);
    }

    public void AssertFilled(int count) => Assert.Equal(
        Enumerable.Range(0, count).Select(i => $"{i}"),
        Insist(Enumerable.Range(0, count).Select(i => new[] { "GET", $"key:{i}" })).Select(reply => reply.Text));

    public long CountKeys() => InRole("primary").Sum(primary => primary.Must("DBSIZE").Integer);

    /// <summary>Like <see cref="Wait.Until"/>, but it asks less often, and a failure shows every node's log.</summary>
    public void Until(Func<bool> condition, [CallerArgumentExpression(nameof(condition))] string what = "")
    {
        for (var clock = Stopwatch.StartNew(); !condition(); Thread.Sleep(50))
        {
            if (clock.Elapsed > Limit)
                throw new TimeoutException($"Never came true: {what}\n{Describe()}");
        }
    }

    public string Describe() => string.Concat(Nodes.Select(node =>
    {
        IEnumerable<string> lastLines = node.Output.Split('\n').TakeLast(20).Select(line => line[..Math.Min(line.Length, 250)]);
        string status = node.IsRunning ? JsonSerializer.Serialize(node.Status()) : "not running";
        return $"\n--- {node}\n{string.Join('\n', lastLines)}\n{status}\n";
    }));

    public void Dispose()
    {
        Nodes.ForEach(node => node.Dispose());
        Network?.Dispose();
    }

    /// <summary>A replica of an unsharded cluster redirects nobody, and would answer a read with what it has.</summary>
    private static bool IsWorthAsking(TestNode node) => node.TryCall("INFO", "replication", "cluster") is { IsError: false } info
        && (info.Text.Contains("cluster_enabled:1") || info.Text.Contains("role:master"));

    /// <summary>Offers each command to one node after another, until it gets a reply that is no reason to try again.</summary>
    private Reply[] Offer(
        IEnumerable<string[]> commands, Func<TestNode, IEnumerable<string[]>, IReadOnlyList<Reply>> send,
        Func<string, bool> isPassingError)
    {
        List<string[]> all = [.. commands];
        Reply[] replies = new Reply[all.Count];
        Until(() => Running.Where(IsWorthAsking).Any(node =>
        {
            List<int> left = [.. Enumerable.Range(0, all.Count).Where(at => replies[at] is null)];
            foreach ((int at, Reply reply) in left.Zip(send(node, left.Select(at => all[at]))))
                replies[at] = reply.IsError && isPassingError(reply.Text) ? null : reply;
            return !replies.Contains(null);
        }));
        return replies;
    }
}
