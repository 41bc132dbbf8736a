using System.Net.Sockets;

namespace ActorKv.Cluster.Tests.Processes;

/// <summary>What the clients of an unsharded primary see when it stops being one.</summary>
[Collection(nameof(SharedGateways))]
public sealed class DismissalTests(SharedGateways shared)
{
    private readonly GatewayCluster _gateways = shared.Gateways;

    [Fact]
    public void A_primary_that_hands_over_closes_every_kind_of_client_after_the_replies_that_are_due()
    {
        const int Due = 12;
        (TestNode old, TestNode next, TestNode other) = _gateways.Settle();
        string large = new('x', 1 << 20);
        old.Must("SET", "large", large);
        Assert.Equal([(200, "primary"), (503, "a replica")], new[] { old, next }.Select(Health));

        using var unixSocket = new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
        unixSocket.ReceiveTimeout = (int)Wait.Limit.TotalMilliseconds;
        unixSocket.Connect(new UnixDomainSocketEndPoint(old.Home["socket"]));
        using var unix = new NetworkStream(unixSocket);
        unix.Write("PING\r\n"u8);
        Assert.Equal("PONG", Reply.Read(unix).Text);
        using RespConnection idle = old.Connect(), blocked = old.Connect(), waiting = old.Connect(), subscriber = old.Connect();
        using RespConnection near = _gateways.Proxy(old), far = _gateways.Proxy(other), slow = old.Connect();
        using RespConnection sentinel = _gateways.Sentinel(old), reader = other.Connect(), tool = old.Connect();
        tool.Must("CLUSTER", "STATUS");
        Assert.All([near, far, sentinel], client => client.Must("PING"));
        subscriber.Must("SUBSCRIBE", "news");
        blocked.Socket.Send(RespServerExtensions.Encode(["BLPOP", "nothing", "0"], ["SET", "never", "1"]));
        waiting.Send("WAIT", 9, 0);

        // Its replies don't fit the socket's buffers, and input lies unread behind its wait.
        slow.Socket.Send(
            RespServerExtensions.Encode([.. Enumerable.Repeat<string[]>(["GET", "large"], Due), ["BLPOP", "no", "0"]]));
        Wait.Until(() => old.Info("clients")["blocked_clients"] == "3");
        slow.Send("PING");

        next.Must("CLUSTER", "FAILOVER");
        Assert.Empty(GatewayCluster.ReadToEnd(idle.Read));
        Assert.Equal(Due, GatewayCluster.ReadToEnd(slow.Read).Count(reply => reply.Text == large));
        Assert.All([blocked, subscriber, near, far], client => Assert.Empty(GatewayCluster.ReadToEnd(client.Read)));
        Assert.Empty(GatewayCluster.ReadToEnd(() => Reply.Read(unix)));
        Assert.Equal(':', Assert.Single(GatewayCluster.ReadToEnd(waiting.Read)).Type);

        // Those that had not come for the primary stay, and those that never close their side are not kept for ever.
        Assert.All([sentinel, reader, tool], client => client.Must("PING"));
        Assert.Equal(next, _gateways.Settle().Primary);
        Assert.Equal([(503, "a replica"), (200, "primary")], new[] { old, next }.Select(Health));
        Assert.Equal(1, next.Must("DEL", "never", "large").Integer);
        Wait.Until(() => old.Info("clients")["connected_clients"] == "3");
    }

    [Fact]
    public void A_stopping_primary_hands_over_and_every_write_through_a_proxy_port_that_was_applied_is_answered()
    {
        (TestNode old, TestNode replica, _) = _gateways.Settle();
        using RespConnection client = _gateways.Proxy(replica);
        client.Must("DEL", "count");
        using RespConnection stopper = old.Connect();
        int asked = 0;
        List<Reply> replies = GatewayCluster.ReadToEnd(() =>
        {
            if (++asked == 20)
                stopper.Send("SHUTDOWN");
            return client.Call("INCR", "count");
        });

        using RespConnection again = _gateways.Proxy(replica);
        Assert.DoesNotContain(replies, reply => reply.IsError);
        Assert.Equal(replies.Count, again.Must("GET", "count").Integer);
        Assert.Empty(GatewayCluster.ReadToEnd(stopper.Read));
        Assert.Equal(0, old.Process.WaitForExit());
    }

    private (int, string) Health(TestNode node) => _gateways.Get(node, "/health/primary");
}
