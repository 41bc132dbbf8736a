using System.Text.Json.Nodes;

namespace ActorKv.Cluster.Tests.Processes;

public sealed class MonitoringTests
{
    [Fact]
    public void Status_follows_a_group_as_it_loses_a_replica_and_then_its_majority()
    {
        using var cluster = new TestCluster(3, primaries: 1);
        using var http = new HttpClient(new SocketsHttpHandler { UseProxy = false });
        Dictionary<TestNode, int> ports = cluster.Nodes.ToDictionary(node => node, _ => ServerProcess.FreePort());
        cluster.Nodes.ForEach(node => node.OwnArgs = ["--http-port", $"{ports[node]}"]);
        cluster.Start();
        TestNode primary = Assert.Single(cluster.InRole("primary"));
        List<TestNode> replicas = cluster.ReplicasOf(primary);

        cluster.Until(() => Summary(primary) == "safe primary  online,online");
        cluster.Until(() => Summary(replicas[0]) == "safe replica up ");
        Assert.Matches(@"(?m)^actorkv_replication_role\S*role=""primary""\S* 1", Get(primary, "metrics"));
        replicas[1].Kill();
        cluster.Until(() => Summary(primary) == "exposed primary  online,lost");
        Assert.Equal(replicas[1].Address, (string)Status(primary)["replication"]["replicas"][1]["address"]);
        primary.Kill();
        cluster.Until(() => Summary(replicas[0]) == "failing replica down ");

        JsonNode Status(TestNode node) => JsonNode.Parse(Get(node, "status.json"));

        string Get(TestNode node, string path)
        {
            using var request = new HttpRequestMessage(HttpMethod.Get, $"http://127.0.0.1:{ports[node]}/{path}");
            using HttpResponseMessage response = http.Send(request);
            using var body = new StreamReader(response.Content.ReadAsStream());
            return body.ReadToEnd();
        }

        string Summary(TestNode node)
        {
            JsonNode status = Status(node), replication = status["replication"];
            string states = string.Join(',', replication["replicas"].AsArray().Select(replica => replica["state"]));
            return $"{status["level"]} {replication["role"]} {replication["link"]} {states}";
        }
    }
}
