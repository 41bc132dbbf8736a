namespace ActorKv.EndToEnd.Tests.Clients;

public sealed class ExpiryTests(SharedServers servers) : ClientTest(servers)
{
    [Fact]
    public void Key_is_never_seen_after_its_time()
    {
        long deadline = DateTimeOffset.UtcNow.ToUnixTimeMilliseconds() + 30;
        Node.Must("SET", "key", "value", "PXAT", deadline);
        Wait.Until(() => DateTimeOffset.UtcNow.ToUnixTimeMilliseconds() > deadline);
        Assert.Equal([null, "-2"], Node.Pipeline([["GET", "key"], ["TTL", "key"]]).Select(reply => reply.Text));
    }

    [Fact]
    public void Keys_that_nobody_asks_for_are_removed_in_every_database()
    {
        Node.Must("CONFIG", "RESETSTAT");
        Node.Must("SETEX", "lasting", 1000, "");
        Connect().Pipeline(
            Enumerable.Range(0, 5000).SelectMany(i => new string[][] { ["SELECT", $"{i % 16}"], ["PSETEX", $"{i}", "50", ""] }));
        Wait.Until(() => Node.Info("stats")["expired_keys"] == "5000");
        Assert.Equal(["db0"], Node.Info("keyspace").Keys);
    }

    [Fact]
    public void Expiry_of_a_watched_key_stops_the_transaction()
    {
        RespConnection client = Connect();

        // On a busy machine the key may be gone before it is watched.
        Wait.Until(() =>
            client.Pipeline([["UNWATCH"], ["PSETEX", "key", "200", ""], ["WATCH", "key"], ["EXISTS", "key"]])[^1].Integer == 1);
        Wait.Until(() => Node.Must("DBSIZE").Integer == 0);
        Assert.True(client.Pipeline([["MULTI"], ["PING"], ["EXEC"]])[^1].IsNull);
    }
}
