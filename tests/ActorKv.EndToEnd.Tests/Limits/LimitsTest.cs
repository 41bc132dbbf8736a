using System.Net;
using System.Net.Sockets;
using ActorKv.EndToEnd.Tests.Rpc;
using ActorKv.V1;

namespace ActorKv.EndToEnd.Tests.Limits;

/// <summary>Starts nodes under limits, with whichever ports a test asks for.</summary>
public abstract class LimitsTest : ServerTest
{
    private readonly List<Socket> _flood = [];

    protected int TlsPort { get; } = ServerProcess.FreePort();

    protected int GrpcPort { get; } = ServerProcess.FreePort();

    protected int HttpPort { get; } = ServerProcess.FreePort();

    protected int BusPort { get; } = ServerProcess.FreePort();

    protected string[] WithKestrel => ["--grpc-port", $"{GrpcPort}", "--http-port", $"{HttpPort}"];

    protected string[] AsCluster =>
        $"--cluster-enabled yes --cluster-primaries 1 --cluster-port {BusPort} --cluster-seeds 127.0.0.1:{BusPort}".Split(' ');

    protected static void WaitForOutput(Running node, string text) => Wait.Until(
        () => node.Process.Output.Contains(text, StringComparison.Ordinal)
            || (node.Process.HasExited ? throw new InvalidOperationException($"It exited:\n{node.Process.Output}") : false),
        text);

    /// <summary>Changes the soft limit of a running node.</summary>
    protected static void SetOpenFiles(ServerProcess node, int limit) =>
        Assert.Equal((0, ""), Shell.Run($"prlimit --pid {node.Id} --nofile={limit}:"));

    protected string[] WithTls() =>
        ["--tls-port", $"{TlsPort}", "--tls-auth-clients", "no", .. Own(new TestCertificates()).ServerFlags];

    /// <param name="wrapper">A command that ends by becoming the program that follows it.</param>
    protected ServerProcess Launch(string[] wrapper, params string[] args) =>
        Own(ServerProcess.Launch(wrapper[0], Home.Path, [.. wrapper[1..], ServerProcess.ActorKvProgram, .. args]));

    protected Running StartUnder(string[] wrapper, params string[] args) =>
        Own(new Running(Launch(wrapper, args).WaitUntilReady()));

    /// <summary>Opens connections that say nothing.</summary>
    protected IReadOnlyList<Socket> Flood(int port, int count)
    {
        for (int i = 0; i < count; i++)
        {
            _flood.Add(Own(new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp)));
            _flood[^1].Connect(IPAddress.Loopback, port);
        }

        return _flood[^count..];
    }

    protected void EndFloods() => _flood.ForEach(socket => socket.Dispose());

    protected string Fetch(string path)
    {
        using var http = new HttpClient(new SocketsHttpHandler { UseProxy = false });
        return http.GetStringAsync($"http://127.0.0.1:{HttpPort}{path}").Result;
    }

    protected string GetByGrpc(string key)
    {
        using var channel = GrpcNode.ChannelTo(GrpcPort);
        var request = new GetRequest { Key = Google.Protobuf.ByteString.CopyFromUtf8(key) };
        return new KeyValue.KeyValueClient(channel).Get(request, deadline: DateTime.UtcNow + Wait.Limit).Value.ToStringUtf8();
    }

    protected string AskByTls(string command) =>
        Shell.Run($"redis-cli -h 127.0.0.1 -p {TlsPort} --tls --insecure {command}").Output;
}
