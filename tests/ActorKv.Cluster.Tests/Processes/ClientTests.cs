using ActorKv.EndToEnd.Tests.Applications;
using StackExchange.Redis;

namespace ActorKv.Cluster.Tests.Processes;

/// <summary>Three primaries with a replica each. Only the first node has a gRPC port and an HTTP port.</summary>
public sealed class SharedCluster : IDisposable
{
    public SharedCluster()
    {
        Cluster.Nodes[0].OwnArgs = ["--grpc-port", $"{GrpcPort}", "--http-port", $"{HttpPort}"];
        try
        {
            Cluster.Start();
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public int GrpcPort { get; } = ServerProcess.FreePort();

    public int HttpPort { get; } = ServerProcess.FreePort();

    internal TestCluster Cluster { get; } = new(6, primaries: 3, ["--user", "reader", "on", ">secret", "~*", "+get", "+incrby"]);

    public void Dispose() => Cluster.Dispose();
}

[CollectionDefinition(nameof(SharedCluster))]
public sealed class SharedClusterUsers : ICollectionFixture<SharedCluster>;

[Collection(nameof(SharedCluster))]
public sealed class ClientTests
{
    private readonly SharedCluster _shared;
    private readonly TestCluster _cluster;
    private readonly TestNode _primary;
    private readonly TestNode _other;
    private readonly string _here;
    private readonly string _there;

    public ClientTests(SharedCluster shared)
    {
        (_shared, _cluster) = (shared, shared.Cluster);
        _cluster.AwaitRest();
        List<TestNode> primaries = _cluster.InRole("primary");
        (_primary, _other, _here, _there) =
            (primaries[0], primaries[1], TestCluster.TagOf(primaries[0]), TestCluster.TagOf(primaries[1]));
        primaries.ForEach(primary => primary.Must("FLUSHALL"));
    }

    private string MovedThere => $"MOVED {_primary.Must("CLUSTER", "KEYSLOT", _there).Text} {_other.Address}";

    [Fact]
    public void Every_node_shows_the_same_even_map()
    {
        Reply slots = _primary.Must("CLUSTER", "SLOTS");
        Assert.Equal(
            ["0-5460", "5461-10922", "10923-16383"], slots.Items.Select(range => $"{range.Items[0].Text}-{range.Items[1].Text}"));
        Assert.Equal(_cluster.Nodes.Select(node => node.Port).Order(),
            slots.Items.SelectMany(range => range.Items.Skip(2)).Select(server => (int)server.Items[1].Integer).Order());
        Assert.All(_cluster.Nodes, node =>
        {
            Assert.Equal(slots, node.Must("CLUSTER", "SLOTS"));
            Assert.Matches("(?s)cluster_state:ok.*slots_ok:16384.*known_nodes:6.*size:3", node.Must("CLUSTER", "INFO").Text);
            Assert.Matches(
                $@"(?m)^{node.Must("CLUSTER", "MYID").Text} {node.Address}@{node.BusPort} myself,(master -|slave \w{{40}}) ",
                node.Must("CLUSTER", "NODES").Text);
            Assert.Equal(("1", "cluster"), (node.Info()["cluster_enabled"], node.Info()["redis_mode"]));
        });
        Assert.All(_primary.Must("CLUSTER", "SHARDS").Items,
            shard => Assert.Matches(@"\$master.*\$online.*\$replica.*\$online", $"{shard}"));
        Assert.Single(_primary.Must("CLUSTER", "REPLICAS", _other.Must("CLUSTER", "MYID").Text).Items);
    }

    [Fact]
    public void Keys_of_other_slots_are_refused_in_Redis_words()
    {
        const string CrossSlot = "CROSSSLOT Keys in request don't hash to the same slot";
        string near = Enumerable.Range(0, 100).Select(i => $"near{i}").First(key => !_primary.Call("GET", key).IsError);
        using RespConnection client = _primary.Connect();
        string[] Run(string commands) =>
            [.. client.Pipeline(commands.Split("; ").Select(command => command.Split(' '))).Select(reply => reply.Text)];

        Assert.Equal(
            [MovedThere, CrossSlot, "OK", "OK"], Run($"GET {_there}; MGET {_here} {near}; MSET {_here}a 1 {_here}b 2; ASKING"));
        Assert.Equal(
            ["OK", "QUEUED", "QUEUED", CrossSlot, "0"], Run($"MULTI; SET {_here} 1; SET {near} 1; EXEC; EXISTS {_here}"));
        Assert.Equal(["OK", MovedThere, "EXECABORT Transaction discarded because of previous errors."],
            Run($"MULTI; SET {_there} 1; EXEC"));
        Assert.All(Run($"SELECT 1; MOVE {_here}a 1; SWAPDB 0 1; COPY {_here}a {_here}c DB 1; REPLICAOF NO ONE"),
            text => Assert.Contains("not allowed in cluster mode", text));
        Assert.Contains("may be in different slots", client.Call("SORT", _here, "BY", "weight*").Text);
        Assert.Empty(client.Must("SORT", _here, "BY", $"{_here}*", "GET", "#").Items);

        const string Get = "return redis.call('GET', ARGV[1])";
        Assert.Contains("non local key", client.Call("EVAL", Get, 0, _there).Text);
        Assert.False(client.Call("EVAL", Get, 1, _here, near).IsError);
        Assert.Contains("do not hash to the same slot", client.Call("EVAL", $"#!lua\n{Get}", 1, _here, near).Text);
        Assert.Contains("'no-cluster' flag", client.Call("EVAL", "#!lua flags=no-cluster\nreturn 1", 0).Text);
    }

    [Fact]
    public void A_slots_keys_are_counted_and_listed()
    {
        _cluster.Fill(10_000);
        _primary.Must("MSET", $"{_here}a", 1, $"{_here}b", 2);
        string slot = _primary.Must("CLUSTER", "KEYSLOT", _here).Text;
        string[] all = [.. _primary.Must("KEYS", "*").Texts
            .Where(key => $"{Commands.Routing.HashSlot.Of(System.Text.Encoding.ASCII.GetBytes(key))}" == slot).Order()];
        Assert.Equal(all.Length, _primary.Must("CLUSTER", "COUNTKEYSINSLOT", slot).Integer);
        Assert.Equal(all, _primary.Must("CLUSTER", "GETKEYSINSLOT", slot, 100).Texts.Order());
        Assert.Single(_primary.Must("CLUSTER", "GETKEYSINSLOT", slot, 1).Items);
        Assert.Equal("ERR Invalid slot", _primary.Call("CLUSTER", "COUNTKEYSINSLOT", 16384).Text);
    }

    [Fact]
    public void A_replica_reads_after_READONLY_and_never_writes()
    {
        _other.Pipeline([["SET", _there, "value"], ["WAIT", "1", "0"]]);
        Assert.Equal(
            [MovedThere, "OK", "value", MovedThere, "OK", MovedThere],
            _cluster.ReplicasOf(_other)[0]
                .Pipeline([["GET", _there], ["READONLY"], ["GET", _there], ["DEL", _there], ["READWRITE"], ["GET", _there]])
                .Select(reply => reply.Text));
    }

    [Fact]
    public void A_message_reaches_every_node_once_and_in_order()
    {
        List<RespConnection> listeners = [.. _cluster.Nodes.Select(node => node.Connect())];
        listeners.ForEach(listener => listener.Must("SUBSCRIBE", "news"));
        string[] messages = ["first", new string('x', 300_000), "last"];
        _primary.Pipeline(messages.Select(message => new[] { "PUBLISH", "news", message }));
        foreach (RespConnection listener in listeners)
        {
            Assert.Equal(messages, messages.Select(_ => listener.Read().Texts[2]).ToArray());
            Assert.Equal("pong", listener.Call("PING").Texts[0]);
            listener.Dispose();
        }

        Assert.Equal(MovedThere, _primary.Call("SSUBSCRIBE", _there).Text);
        using RespConnection onReplica = _cluster.ReplicasOf(_other)[0].Connect();
        onReplica.Must("SSUBSCRIBE", _there);
        _cluster.Must("SPUBLISH", _there, "sharded");
        Assert.Equal(["smessage", _there, "sharded"], onReplica.Read().Texts);
    }

    [Fact]
    public void Redis_tools_work_unchanged()
    {
        Assert.Equal("OK", Output($"redis-cli -c -p {_primary.Port} set '{_there}' 1"));
        Assert.Matches(@"(?s)All nodes agree about slots configuration.*All 16384 slots covered",
            Output($"redis-cli --cluster check {_primary.Address}"));
        Assert.DoesNotContain("rror", Output($"redis-benchmark --cluster -p {_primary.Port} -t set,get -n 3000 -r 500 -c 6 -q"));
        Assert.All(_cluster.InRole("primary"), primary => Assert.True(primary.Must("DBSIZE").Integer > 100));
    }

    [Fact]
    public void StackExchange_Redis_works_unchanged()
    {
        using var client = ConnectionMultiplexer.Connect(_primary.Address);
        IDatabase data = client.GetDatabase();
        Assert.All(Enumerable.Range(0, 100), i => Assert.True(data.StringSet($"key:{i}", i)));
        _cluster.AssertFilled(100);
        Assert.Equal(3, client.GetServers().Count(server => server is { ServerType: ServerType.Cluster, IsReplica: false }));
    }

    [SkippableFact]
    public void Ioredis_works_unchanged() =>
        Assert.Equal("passed", Output($"{Application.JavaScript("ioredis-cluster.js", "ioredis")} {_primary.Port}"));

    [SkippableFact]
    public void Redis_py_works_unchanged() =>
        Assert.Equal("passed", Output($"{Application.Python("redis_py_cluster.py", "redis")} {_primary.Port}"));

    [Fact]
    public async Task The_tool_the_metrics_and_the_status_page_show_the_cluster()
    {
        string table = Output($"{ServerProcess.ActorKvProgram} cluster status --port {_primary.Port}");
        Assert.Matches(
            $@"(?s)^The cluster is up.*{_primary.Address} +1 +primary +up.* 5461 .*replica +up.* log, everysec", table);

        using var http = new HttpClient(new SocketsHttpHandler { UseProxy = false })
        {
            BaseAddress = new Uri($"http://127.0.0.1:{_shared.HttpPort}"),
        };
        string metrics = await http.GetStringAsync("metrics");
        Assert.Matches(@"(?m)^actorkv_cluster_up\S* 1", metrics);
        Assert.Matches(@"(?m)^actorkv_cluster_nodes\S*state=""up""\S* 6", metrics);
        Assert.Matches($@"Up at epoch \d+.*{_other.Address}[^""]*"",""2"",""primary"",""up"",""5462""",
            await http.GetStringAsync("status.json"));
    }

    [Fact]
    public void Requests_that_cannot_be_met_say_why()
    {
        Assert.Equal(
            "ERR 7 primaries need 7 nodes, and 6 are up. Start more nodes first", _primary.Call("CLUSTER", "SCALE", 7).Text);
        Assert.Equal("ERR Unknown node nobody", _primary.Call("CLUSTER", "REMOVE", "nobody").Text);
        Assert.Equal("ERR You should send CLUSTER FAILOVER to a replica", _primary.Call("CLUSTER", "FAILOVER").Text);
    }

    [Fact]
    public void Failover_on_request_loses_no_write_and_needs_no_full_sync()
    {
        (TestNode replica, string fullSyncs) =
            (_cluster.ReplicasOf(_other)[0], _cluster.ReplicasOf(_other)[0].Info()["sync_full"]);
        using var writers = new Writers(_cluster);
        using RespConnection blocked = _other.Connect();
        blocked.Send("BLPOP", _there, 0);
        _cluster.Until(() => _other.Info()["blocked_clients"] != "0");

        replica.Must("CLUSTER", "FAILOVER");
        Assert.EndsWith(replica.Address, blocked.Read().Text);
        _cluster.AwaitRest();
        writers.CheckNoneLost();
        Assert.Equal([_other], _cluster.ReplicasOf(replica));
        Assert.Equal(fullSyncs, replica.Info()["sync_full"]);
    }

    private static string Output(string script)
    {
        (int exitCode, string output) = Shell.Run(script);
        Assert.True(exitCode == 0, output);
        return output;
    }
}
