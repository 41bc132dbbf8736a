using System.Net.NetworkInformation;
using ActorKv.Cluster.Agreement;

namespace ActorKv.Cluster.Tests.Processes;

public sealed class StartUpTests : IDisposable
{
    private readonly TempDirectory _home = new();
    private readonly int _busPort = ServerProcess.FreePort();

    private string[] Alone =>
        ["--cluster-enabled", "yes", "--cluster-primaries", "1", "--cluster-port", $"{_busPort}", "--cluster-seeds",
            $"localhost:{_busPort}"];

    public void Dispose() => _home.Dispose();

    [Fact]
    public void A_node_on_its_own_loads_none_of_the_clusters_libraries_and_answers_as_Redis_does()
    {
        using var node = ServerProcess.ActorKv(_home.Path);
        using RespConnection client = node.Connect();
        Assert.All(["CLUSTER INFO", "READONLY", "ASKING"],
            command => Assert.Equal("ERR This instance has cluster support disabled", client.Call(command.Split(' ')).Text));
        client.Must("SET", "key", "value");
        Assert.DoesNotMatch(
            @"Akka\.(Cluster|Remote|Persistence|DistributedData)|DotNetty|Protobuf", File.ReadAllText($"/proc/{node.Id}/maps"));
    }

    /// <summary>
    /// The seed wakes to a connection that has been given up and to its successor, which Akka may leave unread.
    /// </summary>
    [Fact]
    public void A_node_joins_a_seed_that_stalled_during_their_first_handshake()
    {
        using var cluster = new TestCluster(2, primaries: 1);
        (TestNode seed, TestNode other) = (cluster.Nodes[0], cluster.Nodes[1]);
        seed.Start();
        cluster.Until(() => seed.Output.Contains("The cluster port is"));
        seed.Process.Signal("STOP");
        other.Start();
        cluster.Until(() => IPGlobalProperties.GetIPGlobalProperties().GetActiveTcpConnections()
            .Where(connection => connection.LocalEndPoint.Port == seed.BusPort).Select(connection => connection.State).ToList()
            is var states && states.Contains(TcpState.CloseWait) && states.Contains(TcpState.Established));
        seed.Process.Signal("CONT");

        cluster.AwaitRest();
        Assert.Single(cluster.InRole("replica"));
        Assert.DoesNotContain("cut off", other.Output);
    }

    [SkippableFact]
    public void The_cluster_port_does_not_leave_loopback_unasked()
    {
        Skip.IfNot(Network.IsAvailable, "Needs root, iproute2 and nftables.");
        using var cluster = new TestCluster(1, primaries: 1, ["--cluster-trusted-network", "no"], new Network(1));
        cluster.Nodes[0].Start();
        Assert.Equal(1, cluster.Nodes[0].Process.WaitForExit());
        Assert.Contains("Set tls-cluster yes, or cluster-trusted-network yes", cluster.Nodes[0].Output);
    }

    [SkippableFact]
    public void A_node_that_its_seeds_could_not_reach_does_not_start()
    {
        Skip.IfNot(Network.IsAvailable, "Needs root, iproute2 and nftables.");
        using var cluster = new TestCluster(2, primaries: 1, network: new Network(2));
        cluster.Nodes[1].OwnArgs = ["--bind", "127.0.0.1"];
        cluster.Nodes[1].Start();
        Assert.Equal(1, cluster.Nodes[1].Process.WaitForExit());
        Assert.Contains("can't reach this node at 127.0.0.1", cluster.Nodes[1].Output);
    }

    [Fact]
    public void A_damaged_record_stops_the_start_and_is_left_as_it_is()
    {
        byte[] bytes = File.ReadAllBytes(Repository.Fixture("cluster-1", RecordFile.Name));
        bytes[40] ^= 1;
        File.WriteAllBytes(_home[RecordFile.Name], bytes);
        Assert.Contains("actorkv.cluster is damaged", Refusal());
        Assert.Equal(bytes, File.ReadAllBytes(_home[RecordFile.Name]));
    }

    [Fact]
    public void Keys_outside_database_0_stop_the_start()
    {
        using (var node = ServerProcess.ActorKv(_home.Path))
        using (RespConnection client = node.Connect())
            client.Pipeline([["SELECT", "3"], ["SET", "key", "value"], ["SAVE"]]);
        Assert.Contains("has keys in database 3", Refusal());
    }

    [Fact]
    public void A_directory_of_the_first_format_serves_again_at_a_new_address()
    {
        using var copy = TempDirectory.CopyOf(Repository.Fixture("cluster-1"));
        using var node = ServerProcess.ActorKv(copy.Path, [.. Alone, "--appendonly", "yes"]);
        using RespConnection client = node.Connect();
        Wait.Until(() => client.Call("GET", "key").Text == "value");
        Assert.Equal(File.ReadAllText(copy["id"]).Trim(), client.Must("CLUSTER", "MYID").Text);
        Assert.Contains($":{node.Port}@{_busPort} myself,master", client.Must("CLUSTER", "NODES").Text);
    }

    private string Refusal()
    {
        using var node = ServerProcess.Launch(ServerProcess.ActorKvProgram, _home.Path, Alone);
        Assert.Equal(1, node.WaitForExit());
        return node.Output;
    }
}
