using System.Diagnostics;
using System.Net;
using System.Net.Sockets;
using System.Text;
using ActorKv.V1;
using Google.Protobuf;
using Grpc.Core;
using Grpc.Net.Client;

namespace ActorKv.Benchmarks;

/// <summary>
/// SET over gRPC beside RESP, under <c>everysec</c>. Both clients are asynchronous C#, with a connection for each worker.
/// </summary>
internal static class GrpcSuite
{
    private const int Workers = 16;
    private const int Keys = 100_000;

    private static readonly TimeSpan WarmUp = TimeSpan.FromSeconds(1.5);
    private static readonly TimeSpan Measured = TimeSpan.FromSeconds(2);
    private static readonly ByteString Set = ByteString.CopyFromUtf8("SET");
    private static readonly ByteString Value = ByteString.CopyFromUtf8("xxx");
    private static readonly ByteString[] Names =
        [.. Enumerable.Range(0, Keys).Select(key => ByteString.CopyFromUtf8($"key:{key:D12}"))];

    /// <summary>Calls <paramref name="goOn"/> with the count of each round's replies, until that returns false.</summary>
    private delegate Task Worker(Func<int, bool> goOn);

    private static ByteString AnyKey => Names[Random.Shared.Next(Keys)];

    public static void Run(Results results)
    {
        using var directory = new TempDirectory();
        int port = ServerProcess.FreePort();
        using RunningServer server = Peer.Node.Start(directory, "everysec", "--grpc-port", $"{port}");
        void Measure(string name, Worker worker)
        {
            results.Add($"SET, {name}", Peer.Node, Load(server, worker));
            server.WaitForBackgroundWork();
        }

        Measure("RESP from C#, no pipeline", goOn => Resp(server.Port, 1, goOn));
        Measure("gRPC unary", goOn => Unary(port, goOn));
        foreach (int depth in (int[])[16, 128])
        {
            Measure($"RESP from C#, {depth} deep", goOn => Resp(server.Port, depth, goOn));
            Measure($"gRPC stream, {depth} deep in one message", goOn => Stream(port, 1, depth, goOn));
            Measure($"gRPC stream, {depth} deep, a message each", goOn => Stream(port, depth, 1, goOn));
        }

        DataSets.Require(server.Client.Must("DBSIZE").Integer > 0, "the number of keys");
    }

    private static LoadFigures Load(RunningServer server, Worker worker)
    {
        long replies = 0;
        using var stop = new CancellationTokenSource();
        Task all = Task.WhenAll(Enumerable.Range(0, Workers).Select(_ => Task.Run(() => worker(count =>
        {
            Interlocked.Add(ref replies, count);
            return !stop.IsCancellationRequested;
        }))));
        Thread.Sleep(WarmUp);
        (long before, var clock) = (Volatile.Read(ref replies), Stopwatch.StartNew());
        (double serverCpu, TimeSpan clientCpu) = (server.CpuSeconds, Environment.CpuUsage.TotalTime);
        Thread.Sleep(Measured);
        (long count, TimeSpan elapsed) = (Volatile.Read(ref replies) - before, clock.Elapsed);
        var figures = new LoadFigures(
            count / elapsed.TotalSeconds, 0, (server.CpuSeconds - serverCpu) * 1e6 / count,
            100 * (Environment.CpuUsage.TotalTime - clientCpu) / elapsed);
        stop.Cancel();
        all.Wait();
        return figures;
    }

    private static GrpcChannel Connect(int port) => GrpcChannel.ForAddress(
        $"http://127.0.0.1:{port}",
        new GrpcChannelOptions { HttpHandler = new SocketsHttpHandler { UseProxy = false }, DisposeHttpClient = true });

    private static async Task Resp(int port, int depth, Func<int, bool> goOn)
    {
        using var client = new TcpClient { NoDelay = true };
        await client.ConnectAsync(IPAddress.Loopback, port);
        NetworkStream connection = client.GetStream();
        using var requests = new MemoryStream();
        byte[] expected = Encoding.ASCII.GetBytes(string.Concat(Enumerable.Repeat("+OK\r\n", depth)));
        byte[] replies = new byte[expected.Length];
        do
        {
            requests.SetLength(0);
            for (int i = 0; i < depth; i++)
            {
                requests.Write("*3\r\n$3\r\nSET\r\n$16\r\n"u8);
                requests.Write(AnyKey.Span);
                requests.Write("\r\n$3\r\nxxx\r\n"u8);
            }

            await connection.WriteAsync(requests.GetBuffer().AsMemory(0, (int)requests.Length));
            await connection.ReadExactlyAsync(replies);
            DataSets.Require(replies.AsSpan().SequenceEqual(expected), "the replies");
        }
        while (goOn(depth));
    }

    private static async Task Unary(int port, Func<int, bool> goOn)
    {
        using GrpcChannel channel = Connect(port);
        var client = new KeyValue.KeyValueClient(channel);
        do
        {
            DataSets.Require((await client.SetAsync(new SetRequest { Key = AnyKey, Value = Value })).Applied, "the reply");
        }
        while (goOn(1));
    }

    private static async Task Stream(int port, int messages, int commandsEach, Func<int, bool> goOn)
    {
        using GrpcChannel channel = Connect(port);
        using var stream = new KeyValue.KeyValueClient(channel).Pipeline();
        var request = new PipelineRequest
        {
            Commands = { Enumerable.Range(0, commandsEach).Select(_ => new Command { Args = { Set, AnyKey, Value } }) },
        };
        var more = new WriteOptions(WriteFlags.BufferHint);
        do
        {
            for (int left = messages; left > 0; left--)
            {
                for (int i = 0; i < commandsEach; i++)
                    request.Commands[i].Args[1] = AnyKey;
                stream.RequestStream.WriteOptions = left > 1 ? more : WriteOptions.Default;
                await stream.RequestStream.WriteAsync(request);
            }

            for (int left = messages; left > 0; left--)
                DataSets.Require(await stream.ResponseStream.MoveNext()
                    && stream.ResponseStream.Current.Replies.All(reply => reply.HasStatus), "the replies");
        }
        while (goOn(messages * commandsEach));
    }
}
