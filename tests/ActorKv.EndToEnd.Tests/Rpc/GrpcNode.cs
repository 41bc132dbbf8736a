using System.Text;
using ActorKv.V1;
using Google.Protobuf;
using Grpc.Core;
using Grpc.Net.Client;
using RpcCommand = ActorKv.V1.Command;
using RpcReply = ActorKv.V1.Reply;

namespace ActorKv.EndToEnd.Tests.Rpc;

/// <summary>A node with its AOF on and a gRPC port, and clients of both kinds.</summary>
public sealed class GrpcNode : IDisposable
{
    public GrpcNode()
    {
        Resp = new Running(ServerProcess.ActorKv(Home.Path, "--grpc-port", $"{Port}", "--appendonly", "yes", "--save", ""));
        Channel = ChannelTo(Port);
    }

    public TempDirectory Home { get; } = new();

    public int Port { get; } = ServerProcess.FreePort();

    public Running Resp { get; }

    public GrpcChannel Channel { get; }

    public static GrpcChannel ChannelTo(int port) => GrpcChannel.ForAddress(
        $"http://127.0.0.1:{port}",
        new GrpcChannelOptions { HttpHandler = new SocketsHttpHandler { UseProxy = false }, MaxReceiveMessageSize = null });

    public void Dispose()
    {
        Channel.Dispose();
        Resp.Dispose();
        Home.Dispose();
    }
}

[CollectionDefinition(nameof(GrpcNode))]
public sealed class GrpcNodeUsers : ICollectionFixture<GrpcNode>;

/// <summary>Gives a test the shared node, empty, and puts back the settings that it changed.</summary>
[Collection(nameof(GrpcNode))]
public abstract class GrpcTest : ServerTest
{
    protected GrpcTest(GrpcNode node)
    {
        (Node, Data, Files) =
            (node, new KeyValue.KeyValueClient(node.Channel), new V1.Persistence.PersistenceClient(node.Channel));
        Resp.Must("FLUSHALL");
    }

    protected GrpcNode Node { get; }

    protected Running Resp => Node.Resp;

    private protected KeyValue.KeyValueClient Data { get; }

    private protected V1.Persistence.PersistenceClient Files { get; }

    protected static DateTime Soon => DateTime.UtcNow + Wait.Limit;

    protected static ByteString B(string text) => ByteString.CopyFromUtf8(text);

    protected static Metadata As(string user, string password) =>
        new() { { "authorization", $"Basic {Convert.ToBase64String(Encoding.UTF8.GetBytes($"{user}:{password}"))}" } };

    protected static RpcException Fails(StatusCode expected, Func<object> call)
    {
        var error = Assert.Throws<RpcException>(call);
        Assert.True(error.StatusCode == expected, $"{error.Status}");
        return error;
    }

    protected static async Task Fails(StatusCode expected, Task call) =>
        Assert.Equal(expected, (await Assert.ThrowsAsync<RpcException>(() => call)).StatusCode);

    protected static async Task<T> Next<T>(IAsyncStreamReader<T> stream)
    {
        Assert.True(await stream.MoveNext(CancellationToken.None));
        return stream.Current;
    }

    protected static async Task<List<T>> All<T>(IAsyncStreamReader<T> stream) => await stream.ReadAllAsync().ToListAsync();

    private protected static RpcCommand Line(string words) =>
        new() { Args = { words.Split(' ', StringSplitOptions.RemoveEmptyEntries).Select(B) } };

    private protected static IEnumerable<RpcCommand> Lines(string script) => script.Split(';').Select(Line);

    private protected static string Show(IEnumerable<RpcReply> replies) => string.Join(' ', replies.Select(Show));

    private protected static string Show(RpcReply reply) => reply.KindCase switch
    {
        RpcReply.KindOneofCase.Null => "nil",
        RpcReply.KindOneofCase.Status => $"+{reply.Status.ToStringUtf8()}",
        RpcReply.KindOneofCase.Bulk => reply.Bulk.ToStringUtf8(),
        RpcReply.KindOneofCase.Integer => $":{reply.Integer}",
        RpcReply.KindOneofCase.Real => $",{reply.Real}",
        RpcReply.KindOneofCase.Boolean => $"#{reply.Boolean}",
        RpcReply.KindOneofCase.BigNumber => $"({reply.BigNumber.ToStringUtf8()}",
        RpcReply.KindOneofCase.Verbatim => $"={reply.Verbatim.Format}:{reply.Verbatim.Text.ToStringUtf8()}",
        RpcReply.KindOneofCase.Error => $"-{reply.Error.Code}",
        RpcReply.KindOneofCase.Array => $"[{Show(reply.Array.Items)}]",
        RpcReply.KindOneofCase.Set => $"~[{Show(reply.Set.Items)}]",
        _ => $"%[{Show(reply.Map.Pairs.SelectMany(pair => new[] { pair.Key, pair.Value }))}]",
    };

    protected string Execute(string words, Metadata headers = null) =>
        Show(Data.Execute(new ExecuteRequest { Command = Line(words) }, headers, Soon).Reply);

    protected string Transact(string script, Metadata headers = null) =>
        Show(Data.Transaction(new TransactionRequest { Commands = { Lines(script) } }, headers, Soon).Replies);

    protected void Configure(string name, object value)
    {
        string before = Resp.Must("CONFIG", "GET", name).Texts[1];
        Resp.Set(name, value);
        Own(new Undo(() => Resp.Set(name, before)));
    }

    protected Metadata NewUser(string rules)
    {
        string name = $"user-{Guid.NewGuid():N}";
        Resp.Must("ACL", "SETUSER", name, "on", ">pass:word", rules.Split(' '));
        return As(name, "pass:word");
    }

    protected void WaitForBlocked(int count) => Wait.Until(() => Resp.Info("clients")["blocked_clients"] == $"{count}");

    private sealed class Undo(Action undo) : IDisposable
    {
        public void Dispose() => undo();
    }
}
