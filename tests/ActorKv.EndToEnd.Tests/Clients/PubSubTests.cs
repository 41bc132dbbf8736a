namespace ActorKv.EndToEnd.Tests.Clients;

public sealed class PubSubTests(SharedServers servers) : ClientTest(servers)
{
    [Theory]
    [InlineData(
        "SUBSCRIBE a b a; PSUBSCRIBE a*; SSUBSCRIBE s; UNSUBSCRIBE a none; UNSUBSCRIBE; UNSUBSCRIBE; PUNSUBSCRIBE; SUNSUBSCRIBE")]
    [InlineData("SUBSCRIBE a; PING; PING text; GET key; MULTI; PUBSUB NUMPAT; RESET; PING; PUBSUB NUMSUB a")]
    [InlineData("MULTI; SUBSCRIBE a b; PING; SSUBSCRIBE s; EXEC; PING; UNSUBSCRIBE a; UNSUBSCRIBE b; PING")]
    [InlineData(
        "HELLO 3; SUBSCRIBE ab; PSUBSCRIBE a*; SSUBSCRIBE s; PING; PUBSUB CHANNELS a?; PUBSUB SHARDCHANNELS; PUBSUB NUMSUB ab s")]
    [InlineData(
        "HELLO 3; SSUBSCRIBE s; PUBSUB SHARDNUMSUB s t; PUBLISH s text; PUBSUB NUMPAT; PUBSUB CHANNELS a b; PUBSUB NOSUCH")]
    public void Replies_are_those_of_Redis(string script)
    {
        Assert.Equal(Transcript(Redis), Transcript(Node));

        string Transcript(Running server)
        {
            RespConnection client = Connect(server);
            Write(client, $"{script.Replace("; ", "\r\n", StringComparison.Ordinal)}\r\nQUIT\r\n");
            string all = new StreamReader(new System.Net.Sockets.NetworkStream(client.Socket)).ReadToEnd();
            return all[Math.Max(0, all.IndexOf("modules", StringComparison.Ordinal))..];
        }
    }

    [Theory]
    [InlineData(2, '*')]
    [InlineData(3, '>')]
    public void Message_reaches_each_kind_of_subscription_even_with_replies_off(int protocol, char type)
    {
        RespConnection listener = Connect();
        listener.Must("HELLO", protocol);
        listener.Send("CLIENT", "REPLY", "OFF");
        listener.Pipeline([["SUBSCRIBE", "news"], ["PSUBSCRIBE", "n*"], ["SSUBSCRIBE", "news"]]);
        Assert.Equal((2, 1), (Node.Must("PUBLISH", "news", "plain").Integer, Node.Must("SPUBLISH", "news", "shard").Integer));
        Assert.Equal(
            [$"{type}[$message, $news, $plain]", $"{type}[$pmessage, $n*, $news, $plain]", $"{type}[$smessage, $news, $shard]"],
            Enumerable.Range(0, 3).Select(_ => listener.Read().ToString()));
    }

    [Fact]
    public async Task All_subscribers_see_one_order_and_it_keeps_each_publishers_own()
    {
        const int Publishers = 4, Each = 500;
        RespConnection[] listeners = [Connect(), Connect()];
        Array.ForEach(listeners, listener => listener.Must("SUBSCRIBE", "feed"));
        await Task.WhenAll(
            Enumerable.Range(0, Publishers).Select(number => (number, Connect())).Select(publisher => Task.Run(() =>
            {
                foreach (int[] burst in Enumerable.Range(0, Each).Chunk(5))
                    publisher.Item2.Pipeline(
                        burst.SelectMany(at => (string[][])[["INCR", $"{at}"], ["PUBLISH", "feed", $"{publisher.number} {at}"]]));
            })));

        string[][] heard = [.. listeners.Select(
            listener => Enumerable.Range(0, Publishers * Each).Select(_ => listener.Read().Texts[2]).ToArray())];
        Assert.Equal(heard[0], heard[1]);
        Assert.All(heard[0].GroupBy(text => text[0], text => int.Parse(text[2..])),
            own => Assert.Equal(Enumerable.Range(0, Each), own));
    }

    [Fact]
    public void Subscriber_outlasts_the_idle_timeout_and_its_subscriptions_end_with_it()
    {
        RespConnection listener = Connect();
        listener.Must("SUBSCRIBE", "quiet");
        RespConnection idler = Connect();
        Configure("timeout", 1);
        Wait.Until(() => Node.Must("PING").Text == "PONG" && idler.Socket.Poll(0, System.Net.Sockets.SelectMode.SelectRead));
        Assert.Equal(["pong", ""], listener.Must("PING").Texts);
        Assert.Equal(("1", "1"), (Node.Info()["pubsub_channels"], Node.Info()["pubsub_clients"]));
        listener.Dispose();
        Wait.Until(() => Node.Must("PUBLISH", "quiet", "text").Integer == 0);
    }
}
