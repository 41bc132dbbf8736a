using System.Net;
using System.Net.Sockets;

namespace ActorKv.EndToEnd.Tests.Persistence;

public sealed class MigrateTests : ServerTest
{
    private const string Host = "127.0.0.1";
    private const int Patient = 60_000;

    [Fact]
    public void Only_keys_that_the_target_took_leave_and_they_stay_gone_after_a_kill()
    {
        (Running node, Running redis) = (Start(Logging), StartRedis());
        node.Must("MSET", "moved", 1, "busy", 2, "copied", 3);
        node.Must("EXPIRE", "moved", 1000);
        redis.Must("SET", "busy", "theirs");
        redis.Set("requirepass", "keys");
        string Migrate(string key, params object[] options) =>
            node.Call("MIGRATE", Host, redis.Process.Port, key, 0, Patient, options).Text;

        Assert.Equal("NOKEY", Migrate("absent"));
        Assert.Equal(("ERR syntax error", "ERR syntax error"), (Migrate("moved", "AUTH"), Migrate("moved", "other")));
        Assert.StartsWith("ERR Target instance replied with error: WRONGPASS", Migrate("moved", "AUTH", "wrong"));
        Assert.Equal("OK", Migrate("copied", "COPY", "AUTH2", "default", "keys"));
        Assert.StartsWith(
            "ERR Target instance replied with error: BUSYKEY", Migrate("", "AUTH", "keys", "KEYS", "busy", "absent", "moved"));
        Assert.Equal("OK", Migrate("busy", "AUTH", "keys", "REPLACE", "COPY"));

        Assert.Equal(["1", "2", "3"], redis.Must("MGET", "moved", "busy", "copied").Texts);
        Assert.InRange(redis.Must("TTL", "moved").Integer, 1, 1000);
        node.Process.Kill();
        Assert.Equal([null, "2", "3"], Start(Logging).Must("MGET", "moved", "busy", "copied").Texts);
    }

    [Fact]
    public void Others_are_served_meanwhile_and_a_key_is_kept_if_it_changes_or_the_target_fails()
    {
        Running node = Start();
        using var target = new TcpListener(IPAddress.Loopback, 0);
        target.Start();
        int port = ((IPEndPoint)target.LocalEndpoint).Port;
        using RespConnection mover = node.Process.Connect();
        node.Must("SET", "key", "old");

        mover.Send("MIGRATE", Host, port, "key", 0, Patient);
        using Socket slow = target.AcceptSocket();
        node.Must("SET", "key", "new");
        slow.Send("+OK\r\n+OK\r\n"u8);
        Assert.Contains("changed during MIGRATE", mover.Read().Text);

        Assert.StartsWith("IOERR error or timeout", mover.Call("MIGRATE", Host, port, "key", 0, 50).Text);
        Assert.Equal("new", node.Must("GET", "key").Text);
    }

    [Fact]
    public void Reader_of_a_group_is_woken_when_its_stream_migrates()
    {
        (Running source, Running target) = (Start(), StartRedis());
        source.Must("XGROUP", "CREATE", "stream", "group", "$", "MKSTREAM");
        using RespConnection blocked = source.Process.Connect();
        blocked.Send("XREADGROUP", "GROUP", "group", "reader", "BLOCK", 0, "STREAMS", "stream", ">");
        Wait.Until(() => source.Info("clients")["blocked_clients"] == "1");
        source.Must("MIGRATE", "127.0.0.1", target.Process.Port, "stream", 0, 5000);
        Assert.True(blocked.Read().IsError);
    }
}
