using System.Net;
using System.Net.Sockets;

namespace ActorKv.Cluster.Tests.Kit;

internal sealed record GatewayPorts(int Sentinel, int Proxy, int Http, int Grpc, int Tls);

/// <summary>An unsharded cluster whose nodes have every way to find the primary.</summary>
internal sealed class GatewayCluster : IDisposable
{
    private readonly Dictionary<TestNode, GatewayPorts> _ports = [];

    /// <param name="certificates">With these, the nodes have TLS ports and use them among themselves.</param>
    public GatewayCluster(string[] more = null, Network network = null, TestCertificates certificates = null)
    {
        Cluster = TestCluster.Unsharded(more, network);
        foreach (TestNode node in Nodes)
        {
            Func<int> free = ServerProcess.FreePort;
            GatewayPorts ports = _ports[node] = new GatewayPorts(free(), free(), free(), free(), free());
            node.OwnArgs = RespServerExtensions.Words(
                "--sentinel-port", ports.Sentinel, "--cluster-proxy-port", ports.Proxy, "--http-port", ports.Http,
                "--grpc-port", ports.Grpc, "--unixsocket", node.Home["socket"],
                certificates is null ? [] : new object[] { "--tls-port", ports.Tls, "--tls-replication", "yes" },
                certificates?.ServerFlags ?? []);
        }
    }

    public TestCluster Cluster { get; }

    public List<TestNode> Nodes => Cluster.Nodes;

    public GatewayPorts this[TestNode node] => _ports[node];

    /// <summary>Reads whatever is left. It fails if the server keeps the connection open.</summary>
    public static List<Reply> ReadToEnd(Func<Reply> read)
    {
        List<Reply> replies = [];
        try
        {
            while (true)
                replies.Add(read());
        }
        catch (IOException error) when (error.InnerException is not SocketException { SocketErrorCode: SocketError.TimedOut })
        {
            return replies;
        }
    }

    /// <summary>Starts the nodes that are not running, and gives the primary and the replicas once all are at rest.</summary>
    public (TestNode Primary, TestNode Replica, TestNode Other) Settle()
    {
        TestNode primary = Assert.Single(Cluster.Start().InRole("primary"));
        List<TestNode> replicas = Cluster.ReplicasOf(primary);
        return (primary, replicas[0], replicas[1]);
    }

    public RespConnection Sentinel(TestNode node) => Connect(node, this[node].Sentinel);

    public RespConnection Proxy(TestNode node) => Connect(node, this[node].Proxy);

    public RespConnection Connect(TestNode node, int port) =>
        new(NewSocket(), new IPEndPoint(IPAddress.Parse(node.Host), port));

    /// <summary>The status and the body.</summary>
    public (int Status, string Body) Get(TestNode node, string path)
    {
        using RespConnection connection = Connect(node, this[node].Http);
        connection.Socket.Send(System.Text.Encoding.ASCII.GetBytes($"GET {path} HTTP/1.0\r\n\r\n"));
        using var response = new StreamReader(new NetworkStream(connection.Socket));
        string[] parts = response.ReadToEnd().Split("\r\n\r\n", 2);
        return (int.Parse(parts[0].Split(' ')[1]), parts[1].Trim());
    }

    public void Dispose() => Cluster.Dispose();

    private Socket NewSocket() =>
        Cluster.Network?.NewSocket() ?? new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
}

/// <summary>One cluster for many tests, which may leave any node as the primary, or dead.</summary>
[CollectionDefinition(nameof(SharedGateways))]
public sealed class SharedGateways : ICollectionFixture<SharedGateways>, IDisposable
{
    internal GatewayCluster Gateways { get; } = new(
    [
        "--cluster-sync-replicas", "1", "--enable-debug-command", "local",
        "--user", "worker", "on", ">secret", "~job:*", "+@all", "-@dangerous",
    ]);

    public void Dispose() => Gateways.Dispose();
}
