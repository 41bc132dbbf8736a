using System.Net.Sockets;

namespace ActorKv.EndToEnd.Tests.Clients;

public sealed class ProtocolTests(SharedServers servers) : ClientTest(servers)
{
    [Theory]
    [InlineData("*x\r\n")]
    [InlineData("*99999999999\r\n")]
    [InlineData("*1\r\n+PING\r\n")]
    [InlineData("*1\r\n$-1\r\n")]
    [InlineData("*1\r\n$536870913\r\n")]
    [InlineData("SET \"open\r\n")]
    public void Protocol_error_is_answered_after_earlier_requests_and_closes_that_connection_only(string bytes)
    {
        RespConnection ours = Connect(), theirs = Connect(Redis);
        Write(ours, $"INCR n\r\n{bytes}INCR n\r\n");
        Write(theirs, $"INCR n\r\n{bytes}INCR n\r\n");
        Assert.Equal((theirs.Read(), theirs.Read()), (ours.Read(), ours.Read()));
        AssertClosed(ours);
        Assert.Equal(1, Node.Must("GET", "n").Integer);
    }

    [Theory]
    [InlineData("proto-max-bulk-len", "invalid bulk length")]
    [InlineData("client-query-buffer-limit", "client-query-buffer-limit")]
    public void Oversized_request_gets_an_error_and_closes_the_connection(string limit, string cause)
    {
        Configure(limit, "1mb");
        RespConnection client = Connect();

        // The node may close the connection before all of it is sent.
        _ = Record.Exception(() => client.Send("SET", "key", new string('x', 2 << 20)));
        Assert.Contains(cause, client.Read().Text, StringComparison.Ordinal);
        AssertClosed(client);
        Assert.Equal(0, Node.Must("DBSIZE").Integer);
    }

    [Fact]
    public void Declared_length_reserves_no_memory()
    {
        long before = long.Parse(Node.Info("memory")["allocator_allocated"]);
        for (int i = 0; i < 4; i++)
        {
            RespConnection client = Connect();
            Write(client, "PING\r\n*2000000000\r\n$500000000\r\nabc");
            client.Read();
        }

        Assert.InRange(long.Parse(Node.Info("memory")["allocator_allocated"]), 0, before + (100 << 20));
    }

    [Theory]
    [InlineData("POST / HTTP/1.1\r\n")]
    [InlineData("host: localhost\r\n")]
    public void Http_request_closes_the_connection_before_its_body_runs(string line)
    {
        RespConnection client = Connect();
        Write(client, $"{line}\r\nSET key value\r\n");
        AssertClosed(client);
        Assert.Equal(0, Node.Must("DBSIZE").Integer);
    }

    [Fact]
    public void Inline_and_array_requests_may_mix_and_arrive_byte_by_byte()
    {
        RespConnection client = Connect();
        foreach (char next in "\r\nset 'a key' \"x\\x00y\"\n*0\r\n*2\r\n$3\r\nGET\r\n$5\r\na key\r\n  PING  \r\n")
            Write(client, $"{next}");
        Assert.Equal(("OK", "x\0y", "PONG"), (client.Read().Text, client.Read().Text, client.Read().Text));
    }

    [Fact]
    public void Client_that_has_closed_its_sending_side_gets_all_its_replies()
    {
        RespConnection client = Connect();
        Write(client, string.Concat(Enumerable.Repeat("INCR n\r\n", 50_000)) + "*2\r\n$4\r\nINCR");
        client.Socket.Shutdown(SocketShutdown.Send);
        for (int expected = 1; expected <= 50_000; expected++)
            Assert.Equal(expected, client.Read().Integer);
        AssertClosed(client);
    }

    [Fact]
    public void Huge_pipeline_may_be_written_before_any_reply_is_read()
    {
        string padding = new('x', 200);
        var replies =
            Connect().Pipeline(Enumerable.Range(0, 100_000).Select(i => new[] { "SET", $"{i % 10}", $"{i}{padding}", "GET" }));
        Assert.Equal(Enumerable.Range(0, 99_990).Select(i => $"{i}{padding}"), replies.Skip(10).Select(reply => reply.Text));
    }

    [Fact]
    public void Large_values_come_back_whole()
    {
        byte[] bytes = new byte[20 << 20];
        new Random(1).NextBytes(bytes);
        string value = System.Text.Encoding.Latin1.GetString(bytes);
        var replies =
            Connect().Pipeline([["SET", "string", value], ["RPUSH", "list", value], ["GET", "string"], ["LPOP", "list"]]);
        Assert.True(replies[2].Text == value && replies[3].Text == value);
    }

    [Fact]
    public void Client_that_leaves_in_the_middle_of_a_reply_is_forgotten()
    {
        Node.Must("SETRANGE", "big", 10 << 20, "x");
        RespConnection client = Connect();
        long id = client.Must("CLIENT", "ID").Integer;
        Write(client, "GET big\r\nGET big\r\nWAIT 1 0\r\n");
        Wait.Until(() => client.Socket.Available > 0);
        client.Dispose();
        Wait.Until(() => Node.Must("CLIENT", "LIST", "ID", id).Text == "");
    }
}
