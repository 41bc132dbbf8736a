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

    public bool IsPaused { get; private set; }

    public string Output => string.Concat(_runs.Select(run => run.Output));

    public void Start()
    {
        string[] args = [.. sharedArgs(), "--cluster-port", $"{BusPort}", "--bind", Host, .. OwnArgs];
        _runs.Add(network is null
            ? ServerProcess.Launch(Program, Home.Path, Port, args)
            : ServerProcess.Launch("ip", Home.Path, Port, ["netns", "exec", network.SpaceOf(index), Program, .. args]));
    }

    public void Kill()
    {
        Process.Kill();
        IsPaused = false;
    }

    /// <summary>SIGSTOP. Until it is resumed, the methods that allow for a silent node don't ask it.</summary>
    public void Pause()
    {
        IsPaused = true;
        Process.Signal("STOP");
    }

    public void Resume()
    {
        Process.Signal("CONT");
        IsPaused = false;
    }

    /// <summary>A node on the same host, with other ports and a copy of this one's files. It has not been started.</summary>
    public TestNode Copy()
    {
        var copy = new TestNode(index, network, sharedArgs);

        // .NET would respect the lock that the running node holds.
        (int exitCode, string output) = Shell.Run($"cp -r '{Home.Path}/.' '{copy.Home.Path}'");
        Assert.True(exitCode == 0, output);
        return copy;
    }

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
    public Reply TryCall(params object[] args) => TryPipeline([RespServerExtensions.Words(args)])?[0];

    /// <summary>Null if the node does not answer them all.</summary>
    public IReadOnlyList<Reply> TryPipeline(IEnumerable<string[]> commands)
    {
        try
        {
            return IsPaused ? null : Pipeline(commands);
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

    /// <summary>This node holds another to be unreachable or down.</summary>
    public bool Misses(TestNode other) =>
        Status()?.Nodes.Any(node => node.Address == other.Address && node.State is "unreachable" or "down") == true;

    public override string ToString() => $"node {index} ({Address})";

    public void Dispose()
    {
        _runs.ForEach(run => run.Dispose());
        Home.Dispose();
    }
}
