using ActorKv.V1;
using Google.Protobuf;
using Grpc.Core;
using Grpc.Net.Client;
using RpcCommand = ActorKv.V1.Command;

namespace ActorKv.Cluster.Tests.Processes;

[Collection(nameof(SharedGateways))]
public sealed class UnshardedForwardingTests(SharedGateways shared) : IDisposable
{
    private readonly GatewayCluster _gateways = shared.Gateways;
    private readonly List<GrpcChannel> _channels = [];

    private static DateTime Soon => DateTime.UtcNow + Wait.Limit;

    public void Dispose() => _channels.ForEach(channel => channel.Dispose());

    [Theory]
    [InlineData("primary")]
    [InlineData("replica")]
    public async Task Any_node_serves_every_database_without_slots(string role)
    {
        (TestNode primary, TestNode replica, _) = _gateways.Settle();
        TestNode called = role == "primary" ? primary : replica;
        KeyValue.KeyValueClient data = Data(called);
        data.Execute(new ExecuteRequest { Command = Commands("FLUSHALL").Single() });
        foreach (uint database in (uint[])[5, 0, 5, 7])
            data.Increment(new IncrementRequest { Key = B("count"), Database = database, Sync = true });
        Assert.Equal(["1", "OK", "2", "OK", "1"], primary.Pipeline(
            [["GET", "count"], ["SELECT", "5"], ["GET", "count"], ["SELECT", "7"], ["GET", "count"]])
            .Select(reply => reply.Text));

        TransactionResponse done = data.Transaction(
            new TransactionRequest { Database = 5, Commands = { Commands("MSET a 1 b 2; RENAME a c; DBSIZE") } });
        Assert.Equal(3, done.Replies[^1].Integer);
        using var scan = data.Scan(new ScanRequest { Database = 5 }, deadline: Soon);
        List<ScanResponse> pages = await scan.ResponseStream.ReadAllAsync().ToListAsync();
        Assert.Equal(["b", "c", "count"], pages.SelectMany(page => page.Keys).Select(key => key.ToStringUtf8()).Order());

        using (var stream = data.Pipeline(deadline: Soon))
        {
            Assert.Contains($"tcp_port:{called.Port}", (await Last(stream, "INFO server")).Verbatim.Text.ToStringUtf8());
            Assert.Equal(B("2"), (await Last(stream, "SELECT 5; WATCH b c; MULTI; GET b; EXEC")).Array.Items[0].Bulk);
            Assert.Equal(2, (await Last(stream, "SET d 1; WAIT 2 0")).Integer);
            Assert.Contains($"\"{B($"{called.Port}").ToBase64()}\"", (await Last(stream, "CONFIG GET port")).ToString());
        }

        // No later call inherits that stream's database, or another caller's user.
        Assert.False(data.Get(new GetRequest { Key = B("b") }).HasValue);
        Metadata worker = new() { { "authorization", $"Basic {Convert.ToBase64String("worker:secret"u8)}" } };
        Assert.Equal(StatusCode.PermissionDenied,
            Assert.Throws<RpcException>(() => data.Get(new GetRequest { Key = B("count") }, worker)).StatusCode);
    }

    [Fact]
    public void A_user_that_the_primary_lacks_is_refused()
    {
        TestNode replica = _gateways.Settle().Replica;
        replica.Must("ACL", "SETUSER", "local", "on", ">secret", "~*", "+@all");
        Metadata local = new() { { "authorization", $"Basic {Convert.ToBase64String("local:secret"u8)}" } };
        Assert.Equal(StatusCode.Unauthenticated,
            Assert.Throws<RpcException>(() => Data(replica).Get(new GetRequest { Key = B("key") }, local)).StatusCode);
    }

    [Theory]
    [InlineData("hands over")]
    [InlineData("hangs")]
    public async Task Calls_that_are_under_way_fail_as_retryable_and_the_next_reach_the_new_primary(string fault)
    {
        (TestNode old, TestNode next, TestNode other) = _gateways.Settle();
        List<Task> calls = [];
        foreach (TestNode node in fault == "hangs" ? [other] : new[] { old, other })
        {
            KeyValue.KeyValueClient data = Data(node);
            var subscription = data.Subscribe(new SubscribeRequest { Channels = { B("news") } }, deadline: Soon);
            Assert.True(await subscription.ResponseStream.MoveNext());
            Assert.InRange(old.Must("PUBLISH", "news", "hello").Integer, 1, 2);
            Assert.True(await subscription.ResponseStream.MoveNext());
            var stream = data.Pipeline(deadline: Soon);
            await Last(stream, "WATCH key");
            calls.AddRange(
                subscription.ResponseStream.ReadAllAsync().ToListAsync().AsTask(), stream.ResponseStream.MoveNext(),
                data.ExecuteAsync(new ExecuteRequest { Command = Commands("BLPOP none 0").Single() }, deadline: Soon)
                    .ResponseAsync);
        }

        Wait.Until(() => old.Info("clients")["blocked_clients"] == $"{calls.Count / 3}");
        try
        {
            if (fault == "hangs")
                old.Process.Signal("STOP");
            else
                next.Must("CLUSTER", "FAILOVER");
            foreach (Task call in calls)
                Assert.Equal(StatusCode.Unavailable, (await Assert.ThrowsAsync<RpcException>(() => call)).StatusCode);
            Assert.Equal(B("PONG"),
                Data(other).Execute(new ExecuteRequest { Command = Commands("PING").Single() }, deadline: Soon).Reply.Status);
        }
        finally
        {
            old.Process.Signal("CONT");
        }

        Assert.NotEqual(old, _gateways.Settle().Primary);
        Assert.True(Data(old).Set(new SetRequest { Key = B("key"), Value = B(fault) }, deadline: Soon).Applied);
    }

    [Fact]
    public void The_status_page_the_metrics_and_the_health_tool_know_no_slots()
    {
        (TestNode primary, TestNode replica, _) = _gateways.Settle();
        Assert.Contains("\"isSharded\":false", _gateways.Get(replica, "/status.json").Body);
        string metrics = _gateways.Get(primary, "/metrics").Body;
        Assert.Matches(@"(?m)^actorkv_cluster_primary\S* 1", metrics);
        Assert.DoesNotContain("actorkv_cluster_slots", metrics);
        Assert.Equal((0, "ready"),
            Shell.Run($"{ServerProcess.ActorKvProgram} health --bind 127.0.0.1 --http-port {_gateways[replica].Http}"));
    }

    private static ByteString B(string text) => ByteString.CopyFromUtf8(text);

    private static IEnumerable<RpcCommand> Commands(string commands) =>
        commands.Split("; ").Select(command => new RpcCommand { Args = { command.Split(' ').Select(B) } });

    private static async Task<V1.Reply> Last(AsyncDuplexStreamingCall<PipelineRequest, PipelineResponse> stream, string commands)
    {
        await stream.RequestStream.WriteAsync(new PipelineRequest { Commands = { Commands(commands) } });
        Assert.True(await stream.ResponseStream.MoveNext());
        return stream.ResponseStream.Current.Replies[^1];
    }

    private KeyValue.KeyValueClient Data(TestNode node)
    {
        _channels.Add(GrpcChannel.ForAddress($"http://127.0.0.1:{_gateways[node].Grpc}",
            new GrpcChannelOptions { HttpHandler = new SocketsHttpHandler { UseProxy = false } }));
        return new KeyValue.KeyValueClient(_channels[^1]);
    }
}
