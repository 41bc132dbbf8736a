using System.Globalization;

namespace ActorKv.EndToEnd.Tests.Replication;

public sealed class FailoverTests : ReplicationTest
{
    [Theory]
    [InlineData(false, false)]
    [InlineData(false, true)]
    [InlineData(true, false)]
    public async Task Roles_swap_under_writes_with_none_lost_and_no_full_sync(bool isFirstRedis, bool isSecondRedis)
    {
        (Running primary, Running replica) = StartPair(isFirstRedis, isSecondRedis);
        Running[] pair = [primary, replica];
        long acknowledged = 0;
        for (int round = 0; round < 2; round++, (primary, replica) = (replica, primary))
        {
            Task<long>[] writers = [.. Enumerable.Range(0, 3).Select(_ => CountUntilRefused(primary))];
            Wait.Until(() => Count(primary) > acknowledged + 20);
            primary.Must(["FAILOVER", .. round == 0 ? Array.Empty<object>() : ["TO", "127.0.0.1", replica.Process.Port]]);
            acknowledged += (await Task.WhenAll(writers)).Sum();

            AwaitState(primary, "no-failover");
            Assert.Equal(("slave", "master"), (Field(primary, "role"), Field(replica, "role")));
            Assert.Equal(acknowledged, Count(replica));
            AssertSame(replica, primary);
        }

        Assert.Equal([("1", "1"), ("0", "1")], pair.Select(Syncs));
    }

    [Fact]
    public void Wrong_uses_get_the_answers_of_Redis()
    {
        List<string> Answers(bool isRedis)
        {
            List<string> answers = [];
            void Ask(Running server, params string[] lines) =>
                answers.AddRange(lines.Select(line => $"{line.Split(' ')[0]}: {server.Call(line.Split(' ')).Text}"));

            Ask(Start(isRedis, NewDirectory()), "FAILOVER", "FAILOVER FORCE", "FAILOVER ABORT", "FAILOVER ABORT x", "FAILOVER x");
            (Running primary, Running replica) = StartPair(isRedis, isRedis);
            string to = $"TO 127.0.0.1 {replica.Process.Port}";
            Ask(replica, "FAILOVER", "FAILOVER ABORT", "PSYNC other 1 FAILOVER");
            Ask(
                primary, "FAILOVER TIMEOUT 0", "FAILOVER TIMEOUT x", "FAILOVER TIMEOUT 1 TIMEOUT 2", "FAILOVER TIMEOUT 5 ABORT",
                "FAILOVER TO h", "FAILOVER TO h x", "FAILOVER TO 127.0.0.1 1", $"FAILOVER {to} {to}", $"FAILOVER {to} FORCE",
                "FAILOVER FORCE TIMEOUT 9", "PSYNC any 1 FAILOVER");
            Freeze(replica, primary);
            Ask(primary, "FAILOVER", "FAILOVER", "REPLICAOF NO ONE", "REPLICAOF h x", "PSYNC ? -1", "FAILOVER ABORT");
            return answers;
        }

        Assert.Equal(Answers(isRedis: true), Answers(isRedis: false));
    }

    [Fact]
    public void Writes_wait_while_the_replica_is_behind_and_go_on_after_an_abort_or_the_timeout()
    {
        (Running primary, Running replica) = StartPair();
        Freeze(replica, primary);
        primary.Must("FAILOVER");
        Assert.Equal("waiting-for-sync", Field(primary, "master_failover_state"));
        primary.Must("CLIENT", "UNPAUSE");

        // The read is answered only once the write behind it has been looked at.
        using RespConnection writer = primary.Process.Connect();
        writer.Socket.Send(RespServerExtensions.Encode(["GET", "missed"], ["SET", "waited", "1"]));
        Assert.Equal("1", writer.Read().Text);
        Assert.True(primary.Must("GET", "waited").IsNull);
        primary.Must("FAILOVER", "ABORT");
        Assert.Equal("OK", writer.Read().Text);

        primary.Must("FAILOVER", "TIMEOUT", 50);
        primary.Must("SET", "after", 1);
        Assert.Equal(("master", "no-failover"), (Field(primary, "role"), Field(primary, "master_failover_state")));
        replica.Process.Signal("CONT");
        AssertSame(primary, replica);
    }

    [Fact]
    public void Forced_failover_keeps_the_writes_that_the_target_lacks_in_a_side_file()
    {
        Running primary = Start(Logging);
        Relay relay = Own(new Relay(primary.Process.Port));
        Running replica = Start(NewDirectory(), Following(relay.Port));
        AwaitSync(primary, replica);
        relay.StallsAfter = 0;
        primary.Must("SET", "unreplicated", 1);

        primary.Must("FAILOVER", "TO", "127.0.0.1", replica.Process.Port, "FORCE", "TIMEOUT", 50);
        AssertSame(replica, primary);
        Assert.Empty(primary.Data());
        string kept = Assert.Single(Directory.GetFiles(Home.Path, "*.before-sync-*"));
        Assert.Contains("unreplicated", File.ReadAllText(kept), StringComparison.Ordinal);
    }

    [Fact]
    public void Primary_comes_back_if_the_target_refuses_and_on_an_abort_if_the_target_is_dead()
    {
        (Running primary, Running replica) = StartPair();
        replica.Set("requirepass", "secret");
        primary.Must("FAILOVER");
        primary.Process.WaitForOutput("still the primary: the target answers PING with \"-NOAUTH");
        AwaitState(primary, "no-failover");
        primary.Must("SET", "first", 1);
        AwaitSync(primary, replica);

        Freeze(replica, primary);
        primary.Must("FAILOVER", "TO", "127.0.0.1", replica.Process.Port, "FORCE", "TIMEOUT", 1);
        Wait.Until(() => Field(primary, "role") == "slave");
        replica.Process.Kill();
        Assert.Equal("failover-in-progress", Field(primary, "master_failover_state"));
        primary.Must("FAILOVER", "ABORT");
        Assert.Equal(("master", "no-failover"), (Field(primary, "role"), Field(primary, "master_failover_state")));
        primary.Must("SET", "second", 1);
    }

    [Fact]
    public void Node_shuts_down_in_the_middle_with_all_its_writes()
    {
        Running primary = Start(Logging);
        Running replica = StartRedis(Following(primary.Process.Port));
        AwaitSync(primary, replica);
        Freeze(replica, primary);
        primary.Must("FAILOVER");
        primary.ShutDown("NOW");
        Assert.Equal("1", Start(Logging).Must("GET", "missed").Text);
    }

    [Fact]
    public void Cluster_node_refuses_it()
    {
        int port = ServerProcess.FreePort();
        Running node = Start("--cluster-enabled", "yes", "--cluster-port", $"{port}", "--cluster-seeds", $"127.0.0.1:{port}");
        const string Refused = "ERR FAILOVER not allowed in cluster mode. Use CLUSTER FAILOVER command instead.";
        Assert.Equal(Refused, node.Call("FAILOVER").Text);
        Assert.Equal(Refused, node.Call("PSYNC", Field(node, "master_replid"), 1, "FAILOVER").Text);
    }

    private static void AwaitState(Running server, string state) =>
        Wait.Until(() => Field(server, "master_failover_state") == state);

    private static void Freeze(Running replica, Running primary)
    {
        replica.Process.Signal("STOP");
        primary.Must("SET", "missed", 1);
    }

    private static long Count(Running server) =>
        long.Parse(server.Must("GET", "count").Text ?? "0", CultureInfo.InvariantCulture);

    private static Task<long> CountUntilRefused(Running server) => Task.Factory.StartNew(
        () =>
        {
            using RespConnection client = server.Process.Connect();
            for (long count = 0; ; count++)
            {
                if (client.Call("INCR", "count") is not { IsError: true } refusal)
                    continue;
                Assert.StartsWith("READONLY", refusal.Text, StringComparison.Ordinal);
                return count;
            }
        },
        TaskCreationOptions.LongRunning);

    private (Running Primary, Running Replica) StartPair(bool isPrimaryRedis = false, bool isReplicaRedis = false)
    {
        Running primary = Start(isPrimaryRedis, NewDirectory());
        Running replica = Start(isReplicaRedis, NewDirectory(), Following(primary.Process.Port));
        AwaitSync(primary, replica);
        Wait.Until(() => Field(primary, "slave0").Contains("online", StringComparison.Ordinal));
        return (primary, replica);
    }
}
