using System.Net;
using System.Net.Sockets;
using System.Text;
using ActorKv.Cluster.Agreement;
using ActorKv.Hosting.Proxy;
using ActorKv.Storage;
using ActorKv.Storage.Files;

namespace ActorKv.Cluster.Tests.Processes;

[Collection(nameof(SharedGateways))]
public sealed class ProxyTests(SharedGateways shared)
{
    // From a range that is kept for documentation. It is only ever text in a header.
    private static readonly IPEndPoint Stranger = IPEndPoint.Parse("192.0.2.1:5000");

    private readonly GatewayCluster _gateways = shared.Gateways;

    [Fact]
    public void Every_node_leads_to_the_primary_which_sees_the_clients_own_address_and_user()
    {
        TestNode primary = _gateways.Settle().Primary;
        foreach (TestNode node in _gateways.Nodes)
        {
            var socket = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
            socket.Bind(new IPEndPoint(IPAddress.Parse("127.0.0.9"), 0));
            using var client = new RespConnection(socket, new IPEndPoint(IPAddress.Loopback, _gateways[node].Proxy));
            Assert.Equal($"{primary.Process.Id}", client.Info("server")["process_id"]);
            Assert.Contains($" addr={socket.LocalEndPoint} ", client.Must("CLIENT", "INFO").Text);
            Assert.StartsWith("WRONGPASS", client.Call("AUTH", "worker", "wrong").Text);
            client.Must("AUTH", "worker", "secret");
            Assert.Equal("OK", client.Call("SET", "job:1", "value").Text);
            Assert.StartsWith("NOPERM", client.Call("SET", "other", "value").Text);
        }
    }

    [Fact]
    public void The_primary_judges_a_client_by_the_address_in_a_signed_header_and_by_no_other()
    {
        (TestNode primary, TestNode replica, _) = _gateways.Settle();
        string secret = SecretOf(primary);
        Assert.StartsWith("-DENIED", Answer(primary.Port, ProxyHeader.Write(Stranger, secret)));
        primary.Must("CONFIG", "SET", "protected-mode", "no");
        try
        {
            using RespConnection remote = _gateways.Connect(primary, primary.Port);
            remote.Socket.Send(ProxyHeader.Write(Stranger, secret));
            Assert.Equal(1, remote.Socket.Receive(new byte[1]));
            Assert.Contains($" addr={Stranger} ", remote.Must("CLIENT", "INFO").Text);
            Assert.Contains("DEBUG command not allowed", remote.Call("DEBUG", "SLEEP", 0).Text);
        }
        finally
        {
            primary.Must("CONFIG", "SET", "protected-mode", "yes");
        }

        // Only the first bytes on the primary's own port can be a header, and only with the right signature.
        byte[] signed = ProxyHeader.Write(IPEndPoint.Parse("127.0.0.1:1"), secret);
        Assert.Equal("+", Answer(primary.Port, signed));
        Assert.Equal("", Answer(primary.Port, ProxyHeader.Write(IPEndPoint.Parse("127.0.0.1:1"), "a guess")));
        Assert.Equal("", Answer(primary.Port, Encoding.ASCII.GetBytes(Encoding.ASCII.GetString(signed).Replace(":1 ", ":2 "))));
        Assert.Equal("", Answer(replica.Port, signed));
        Assert.All(_gateways.Nodes, node =>
            Assert.DoesNotContain("addr=127.0.0.1:1 ", Answer(_gateways[node].Proxy, [.. signed, .. "CLIENT INFO\r\n"u8])));

        // Nothing that a client can read gives the secret away.
        Assert.All(_gateways.Nodes, node => Assert.DoesNotContain(secret, string.Concat(
            node.Must("INFO", "everything"), node.Must("CLUSTER", "STATUS"), node.Must("CLIENT", "LIST"), node.Output,
            node.Must("SLOWLOG", "GET", -1), _gateways.Get(node, "/status.json").Body)));
    }

    [Fact]
    public void A_client_that_closes_its_side_gets_every_reply_however_large()
    {
        TestNode replica = _gateways.Settle().Replica;
        string value = string.Concat(Enumerable.Range(0, 300_000));
        using RespConnection client = _gateways.Proxy(replica);
        for (int i = 0; i < 20; i++)
            client.Send("ECHO", $"{i}{value}");
        client.Socket.Shutdown(SocketShutdown.Send);
        List<Reply> replies = GatewayCluster.ReadToEnd(client.Read);
        Assert.True(Enumerable.Range(0, 20).Select(i => $"{i}{value}").SequenceEqual(replies.Select(reply => reply.Text)));
    }

    [Fact]
    public void Replies_that_a_client_does_not_read_stay_on_the_primary_and_go_when_it_does()
    {
        (TestNode primary, TestNode replica, _) = _gateways.Settle();
        primary.Must("SET", "large", new string('x', 1 << 20));
        long Held() => primary.Must("CLIENT", "LIST").Text.Split('\n').Where(line => line.Contains("name=slow"))
            .Sum(line => long.Parse(line.Split("omem=")[1].Split(' ')[0]));
        using (RespConnection slow = _gateways.Proxy(replica), other = _gateways.Proxy(replica))
        {
            slow.Must("CLIENT", "SETNAME", "slow");
            slow.Socket.Send(RespServerExtensions.Encode(Enumerable.Repeat<string[]>(["GET", "large"], 100)));
            Wait.Until(() => Held() > 50 << 20);

            // The proxy has a turn for each of these, and would take a piece in each if it had no limit.
            for (int i = 0; i < 2000; i++)
                other.Must("PING");
            Assert.InRange(Held(), 50 << 20, 100 << 20);
        }

        Wait.Until(() => !primary.Must("CLIENT", "LIST").Text.Contains("name=slow"));
        primary.Must("DEL", "large");
    }

    [Theory]
    [InlineData("primary")]
    [InlineData("proxy")]
    public void Maxclients_holds_on_both_nodes_and_places_are_given_back(string limited)
    {
        const int Most = 10;
        (TestNode primary, TestNode replica, _) = _gateways.Settle();
        using RespConnection admin = (limited == "primary" ? primary : replica).Connect();
        string before = admin.Must("CONFIG", "GET", "maxclients").Texts[1];
        admin.Must("CONFIG", "SET", "maxclients", Most);
        List<RespConnection> clients = [];
        try
        {
            Reply Ping() => (clients = [.. clients, _gateways.Proxy(replica)])[^1].Call("PING");
            Assert.Equal("ERR max number of clients reached",
                Enumerable.Range(0, Most).Select(_ => Ping()).First(reply => reply.IsError).Text);
            clients.ForEach(client => client.Dispose());
            for (int served = 0; served < 3 * Most; served++)
            {
                Wait.Until(() => !Ping().IsError);
                clients[^1].Dispose();
            }
        }
        finally
        {
            clients.ForEach(client => client.Dispose());
            admin.Must("CONFIG", "SET", "maxclients", before);
        }
    }

    [SkippableFact]
    public void A_node_that_is_short_of_descriptors_refuses_more_and_goes_on_saving_and_proxying()
    {
        Skip.If(Shell.Run("command -v prlimit").ExitCode != 0, "Needs prlimit.");
        TestNode replica = _gateways.Settle().Replica;
        using RespConnection admin = replica.Connect();
        string prlimit = $"prlimit --pid {replica.Process.Id} --nofile";
        string before = Shell.Run($"{prlimit} --output SOFT --noheadings").Output;
        int Open() => Directory.GetFileSystemEntries($"/proc/{replica.Process.Id}/fd").Length;
        int atRest = Open();
        List<RespConnection> clients = [];
        try
        {
            // With an odd and an even limit, it is once the client's socket and once the primary's that finds no room.
            foreach (int spare in (int[])[140, 141])
            {
                Assert.Equal((0, ""), Shell.Run($"{prlimit}={atRest + spare}:"));
                Reply Ping() => (clients = [.. clients, _gateways.Proxy(replica)])[^1].Call("PING");
                Assert.Equal("ERR max number of clients reached",
                    Enumerable.Range(0, spare).Select(_ => Ping()).First(reply => reply.IsError).Text);
            }

            admin.Must("SAVE");
            Assert.Equal("PONG", clients[0].Must("PING").Text);
            clients.ForEach(client => client.Dispose());
            Wait.Until(() => Open() < atRest + 20);
        }
        finally
        {
            Shell.Run($"{prlimit}={before}:");
        }
    }

    [Fact]
    public void When_the_primary_hangs_connections_close_and_new_ones_reach_the_next()
    {
        (TestNode old, TestNode replica, TestNode other) = _gateways.Settle();
        using RespConnection blocked = _gateways.Proxy(replica);
        blocked.Must("RPUSH", "queue", "job");
        blocked.Send("BLPOP", "nothing", 0);
        old.Process.Signal("STOP");
        try
        {
            using (RespConnection impatient = _gateways.Proxy(other))
                impatient.Send("LPOP", "queue");
            using RespConnection first = _gateways.Proxy(replica), second = _gateways.Proxy(other);
            Assert.Empty(GatewayCluster.ReadToEnd(blocked.Read));
            Assert.Equal("master", first.Must("ROLE").Items[0].Text);
            Assert.Equal(first.Info("server")["process_id"], second.Info("server")["process_id"]);

            // The request of the client that had given up was not passed on.
            Assert.Equal("job", second.Must("LPOP", "queue").Text);
        }
        finally
        {
            old.Process.Signal("CONT");
        }
    }

    private static string SecretOf(TestNode node) =>
        new RecordFile(new DataDirectory(PhysicalFileSystem.Instance, node.Home.Path, TimeProvider.System))
            .Read()!.Value.Record.Committed.Groups[0].PrimaryRun;

    /// <summary>All that a port says to these bytes.</summary>
    private static string Answer(int port, byte[] bytes)
    {
        using var connection = new RespConnection(port);
        using var answer = new StreamReader(new NetworkStream(connection.Socket));
        connection.Socket.Send(bytes);
        connection.Socket.Shutdown(SocketShutdown.Send);
        return answer.ReadToEnd();
    }
}
