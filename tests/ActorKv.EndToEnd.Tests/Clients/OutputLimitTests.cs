namespace ActorKv.EndToEnd.Tests.Clients;

public sealed class OutputLimitTests(SharedServers servers) : ClientTest(servers)
{
    private static readonly string Megabyte = new('x', 1 << 20);

    [Theory]
    [InlineData("pubsub 2mb 0 0")]
    [InlineData("pubsub 0 1mb 0")]
    public void A_subscriber_that_does_not_read_is_closed(string limit)
    {
        Configure("client-output-buffer-limit", limit);
        Connect().Must("SUBSCRIBE", "news");
        for (int i = 0; i < 30; i++)
            Node.Must("PUBLISH", "news", Megabyte);
        Wait.Until(() => Node.Must("PUBLISH", "news", "").Integer == 0);
    }

    [Fact]
    public void The_limits_are_set_by_class_as_in_Redis()
    {
        foreach (string value in (string[])
        [
            "normal 1gb 2k 3 replica 4 5 6", "normal 0 0", "master 0 0 0", "pubsub 1 x 1", "pubsub 1 1 -1",
        ])
            Assert.Equal(Try(Redis, value), Try(Node, value));

        string Try(Running server, string value)
        {
            Configure("client-output-buffer-limit", "pubsub 32mb 8mb 60", server);
            return $"{server.Call("CONFIG", "SET", "client-output-buffer-limit", value)} "
                + $"{server.Must("CONFIG", "GET", "client-output-buffer-limit")}";
        }
    }

    [Fact]
    public void A_client_that_does_not_read_is_served_no_further_until_it_does()
    {
        Configure("client-output-total-limit", "64mb");
        Node.Must("SET", "big", Megabyte);
        RespConnection client = Connect();
        Write(client, string.Concat(Enumerable.Repeat("GET big\r\n", 100)));
        client.Send("SET", "last", string.Concat(Enumerable.Repeat(Megabyte, 12)));
        Wait.Until(() => long.Parse(Node.Info("clients")["client_recent_max_output_buffer"]) >= 16 << 20);
        Assert.Equal(0, Node.Must("EXISTS", "last").Integer);

        Assert.All(Enumerable.Range(0, 100), _ => Assert.Equal(Megabyte.Length, client.Read().Text.Length));
        Assert.Equal("OK", client.Read().Text);
    }

    [Fact]
    public void Clients_with_the_most_unread_output_are_closed_when_all_together_have_too_much()
    {
        Configure("client-output-total-limit", "32mb");
        Node.Must("SET", "big", Megabyte);
        Node.Must("CONFIG", "RESETSTAT");
        for (int clients = 0; Node.Info("stats")["evicted_clients"] == "0"; clients++)
        {
            Assert.True(clients < 10);
            RespConnection client = Connect();
            long id = client.Must("CLIENT", "ID").Integer;
            Write(client, string.Concat(Enumerable.Repeat("GET big\r\n", 100)));
            Wait.Until(
                () => Node.Must("CLIENT", "LIST", "ID", id).Text is var line && (line is "" || !line.Contains(" omem=0 ")));
        }

        Assert.Equal(Megabyte, Node.Must("GET", "big").Text);
    }

    [Fact]
    public void Replies_beyond_the_total_close_their_client_and_its_transaction_stays_whole()
    {
        Configure("client-output-total-limit", "8mb");
        Node.Must("SET", "big", Megabyte);
        RespConnection client = Connect();
        client.Pipeline([["MULTI"], ["INCR", "n"], .. Enumerable.Repeat<string[]>(["GET", "big"], 5000), ["INCR", "n"]]);
        client.Send("EXEC");
        AssertClosed(client);
        Assert.Equal(("2", Megabyte), (Node.Must("GET", "n").Text, Node.Must("GET", "big").Text));
    }
}
