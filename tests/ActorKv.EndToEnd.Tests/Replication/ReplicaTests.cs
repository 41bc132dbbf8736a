namespace ActorKv.EndToEnd.Tests.Replication;

public sealed class ReplicaTests : ReplicationTest
{
    [Fact]
    public void Replica_refuses_writes_and_hides_what_only_its_primary_may_expire()
    {
        Running primary = Start(NewDirectory());
        Running replica = Start();
        using RespConnection blocked = replica.Process.Connect();
        blocked.Send("BLPOP", "queue", 0);
        Wait.Until(() => replica.Info("clients")["blocked_clients"] == "1");
        Follow(replica, primary);
        Assert.Matches("^(UNBLOCKED|READONLY)", blocked.Read().Text);
        AwaitSync(primary, replica);

        Assert.StartsWith("READONLY", replica.Call("SET", "key", 1).Text);
        Assert.StartsWith("READONLY", replica.Call("EVAL", "return redis.call('SET', 'key', 1)", 0).Text);
        Assert.Equal(["slave", "127.0.0.1", $"{primary.Process.Port}", "connected"], replica.Must("ROLE").Texts[..4]);

        // One transaction sees one time, so the primary has nothing expired before the pause.
        primary.Pipeline(
        [
            ["MULTI"], ["SET", "key", "1", "PX", "50"], ["HSET", "hash", "brief", "1", "lasting", "2"],
            ["HPEXPIRE", "hash", "50", "FIELDS", "1", "brief"], ["CLIENT", "PAUSE", "600000", "WRITE"], ["EXEC"],
        ]);
        AwaitSync(primary, replica);
        Wait.Until(() => replica.Must("GET", "key").IsNull && replica.Must("HLEN", "hash").Integer == 1);
        Assert.Equal(["hash"], replica.Must("KEYS", "*").Texts);
        Assert.Equal(["lasting", "2"], replica.Must("HGETALL", "hash").Texts);
        replica.Set("maxmemory-policy", "allkeys-random");
        replica.Set("maxmemory", 1);
        Assert.Equal(2, replica.Must("DBSIZE").Integer);
        Assert.Contains("subexpiry=1", replica.Info("keyspace")["db0"]);

        replica.Must("WATCH", "hash");
        primary.Must("CLIENT", "UNPAUSE");
        Wait.Until(() => replica.Info("keyspace")["db0"] == "keys=1,expires=0,avg_ttl=0,subexpiry=0");
        Assert.True(replica.Pipeline([["MULTI"], ["EXEC"]])[1].IsNull);

        replica.Set("replica-read-only", "no");
        replica.Must("SET", "local", 1);
        replica.Set("replica-serve-stale-data", "no");
        primary.Process.Kill();
        Wait.Until(() => replica.Call("GET", "local").Text.StartsWith("MASTERDOWN", StringComparison.Ordinal));
    }

    [Fact]
    public void Change_of_role_in_a_transaction_is_in_effect_for_the_next_request()
    {
        Running node = Start();
        string nowhere = $"{ServerProcess.FreePort()}";
        string WriteAfter(params string[] change) => node.Pipeline([["MULTI"], change, ["EXEC"], ["SET", "key", "1"]])[3].Text;
        for (int round = 0; round < 20; round++)
        {
            Assert.StartsWith("READONLY", WriteAfter("REPLICAOF", "127.0.0.1", nowhere));
            Assert.Equal("OK", WriteAfter("REPLICAOF", "NO", "ONE"));
        }
    }

    [Fact]
    public void Waiter_on_a_writable_replica_finds_an_expired_key_gone()
    {
        Running replica = Start([.. Following(ServerProcess.FreePort()), "--replica-read-only", "no"]);
        replica.Pipeline([["RPUSH", "target", "old"], ["PEXPIRE", "target", "20"]]);
        Wait.Until(() => replica.Must("EXISTS", "target").Integer == 0);
        using RespConnection blocked = replica.Process.Connect();
        blocked.Send("BLMOVE", "source", "target", "LEFT", "LEFT", 0);
        Wait.Until(() => replica.Info("clients")["blocked_clients"] == "1");

        // The waiter is served after the last step, which only reads.
        replica.Pipeline([["MULTI"], ["RPUSH", "source", "new"], ["GET", "other"], ["EXEC"]]);
        Assert.Equal("new", blocked.Read().Text);
        Assert.Equal(["new"], replica.Must("LRANGE", "target", 0, -1).Texts);
        Assert.Equal(1, replica.Must("DBSIZE").Integer);
    }

    [Fact]
    public void Replica_applies_no_part_of_a_transaction_that_it_cannot_finish()
    {
        Running primary = Start(isRedis: true, NewDirectory(), "--requirepass", "secret");
        primary.Must("AUTH", "secret");
        primary.Must("ACL", "SETUSER", "standby", "on", ">word", "+psync", "+replconf");
        Running replica =
            Start(["--databases", "2", "--masteruser", "standby", "--masterauth", "word", .. Following(primary.Process.Port)]);
        AwaitSync(primary, replica);

        primary.Pipeline(
            [["SET", "before", "1"], ["MULTI"], ["SET", "half", "1"], ["SELECT", "9"], ["SET", "other", "1"], ["EXEC"]]);
        Wait.Until(() => replica.Process.Output.Contains("raise the databases setting", StringComparison.Ordinal));
        Assert.Equal(["before"], replica.Must("KEYS", "*").Texts);
    }

    [Fact]
    public void Link_over_TLS_is_made_only_to_a_trusted_primary()
    {
        (TestCertificates ours, TestCertificates theirs) = (Own(new TestCertificates()), Own(new TestCertificates()));
        int port = ServerProcess.FreePort();
        Running primary = Start(NewDirectory(), [.. ours.ServerFlags, "--tls-port", $"{port}"]);
        primary.AddBallast(3000);
        Running stranger = Start(NewDirectory(), [.. theirs.ServerFlags, "--tls-replication", "yes", .. Following(port)]);
        Running replica = Start([.. ours.ServerFlags, "--tls-replication", "yes", .. Following(port)]);

        AwaitSync(primary, replica);
        Churn(primary);
        AssertSame(primary, replica);
        Wait.Until(() => stranger.Process.Output.Contains("TLS has failed", StringComparison.Ordinal));
        Assert.Empty(stranger.Data());
    }

    [Fact]
    public void Writes_wait_for_replicas_or_are_refused_without_them()
    {
        Running primary = Start(NewDirectory(), "--min-replicas-to-write", "1");
        Assert.StartsWith("NOREPLICAS", primary.Call("SET", "key", 1).Text);
        Running replica = Start([.. Logging, .. Following(primary.Process.Port)]);
        Wait.Until(() => !primary.Call("SET", "key", 1).IsError);

        Assert.Equal(1, primary.Must("WAIT", 1, 0).Integer);
        Assert.Equal("1", replica.Must("GET", "key").Text);
        Assert.Equal(["0", "1"], primary.Must("WAITAOF", 0, 1, 0).Texts);
        Assert.Equal($"{replica.Process.Port}", primary.Must("ROLE").Items[2].Items[0].Texts[1]);

        replica.Process.Signal("STOP");
        primary.Set("min-replicas-max-lag", 0);
        primary.Must("SET", "key", 2);
        Assert.Equal(0, primary.Must("WAIT", 1, 50).Integer);
        primary.Set("min-replicas-max-lag", 1);
        Wait.Until(() => primary.Call("SET", "key", 3).IsError);
    }

    [Fact]
    public void Replica_that_does_not_read_is_dropped_and_a_backup_is_whole()
    {
        Running primary = Start();
        Churn(primary);
        TempDirectory backup = NewDirectory();
        using var tool = System.Diagnostics.Process.Start("redis-cli", ["-p", $"{primary.Process.Port}", "--rdb", backup[Dump]]);
        tool.WaitForExit();
        AssertHolds(primary.Data(), StartRedis(backup), "in the backup");

        primary.Set("client-output-buffer-limit", "replica 2mb 0 0");
        using RespConnection deaf = primary.Process.Connect();
        deaf.Send("PSYNC", "?", -1);
        Wait.Until(() => Syncs(primary).Full == "2");
        Wait.Until(
            () => !primary.Must("SET", "large", new string('x', 1 << 20)).IsError && Field(primary, "connected_slaves") == "0");
        Assert.InRange(long.Parse(Field(primary, "repl_backlog_histlen")), 0, 5 << 20);
    }
}
