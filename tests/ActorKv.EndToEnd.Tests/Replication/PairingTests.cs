namespace ActorKv.EndToEnd.Tests.Replication;

public sealed class PairingTests : ReplicationTest
{
    [Theory]
    [InlineData(false, false, "yes")]
    [InlineData(true, false, "yes")]
    [InlineData(true, false, "no")]
    [InlineData(false, true, "yes")]
    public void Both_end_equal_through_cuts_and_kills(bool primaryIsRedis, bool replicaIsRedis, string diskless)
    {
        string[] settings = [.. Logging, "--repl-diskless-sync", diskless];
        Running primary = Start(primaryIsRedis, Home, settings);
        Churn(primary);
        primary.AddBallast(3000);
        Relay relay = Own(new Relay(primary.Process.Port) { StallsAfter = 20_000 });
        TempDirectory standby = NewDirectory();

        // The replica dies in the middle of a sync, and then the primary.
        Running replica = Start(replicaIsRedis, standby, [.. Logging, .. Following(relay.Port)]);
        Wait.Until(() => relay.HasStalled);
        replica.Process.Kill();
        relay.Cut();
        replica = Start(replicaIsRedis, standby, [.. Logging, .. Following(relay.Port)]);
        Wait.Until(() => relay.HasStalled);
        primary.Process.Kill();
        primary = Start(primaryIsRedis, Home, settings);

        int churns = 0;
        var load = new Load(primary.Process, 2, (connection, client) =>
        {
            connection.Must("INCR", "rounds");
            if (client == 0 && churns++ < 20)
                Churn(primary, turns: 30);
            Thread.Sleep(10);
        });
        (relay.Target, relay.StallsAfter) = (primary.Process.Port, long.MaxValue);
        relay.Cut();
        Wait.Until(() => Field(replica, "master_link_status") == "up");
        load.WaitForRounds(10);
        relay.Cut();
        load.WaitForRounds(10);
        load.Stop();
        Churn(primary);
        AssertSame(primary, replica);
        Assert.Equal("1", Syncs(primary).Full);

        // A replica that was killed can't prove its offset.
        List<string> expected = replica.Data();
        replica.Process.Kill();
        if (!replicaIsRedis)
            AssertHolds(expected, Start(standby, Logging), "in the replica's own AOF");
        Churn(primary);
        AssertSame(primary, Start(replicaIsRedis, standby, [.. Logging, .. Following(relay.Port)]));
        Assert.Equal("2", Syncs(primary).Full);
    }

    [Fact]
    public void Move_from_Redis_and_back_loses_no_acknowledged_write()
    {
        Running redis = Start(isRedis: true, NewDirectory());
        Running node = Start(isRedis: false, Home, Logging);
        Churn(redis);
        Follow(node, redis);
        long acknowledged = MoveUnderLoad(redis, node) + MoveUnderLoad(node, redis);

        AssertSame(redis, node);
        Assert.Equal(acknowledged, redis.Must("GET", "count").Integer);
        Assert.Equal(("0", "1"), Syncs(node));
        Assert.Equal(("1", "1"), Syncs(redis));
    }

    [Fact]
    public void Replica_passes_the_stream_on_in_the_selected_database()
    {
        (Running primary, Running middle) = (Start(), Start(NewDirectory()));
        Follow(middle, primary);
        AwaitSync(primary, middle);
        primary.Must("SELECT", 5);
        primary.Must("SET", "before", 1);
        AwaitSync(primary, middle);

        Running last = StartRedis(Following(middle.Process.Port));
        AwaitSync(middle, last);
        using RespConnection near = middle.Process.Connect(), far = last.Process.Connect();
        near.Must("SUBSCRIBE", "news");
        far.Must("SUBSCRIBE", "news");
        primary.Must("SET", "after", 1);
        primary.Must("PUBLISH", "news", "hello");
        Assert.Equal(("hello", "hello"), (near.Read().Texts[2], far.Read().Texts[2]));

        primary.Must("FUNCTION", "LOAD",
            "#!lua name=lib\nredis.register_function('put', function(k) return redis.call('SET', k[1], 1) end)");
        primary.Must("FCALL", "put", 1, "by-function");
        Churn(primary);
        AssertSame(primary, last);
        Assert.Single(last.Must("FUNCTION", "LIST").Items);
    }

    /// <summary>The steps of docs/replication.md. Returns how many writes the old primary acknowledged.</summary>
    private static long MoveUnderLoad(Running from, Running to)
    {
        long acknowledged = 0;
        var load = new Load(from.Process, 3, (connection, _) =>
        {
            if (!connection.Call("INCR", "count").IsError)
                Interlocked.Increment(ref acknowledged);
            Thread.Sleep(2);
        });
        Wait.Until(() => Field(to, "master_link_status") == "up");
        load.WaitForRounds(50);

        from.Must("CLIENT", "PAUSE", 600_000, "WRITE");
        AwaitSync(from, to);
        to.Must("REPLICAOF", "NO", "ONE");
        Follow(from, to);
        from.Must("CLIENT", "UNPAUSE");
        load.Stop();
        return acknowledged;
    }
}
