using System.Collections.Concurrent;
using System.Net.Sockets;
using ActorKv.EndToEnd.Tests.Rpc;
using ActorKv.V1;
using Google.Protobuf;
using Grpc.Core;
using Grpc.Net.Client;

namespace ActorKv.EndToEnd.Tests.Lifecycle;

/// <summary>
/// Clients that keep sending what is allowed while loading, over RESP and gRPC, and connect again at once when cut off.
/// </summary>
internal sealed class Bystanders : IDisposable
{
    /// <summary>The commands that reach the shards or the settings. Every visit sends one of these.</summary>
    private static readonly string[] Pointed =
    [
        "watch extended timed-hash counter", "publish news early", "spublish news early", "pubsub channels",
        "client unblock 999999",
        "config set appendonly yes", "config set appendonly no", "config set hll-sparse-max-bytes 0",
        "config set maxmemory-samples 7",
        "config set aof-load-truncated no", "debug object counter", "debug set-active-expire 1", "debug sleep 0",
    ];

    private static readonly string[] Others =
    [
        "acl cat", "acl deluser nobody", "acl dryrun default get a", "acl genpass", "acl getuser default", "acl list", "acl load",
        "acl log", "acl save", "acl setuser nobody", "acl users", "acl whoami", "auth wrong", "client getname", "client id",
        "client info", "client kill user nobody", "client list", "client no-evict on", "client no-touch on",
        "client pause 1 write",
        "client reply skip", "client setinfo lib-name test", "client setname bystander", "client unpause", "cluster deliver a b",
        "cluster shards", "cluster slots", "cluster status", "command", "command count", "command docs get",
        "command getkeys get a",
        "command getkeysandflags get a", "command info get", "command list", "config get *", "config resetstat", "config rewrite",
        "discard", "echo a", "exec", "hello 3", "info everything", "lastsave", "latency doctor", "latency graph a",
        "latency histogram",
        "latency history a", "latency latest", "latency reset", "monitor", "multi", "psubscribe *", "pubsub numpat",
        "pubsub numsub news",
        "pubsub shardchannels", "pubsub shardnumsub news", "punsubscribe", "quit", "readonly", "readwrite",
        "replconf capa eof", "reset",
        "role", "select 1", "slowlog get", "slowlog len", "slowlog reset", "ssubscribe news", "subscribe news",
        "sunsubscribe", "time",
        "unsubscribe", "unwatch",
    ];

    private readonly CancellationTokenSource _over = new();
    private readonly string[] _pointed;
    private readonly Task[] _clients;

    /// <param name="more">Commands to send as well.</param>
    public Bystanders(int port, int grpcPort, int seed, params string[] more)
    {
        _pointed = [.. Pointed, .. more];
        _clients =
        [
            Repeat(new Random(seed), random => Visit(port, random)),
            Repeat(new Random(seed + 1), random => Visit(port, random)),
            Repeat(new Random(seed + 2), CallOver(GrpcNode.ChannelTo(grpcPort))),
        ];
    }

    public static IEnumerable<string> Commands => [.. Pointed, .. Others];

    /// <summary>
    /// The protocols over which a command was answered, and the next one was then still told that the node is loading.
    /// </summary>
    public ConcurrentDictionary<string, bool> HeardWhileLoading { get; } = [];

    public void Dispose()
    {
        _over.Cancel();
        Task.WaitAll(_clients);
    }

    private static V1.Command Rpc(string line) => new() { Args = { line.Split(' ').Select(ByteString.CopyFromUtf8) } };

    private Task Repeat(Random random, Action<Random> visit) => Task.Factory.StartNew(
        () =>
        {
            while (!_over.IsCancellationRequested)
            {
                try
                {
                    visit(random);
                }
                catch (Exception error)
                    when (error is SocketException or IOException or RpcException or OperationCanceledException)
                {
                    // The node is not there yet, or any more. Others need the cores to start it.
                    _over.Token.WaitHandle.WaitOne(1);
                }
            }
        },
        TaskCreationOptions.LongRunning);

    private static string Pick(Random random, string[] lines) => lines[random.Next(lines.Length)];

    private void Visit(int port, Random random)
    {
        using var connection = new RespConnection(port);
        using CancellationTokenRegistration hangUp = _over.Token.Register(connection.Socket.Close);
        string pointed = Pick(random, _pointed);
        string[] lines = random.Next(4) == 0 ? ["watch extended", "multi", pointed, "exec"] : [pointed];
        try
        {
            if (connection.Pipeline(
                [.. lines.Select(line => line.Split(' ')), ["DBSIZE"]]) is [{ IsError: false }, .., { Text: var size }]
                && size.StartsWith("LOADING", StringComparison.Ordinal))
            {
                HeardWhileLoading["RESP"] = true;
            }

            // These change what the connection answers, so the replies are not matched to them.
            string[] others = [Pick(random, Others), Pick(random, Others), Pick(random, Others), "quit"];
            connection.Socket.Send(RespServerExtensions.Encode(others.Select(line => line.Split(' '))));
            for (byte[] ignored = new byte[1 << 16]; connection.Socket.Receive(ignored) > 0;)
            {
            }
        }
        catch (ObjectDisposedException) when (_over.IsCancellationRequested)
        {
        }
    }

    private Action<Random> CallOver(GrpcChannel channel)
    {
        var data = new KeyValue.KeyValueClient(channel);
        var files = new V1.Persistence.PersistenceClient(channel);
        CallOptions options = new(cancellationToken: _over.Token);
        return random =>
        {
            using var stream = data.Pipeline(options);
            string[] lines = [Pick(random, _pointed), "dbsize", Pick(random, Others)];
            stream.RequestStream.WriteAsync(new PipelineRequest { Commands = { lines.Select(Rpc) } }).GetAwaiter().GetResult();
            stream.RequestStream.CompleteAsync().GetAwaiter().GetResult();
            List<V1.Reply> replies = [];
            while (stream.ResponseStream.MoveNext().GetAwaiter().GetResult())
                replies.AddRange(stream.ResponseStream.Current.Replies);
            if (replies is [{ Error: null }, { Error.Code: "LOADING" }, ..])
                HeardWhileLoading["gRPC"] = true;

            files.Status(new StatusRequest(), options);
            data.Transaction(new TransactionRequest { Commands = { Rpc(Pick(random, _pointed)) } }, options);
        };
    }
}
