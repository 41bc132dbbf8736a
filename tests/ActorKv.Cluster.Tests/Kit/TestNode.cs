using System.Net;
using System.Net.Sockets;
using System.Text.Json;
using ActorKv.Cluster.Inspection;

namespace ActorKv.Cluster.Tests.Kit;

/// <summary>One node's directory and ports, and the processes that have run there.</summary>
internal sealed class TestNode(int index, Network network, Func<string[]> sharedArgs) : IRespServer, IDisposable
{
    private readonly List<ServerProcess> _runs = [];

    public int Index => index;

    public string Host { get; } = network is null ? "127.0.0.1" : Network.HostOf(index);

    public int Port { get; } = ServerProcess.FreePort();

    public int BusPort { get; } = ServerProcess.FreePort();

    public string Address => $"{Host}:{Port}";

    public TempDirectory Home { get; } = new();

    /// <summary>What the next start runs.</summary>
    public string Program { get; set; } = ServerProcess.ActorKvProgram;

    public string[] OwnArgs { get; set; } = [];

    public string[] Greeting { get; set; } = ["PING"];

    public ServerProcess Process => _runs[^1];

    public bool IsRunning => _runs is [.., { HasExited: false }];

    public string Output => string.Concat(_runs.Select(run => run.Output));

    public void Start()
    {
        string[] args = [.. sharedArgs(), "--cluster-port", $"{BusPort}", "--bind", Host, .. OwnArgs];
        _runs.Add(network is null
            ? ServerProcess.Launch(Program, Home.Path, Port, args)
            : ServerProcess.Launch(
                "ip", Home.Path, Port, ["netns", "exec", network.SpaceOf(index), ServerProcess.ActorKvProgram, .. args]));
    }

    public void Kill() => Process.Kill();

    public void EmptyDisk() => Array.ForEach(Directory.GetFiles(Home.Path), File.Delete);

    public RespConnection Connect()
    {
        Socket socket = network?.NewSocket() ?? new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
        try
        {
            var connection = new RespConnection(socket, new IPEndPoint(IPAddress.Parse(Host), Port));
            connection.Call(Greeting);
            return connection;
        }
        catch
        {
            socket.Dispose();
            throw;
        }
    }

    public IReadOnlyList<Reply> Pipeline(IEnumerable<string[]> commands)
    {
        using RespConnection connection = Connect();
        return connection.Pipeline(commands);
    }

    /// <summary>Null if the node does not answer.</summary>
    public Reply TryCall(params object[] args)
    {
        try
        {
            return this.Call(args);
        }
        catch (Exception error) when (error is SocketException or IOException)
        {
            return null;
        }
    }

    /// <summary>Null if the node does not answer.</summary>
    public ClusterStatus Status() =>
        TryCall("CLUSTER", "STATUS") is { IsError: false } reply
            ? JsonSerializer.Deserialize<ClusterStatus>(reply.Text, JsonSerializerOptions.Web)
            : null;

    public override string ToString() => $"node {index} ({Address})";

    public void Dispose()
    {
        _runs.ForEach(run => run.Dispose());
        Home.Dispose();
    }
}
