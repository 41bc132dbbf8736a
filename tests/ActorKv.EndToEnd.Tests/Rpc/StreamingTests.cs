using ActorKv.V1;
using Grpc.Core;

namespace ActorKv.EndToEnd.Tests.Rpc;

public sealed class StreamingTests(GrpcNode node) : GrpcTest(node)
{
    [Fact]
    public async Task Scan_gives_every_matching_key_and_can_be_resumed()
    {
        Resp.AddBallast(2000);
        Resp.Must("SADD", "ballast:set", "x");
        Resp.Must("SET", "other", "x");
        var request = new ScanRequest { Pattern = B("ballast:*"), Type = "string", PageSize = 100 };
        List<ScanResponse> pages = await All(Data.Scan(request).ResponseStream);
        Assert.Equal(2000, pages.SelectMany(page => page.Keys).Distinct().Count());
        request.Cursor = pages[2].Cursor;
        Assert.Equal(pages.Skip(3), await All(Data.Scan(request).ResponseStream));
        await Fails(StatusCode.InvalidArgument, All(Data.Scan(new ScanRequest { Cursor = B("junk") }).ResponseStream));
    }

    [Fact]
    public async Task Each_request_gets_one_response_in_order()
    {
        using var stream = Data.Pipeline(deadline: Soon);
        Task<List<PipelineResponse>> responses = All(stream.ResponseStream);
        for (int i = 0; i < 5000; i++)
            await stream.RequestStream.WriteAsync(
                new PipelineRequest { Commands = { Enumerable.Repeat(Line("INCR n"), i % 4) }, Sync = i % 999 == 0 });
        await stream.RequestStream.CompleteAsync();

        Assert.Equal(Enumerable.Range(0, 5000).Select(i => i % 4), (await responses).Select(response => response.Replies.Count));
        Assert.Equal(Enumerable.Range(1, 7500),
            (await responses).SelectMany(response => response.Replies).Select(reply => (int)reply.Integer));
    }

    [Fact]
    public async Task A_stream_keeps_state_of_its_own_and_survives_errors()
    {
        using var stream = Data.Pipeline(deadline: Soon);
        async Task<string> Ask(string script)
        {
            await stream.RequestStream.WriteAsync(new PipelineRequest { Commands = { Lines(script) } });
            return Show((await Next(stream.ResponseStream)).Replies);
        }

        Assert.Equal("+OK +OK", await Ask("WATCH k;MULTI"));
        Assert.Equal("+OK", Execute("SET k theirs"));
        Assert.Equal("+QUEUED nil +OK nil", await Ask("SET k mine;EXEC;SELECT 2;GET k"));
        Assert.Equal("theirs", Execute("GET k"));
        Assert.Equal("-ERR -ERR -ERR +PONG", await Ask("SUBSCRIBE a b;;CLIENT REPLY OFF;PING"));
        Assert.Equal("+OK +QUEUED -ERR -EXECABORT", await Ask("MULTI;SET k v;MONITOR;EXEC"));
    }

    [Fact]
    public async Task A_blocked_stream_has_answered_what_came_before_and_runs_nothing_once_cancelled()
    {
        using (var stream = Data.Pipeline(deadline: Soon))
        {
            foreach (string script in (string[])["SET k v", "PING;BLPOP jobs 0", "DEL k"])
                await stream.RequestStream.WriteAsync(new PipelineRequest { Commands = { Lines(script) } });
            Assert.Equal("+OK", Show((await Next(stream.ResponseStream)).Replies));
            WaitForBlocked(1);
        }

        WaitForBlocked(0);
        Assert.Equal(":1 :1 v", Transact("RPUSH jobs x;LLEN jobs;GET k"));
    }

    [Fact]
    public async Task A_transaction_past_the_query_limit_ends_its_call_and_does_not_run()
    {
        Configure("client-query-buffer-limit", 1 << 20);
        string half = $"APPEND k {new string('x', 600_000)}";
        Fails(StatusCode.ResourceExhausted, () => Transact($"{half};{half}"));
        using var stream = Data.Pipeline(deadline: Soon);
        await stream.RequestStream.WriteAsync(new PipelineRequest { Commands = { Lines($"MULTI;{half}") } });
        await Next(stream.ResponseStream);
        await stream.RequestStream.WriteAsync(new PipelineRequest { Commands = { Lines($"{half};EXEC") } });
        await Fails(StatusCode.ResourceExhausted, All(stream.ResponseStream));
        Assert.Equal(":0", Execute("DBSIZE"));
    }

    [Fact]
    public async Task A_stream_ends_when_its_user_is_deleted_and_leaves_later_calls_alone()
    {
        for (int round = 0; round < 50; round++)
        {
            Resp.Must("ACL", "SETUSER", "leaver", "on", ">word", "+@all");
            using var stream = Data.Pipeline(As("leaver", "word"), Soon);
            await stream.ResponseHeadersAsync;
            Resp.Must("ACL", "DELUSER", "leaver");
            await Fails(StatusCode.Unauthenticated, All(stream.ResponseStream));
            for (int call = 0; call < 5; call++)
                Assert.Equal("+OK", Execute($"SET k {new string('x', 50_000)}"));
        }

        Assert.DoesNotContain("Exception", Resp.Process.Output);
    }

    [Fact]
    public async Task A_subscriber_hears_each_kind_until_it_cancels()
    {
        using (var stream = Data.Subscribe(
            new SubscribeRequest { Channels = { B("a"), B("a") }, Patterns = { B("p*") }, ShardChannels = { B("s") } }))
        {
            Assert.NotNull((await Next(stream.ResponseStream)).Subscribed);
            Transact("PUBLISH a 1;PUBLISH pq 2;SPUBLISH s 3");
            Assert.Equal(new Publication { Channel = B("a"), Payload = B("1") }, (await Next(stream.ResponseStream)).Publication);
            Assert.Equal(new Publication { Channel = B("pq"), Payload = B("2"), Pattern = B("p*") },
                (await Next(stream.ResponseStream)).Publication);
            Assert.Equal(new Publication { Channel = B("s"), Payload = B("3"), Sharded = true },
                (await Next(stream.ResponseStream)).Publication);
        }

        Wait.Until(() => Resp.Must("PUBLISH", "a", "x").Integer == 0);
        await Fails(StatusCode.InvalidArgument, All(Data.Subscribe(new SubscribeRequest()).ResponseStream));
        await Fails(StatusCode.PermissionDenied,
            All(Data.Subscribe(new SubscribeRequest { Channels = { B("a") } }, NewUser("+@all")).ResponseStream));
    }

    [Fact]
    public async Task A_subscriber_that_does_not_read_is_ended_and_told_why()
    {
        Configure("client-output-buffer-limit", "pubsub 1mb 0 0");
        using var stream = Data.Subscribe(new SubscribeRequest { Channels = { B("flood") } }, deadline: Soon);
        await Next(stream.ResponseStream);
        Wait.Until(() => Resp.Must("PUBLISH", "flood", new string('x', 200_000)).Integer == 0);
        await Fails(StatusCode.ResourceExhausted, All(stream.ResponseStream));
    }
}
