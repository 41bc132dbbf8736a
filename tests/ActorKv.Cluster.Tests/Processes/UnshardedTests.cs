namespace ActorKv.Cluster.Tests.Processes;

public sealed class UnshardedTests
{
    [Fact]
    public void A_standalone_directory_becomes_the_first_node_and_clients_see_a_standalone_server_through_a_failover()
    {
        using var cluster = TestCluster.Unsharded();
        TestNode first = cluster.Nodes[0];
        using (var alone = ServerProcess.ActorKv(first.Home.Path, "--appendonly", "yes"))
        using (RespConnection client = alone.Connect())
            client.Pipeline([["SET", "zero", "0"], ["SELECT", "7"], ["SET", "seven", "7"]]);

        cluster.Start();
        Assert.Equal([first], cluster.InRole("primary"));
        Assert.Equal(("0", "standalone"), (first.Info()["cluster_enabled"], first.Info()["redis_mode"]));
        Assert.Contains("standalone", first.Must("HELLO").Items.Select(item => item.Text));
        Assert.All(["CLUSTER INFO", "CLUSTER NODES", "CLUSTER SLOTS", "READONLY"],
            command => Assert.Equal("ERR This instance has cluster support disabled", first.Call(command.Split(' ')).Text));
        Assert.Contains("exactly one primary", first.Call("CLUSTER", "SCALE", "2").Text);

        const string Script =
            "#!lua flags=no-cluster\nredis.call('SET', 'undeclared', 1) return redis.call('MGET', unpack(KEYS))";
        Assert.All(
            first.Pipeline(
            [
                ["MSET", "a", "1", "b", "2"], ["EVAL", Script, "2", "a", "b"], ["MOVE", "a", "3"], ["COPY", "b", "c", "DB", "3"],
                ["SWAPDB", "3", "4"], ["RPUSH", "list", "x"], ["SORT", "list", "BY", "w*", "GET", "o*"], ["WAIT", "2", "0"],
            ]),
            reply => Assert.False(reply.IsError, reply.Text));

        TestNode replica = cluster.Nodes[1];
        Assert.Equal("0", replica.Must("GET", "zero").Text);
        Assert.StartsWith("READONLY", replica.Call("SET", "key", "value").Text);
        Assert.Contains("replica-read-only must be yes", replica.Call("CONFIG", "SET", "slave-read-only", "no").Text);
        using (RespConnection listener = replica.Connect())
        {
            listener.Must("SUBSCRIBE", "news");
            first.Pipeline([["PUBLISH", "news", "one"], ["PUBLISH", "news", "two"]]);
            Assert.Equal(["one", "two"], new[] { listener.Read().Texts[2], listener.Read().Texts[2] });
        }

        first.Kill();
        cluster.Must("SET", "after", "1");
        Assert.Equal(
            ["OK", "7", "OK", "1", "2"],
            cluster.Pipeline([["SELECT", "7"], ["GET", "seven"], ["SELECT", "4"], ["GET", "a"], ["GET", "c"]])
                .Select(reply => reply.Text));
    }
}
