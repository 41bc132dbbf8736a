namespace ActorKv.Cluster.Tests.Processes;

[Collection(nameof(SharedGateways))]
public sealed class SentinelTests(SharedGateways shared)
{
    private const string Name = "mymaster";

    private readonly GatewayCluster _gateways = shared.Gateways;

    /// <summary>Two real Sentinels watch the cluster's primary, which also shows that they can read an ActorKv node.</summary>
    [Theory]
    [InlineData(2)]
    [InlineData(3)]
    public void Replies_match_those_of_a_Redis_Sentinel(int protocol)
    {
        (TestNode primary, TestNode replica, _) = _gateways.Settle();
        using var home = new TempDirectory();
        using ServerProcess first = RealSentinel(home, "a", primary), second = RealSentinel(home, "b", primary);
        using RespConnection theirs = Connect(first), ours = _gateways.Sentinel(replica);
        Wait.Until(() => theirs.Must("SENTINEL", "sentinels", Name).Items.Count == 1
            && theirs.Must("SENTINEL", "replicas", Name).Items.Count(each => Fields(each)["master-link-status"] == "ok") == 2
            && theirs.Must("SENTINEL", "sentinels", Name).Items.Concat(theirs.Must("SENTINEL", "replicas", Name).Items)
                .All(each => !Fields(each)["flags"].Contains("disconnected")));

        string[] stable = ["name", "ip", "port", "flags", "role-reported", "master-link-status", "master-host", "master-port"];
        string Shape(Reply reply, params string[] shown) =>
            $"{reply.Type} {string.Join(' ', Fields(reply).Select(field => shown.Contains(field.Key) ? $"{field}" : field.Key))}";
        void Compare(string command, Func<Reply, object> view) =>
            Assert.Equal(view(theirs.Call(command.Split(' '))), view(ours.Call(command.Split(' '))));

        Compare($"HELLO {protocol}", reply => Shape(reply, "server", "proto", "mode"));
        Compare($"SENTINEL master {Name}", reply => Shape(reply, [.. stable, "num-slaves", "quorum"]));
        Compare("SENTINEL masters", reply => Shape(Assert.Single(reply.Items), stable));
        Compare($"SENTINEL replicas {Name}", reply => reply.Items.Select(each => Shape(each, stable)).Order());
        Compare($"SENTINEL slaves {Name}", reply => reply.Items.Select(each => Shape(each, stable)).Order());
        Compare($"SENTINEL sentinels {Name}", reply => Shape(reply.Items[0], "ip", "flags"));
        Compare($"SENTINEL ckquorum {Name}", reply => $"{reply}".Replace('3', '2'));
        Compare("SENTINEL myid", reply => (reply.Type, reply.Text.Length));
        Compare("INFO sentinel", reply => $"{reply}".Replace("sentinels=3", "sentinels=2"));
        Compare("INFO", reply => reply.Text.Split("\r\n").Single(line => line.StartsWith("redis_mode")));
        Assert.All(
        [
            $"SENTINEL get-master-addr-by-name {Name}", "SENTINEL get-master-addr-by-name other", "SENTINEL master other",
            "SENTINEL replicas other", "SENTINEL sentinels other", "SENTINEL failover other", "SENTINEL", "SENTINEL master",
            "SENTINEL nosuch", "ROLE", "PING", "PING text", "INFO replication", "AUTH password", "AUTH nobody password",
            "GET key", "SELECT 0", "CONFIG GET port", "CLIENT SETNAME me", "CLIENT GETNAME", "HELLO 4", "UNSUBSCRIBE",
            "SUBSCRIBE +switch-master", "PSUBSCRIBE *", "PING", "ROLE", "PUNSUBSCRIBE", "UNSUBSCRIBE",
        ], command => Compare(command, reply => reply));

        Assert.Equal(
            _gateways.Nodes.Except([replica]).Select(node => $"{_gateways[node].Sentinel}").Order(),
            ours.Must("SENTINEL", "sentinels", Name).Items.Select(each => Fields(each)["port"]).Order());
        Assert.Contains("sentinel", ours.Must("COMMAND", "DOCS").Items.Select(item => item.Text));
    }

    [Fact]
    public void Every_node_announces_a_handover_and_no_client_can_fake_that()
    {
        (TestNode old, TestNode replica, _) = _gateways.Settle();
        List<RespConnection> listeners = [.. _gateways.Nodes.Select(_gateways.Sentinel)];
        listeners.ForEach(listener => listener.Must("SUBSCRIBE", "+switch-master"));
        using RespConnection sentinel = _gateways.Sentinel(replica);
        Assert.Equal(0, old.Must("PUBLISH", "+switch-master", "fake").Integer);
        Assert.All(["PUBLISH +switch-master fake", "CLIENT KILL TYPE pubsub", "SHUTDOWN", "SENTINEL REMOVE mymaster"],
            command => Assert.StartsWith("ERR unknown", sentinel.Call(command.Split(' ')).Text));

        Assert.Equal("OK", sentinel.Must("SENTINEL", "FAILOVER", Name).Text);
        string[] heard = [.. listeners.Select(listener => listener.Read().Texts[2])];
        TestNode next = _gateways.Settle().Primary;
        Assert.NotEqual(old, next);
        Assert.All(heard, text => Assert.Equal($"{Name} {old.Host} {old.Port} {next.Host} {next.Port}", text));
        Assert.Equal([next.Host, $"{next.Port}"], sentinel.Must("SENTINEL", "get-master-addr-by-name", Name).Texts);
        listeners.ForEach(listener => listener.Dispose());
    }

    [Fact]
    public void Any_user_may_ask_for_the_primary_and_only_an_administrator_may_change_it()
    {
        (TestNode primary, TestNode replica, _) = _gateways.Settle();
        using RespConnection admin = replica.Connect();
        admin.Must("ACL", "SETUSER", "almost", "on", ">secret", "+@all", "-sentinel|failover");
        admin.Must("CONFIG", "SET", "requirepass", "changed");
        try
        {
            using RespConnection sentinel = _gateways.Sentinel(replica);
            Assert.StartsWith("NOAUTH", sentinel.Call("SENTINEL", "masters").Text);
            Assert.StartsWith("NOAUTH", sentinel.Call("SENTINEL", "FAILOVER", Name).Text);
            Assert.StartsWith("WRONGPASS", sentinel.Call("AUTH", "wrong").Text);
            foreach (string user in (string[])["almost", "worker"])
            {
                sentinel.Must("HELLO", 3, "AUTH", user, "secret");
                Assert.Equal($"{primary.Port}", sentinel.Must("SENTINEL", "get-master-addr-by-name", Name).Texts[1]);
                Assert.Equal(
                    $"NOPERM User {user} has no permissions to run the 'sentinel|failover' command",
                    sentinel.Call("SENTINEL", "FAILOVER", Name).Text);
            }

            // Neither a change of the users nor a pause of the data ports disturbs a subscriber.
            sentinel.Must("SUBSCRIBE", "+switch-master");
            admin.Must("ACL", "DELUSER", "almost");
            admin.Must("CLIENT", "PAUSE", 1_000_000, "WRITE");
            Assert.Equal("sentinel", sentinel.Must("ROLE").Items[0].Text);
        }
        finally
        {
            admin.Must("CLIENT", "UNPAUSE");
            admin.Must("CONFIG", "SET", "requirepass", "");
        }
    }

    private static Dictionary<string, string> Fields(Reply reply) =>
        reply.Items.Chunk(2).ToDictionary(pair => pair[0].Text, pair => pair[1].Text);

    private static ServerProcess RealSentinel(TempDirectory home, string name, TestNode primary)
    {
        File.WriteAllText(home[name], $"sentinel monitor {Name} {primary.Host} {primary.Port} 2\n");
        return ServerProcess.Launch("redis-server", home.Path, home[name], "--sentinel");
    }

    private static RespConnection Connect(ServerProcess sentinel)
    {
        sentinel.WaitForOutput("+monitor");
        return sentinel.Connect();
    }
}
