using System.Net.Sockets;
using System.Text;

namespace ActorKv.EndToEnd.Tests.Kit;

/// <summary>Gives a test the shared servers, empty, and puts back the settings that it changed.</summary>
[Collection(nameof(SharedServers))]
public abstract class ClientTest : IDisposable
{
    private readonly List<RespConnection> _connections = [];
    private readonly Stack<(Running Server, string Name, string Value)> _changed = new();

    protected ClientTest(SharedServers servers)
    {
        (Node, Redis) = (servers.Node, servers.Redis);
        Node.Must("FLUSHALL");
        Redis.Must("FLUSHALL");
    }

    protected Running Node { get; }

    protected Running Redis { get; }

    public void Dispose()
    {
        _connections.ForEach(connection => connection.Dispose());
        while (_changed.TryPop(out var change))
            change.Server.Set(change.Name, change.Value);
        GC.SuppressFinalize(this);
    }

    protected static void Write(RespConnection connection, string bytes) =>
        connection.Socket.Send(Encoding.Latin1.GetBytes(bytes));

    protected static void AssertClosed(RespConnection connection)
    {
        IOException error = Assert.ThrowsAny<IOException>(connection.Read);
        Assert.False(error.InnerException is SocketException { SocketErrorCode: SocketError.TimedOut });
    }

    protected RespConnection Connect(Running server = null)
    {
        _connections.Add((server ?? Node).Process.Connect());
        return _connections[^1];
    }

    /// <summary>Returns once the node has blocked a new connection.</summary>
    protected RespConnection Block(string commands)
    {
        RespConnection waiter = Connect();
        long id = waiter.Must("CLIENT", "ID").Integer;
        Write(waiter, $"{commands}\r\n");
        Wait.Until(() => Node.Must("CLIENT", "LIST", "ID", id).Text.Contains("flags=b", StringComparison.Ordinal));
        return waiter;
    }

    protected void Configure(string name, object value, Running server = null)
    {
        server ??= Node;
        _changed.Push((server, name, server.Must("CONFIG", "GET", name).Texts[1]));
        server.Set(name, value);
    }

    /// <summary>Pipelines commands, separated by semicolons, on a new connection to each server.</summary>
    protected void AssertSameReplies(string script)
    {
        string[][] commands = [.. script.Split(';', StringSplitOptions.TrimEntries).Select(command => command.Split(' '))];
        Assert.Equal(Replies(Redis), Replies(Node));

        string Replies(Running server) => string.Join('\n', commands.Zip(Connect(server).Pipeline(commands), Line));
    }

    /// <summary>Leaves the version and the client's id out of HELLO's answer.</summary>
    private static string Line(string[] command, Reply reply)
    {
        if (command[0] == "HELLO" && !reply.IsError)
            reply = reply with { Items = [.. reply.Items.Where((_, at) => at is not (3 or 7))] };
        return $"{string.Join(' ', command)}: {reply}";
    }
}
