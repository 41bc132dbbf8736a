using ActorKv.V1;
using Google.Protobuf;
using Grpc.Core;
using Grpc.Net.Client;
using RpcCommand = ActorKv.V1.Command;

namespace ActorKv.Cluster.Tests.Processes;

[Collection(nameof(SharedCluster))]
public sealed class ForwardingTests : IDisposable
{
    private readonly TestCluster _cluster;
    private readonly GrpcChannel _channel;
    private readonly KeyValue.KeyValueClient _data;
    private readonly TestNode _owner;
    private readonly string _there;

    public ForwardingTests(SharedCluster shared)
    {
        _cluster = shared.Cluster;
        _cluster.AwaitRest();
        _channel = GrpcChannel.ForAddress($"http://127.0.0.1:{shared.GrpcPort}",
            new GrpcChannelOptions { HttpHandler = new SocketsHttpHandler { UseProxy = false } });
        _data = new KeyValue.KeyValueClient(_channel);
        _cluster.InRole("primary").ForEach(primary => primary.Must("FLUSHALL"));
        _owner = _cluster.InRole("primary")
            .First(primary => primary.Index != 0 && !_cluster.ReplicasOf(primary).Contains(_cluster.Nodes[0]));
        _there = TestCluster.TagOf(_owner);
    }

    private static DateTime Soon => DateTime.UtcNow + Wait.Limit;

    public void Dispose() => _channel.Dispose();

    [Fact]
    public async Task One_node_serves_every_key_and_scans_them_all()
    {
        for (int i = 0; i < 60; i++)
            Assert.True((await _data.SetAsync(new SetRequest { Key = B($"key:{i}"), Value = B($"{i}"), Sync = true })).Applied);
        _cluster.AssertFilled(60);
        Assert.Equal(B("7"), (await _data.GetAsync(new GetRequest { Key = B("key:7") })).Value);

        // Each page is asked for in a call of its own, so every cursor is put to use.
        List<string> keys = [];
        for (ByteString cursor = null; cursor is not { IsEmpty: true };)
        {
            using var scan = _data.Scan(new ScanRequest { PageSize = 5, Cursor = cursor ?? ByteString.Empty }, deadline: Soon);
            if (!await scan.ResponseStream.MoveNext())
                break;
            keys.AddRange(scan.ResponseStream.Current.Keys.Select(key => key.ToStringUtf8()));
            cursor = scan.ResponseStream.Current.Cursor;
        }

        Assert.Equal(Enumerable.Range(0, 60).Select(i => $"key:{i}").Order(), keys.Order());
    }

    [Fact]
    public void A_transaction_follows_its_keys_and_keeps_to_one_slot()
    {
        TransactionResponse response =
            _data.Transaction(new TransactionRequest { Commands = { Commands($"PING; INCR {_there}; INCR {_there}") } });
        Assert.Equal([0, 1, 2], response.Replies.Select(reply => reply.Integer));

        foreach (TestNode other in _cluster.InRole("primary").Except([_owner]))
        {
            string key = TestCluster.TagOf(other);
            var error = Assert.Throws<RpcException>(
                () => _data.Transaction(new TransactionRequest { Commands = { Commands($"INCR {key}; INCR {_there}") } }));
            Assert.StartsWith("CROSSSLOT", error.Status.Detail);
            Assert.Equal((null, "2"), (_cluster.Must("GET", key).Text, _cluster.Must("GET", _there).Text));
        }

        Assert.Contains(
            "is not forwarded",
            Assert.Throws<RpcException>(() =>
                _data.Transaction(
                    new TransactionRequest { Commands = { Commands($"INCR {_there}; CONFIG RESETSTAT") } })).Status.Detail);
    }

    [Fact]
    public async Task A_stream_watches_a_key_on_another_node()
    {
        using var stream = _data.Pipeline(deadline: Soon);
        async Task<V1.Reply> Last(string commands)
        {
            await stream.RequestStream.WriteAsync(new PipelineRequest { Commands = { Commands(commands) }, Sync = true });
            Assert.True(await stream.ResponseStream.MoveNext());
            return stream.ResponseStream.Current.Replies[^1];
        }

        Assert.Equal(1, (await Last($"WATCH {_there}; MULTI; INCR {_there}; EXEC")).Array.Items[0].Integer);
        await Last($"WATCH {_there}; SET elsewhere 1");
        _owner.Must("INCR", _there);
        Assert.NotNull((await Last($"MULTI; INCR {_there}; EXEC")).Null);

        // A sync within the transaction must not end up in it, and a refused command must stay refused.
        await Last($"MULTI; INCR {_there}");
        Assert.Equal(3, Assert.Single((await Last("EXEC")).Array.Items).Integer);
        Assert.Equal("EXECABORT", (await Last($"MULTI; NOSUCH; INCR {_there}; EXEC")).Error.Code);
        string near = TestCluster.TagOf(_cluster.InRole("primary").First(primary => primary != _owner));
        Assert.Equal("CROSSSLOT", (await Last($"WATCH {_there}; WATCH {near}")).Error.Code);
        Assert.Equal(B("3"), (await Last($"GET {_there}")).Bulk);
    }

    [Fact]
    public void A_forwarded_call_has_the_callers_permissions_on_the_other_node()
    {
        Metadata reader = new() { { "authorization", $"Basic {Convert.ToBase64String("reader:secret"u8)}" } };
        Assert.False(_data.Get(new GetRequest { Key = B(_there) }, reader).HasValue);
        Assert.Equal(1, _data.Increment(new IncrementRequest { Key = B($"{_there}n"), Sync = true }, reader).Value);
        _owner.Must("ACL", "SETUSER", "reader", "-get");
        Assert.Equal(StatusCode.PermissionDenied,
            Assert.Throws<RpcException>(() => _data.Get(new GetRequest { Key = B(_there) }, reader)).StatusCode);
        Assert.False(_data.Get(new GetRequest { Key = B(_there) }).HasValue);
    }

    [Fact]
    public async Task A_subscriber_hears_a_shard_channel_of_another_node()
    {
        using var call = _data.Subscribe(new SubscribeRequest { ShardChannels = { B(_there) } }, deadline: Soon);
        Assert.True(await call.ResponseStream.MoveNext());
        Assert.Equal(1, _owner.Must("SPUBLISH", _there, "hello").Integer);
        Assert.True(await call.ResponseStream.MoveNext());
        Assert.Equal(B("hello"), call.ResponseStream.Current.Publication.Payload);
    }

    private static ByteString B(string text) => ByteString.CopyFromUtf8(text);

    private static IEnumerable<RpcCommand> Commands(string commands) =>
        commands.Split("; ").Select(command => new RpcCommand { Args = { command.Split(' ').Select(B) } });
}
