using System.Net;
using System.Net.Sockets;

namespace ActorKv.EndToEnd.Tests.Replication;

/// <summary>A replica only hides an expired key, since its primary deletes it. A write must never build on such a key.</summary>
public sealed class WritableReplicaTests : ReplicationTest
{
    private const int Patient = 60_000;

    private readonly TcpListener _silentPrimary;
    private readonly TcpListener _target;
    private readonly Running _node;

    public WritableReplicaTests()
    {
        _silentPrimary = Listen();
        _target = Listen();
        _node = Start("--replica-read-only", "no", "--busy-reply-threshold", "600000");
    }

    [Fact]
    public void Write_and_script_find_an_expired_key_gone()
    {
        BecomeReplica();
        _node.Must("FUNCTION", "LOAD",
            "#!lua name=lib\nredis.register_function('incr', function() return redis.call('incr', 'key') end)");
        string[][] writes =
        [
            ["INCR", "key"], ["APPEND", "key", "1"], ["SETNX", "key", "1"], ["MSETNX", "key", "1", "other", "1"],
            ["EVAL", "return redis.call('incr', 'key')", "0"], ["FCALL", "incr", "0"],
        ];
        foreach (string[] write in writes)
        {
            HideKey();
            Assert.Equal((write[0], 1), (write[0], _node.Must(write).Integer));
            Assert.Equal(("1", -1), (_node.Must("GET", "key").Text, _node.Must("PTTL", "key").Integer));
            Assert.Contains("expires=0", _node.Info("keyspace")["db0"]);
        }
    }

    [Fact]
    public void Script_that_began_on_a_read_only_replica_may_not_write_once_the_replica_is_writable()
    {
        BecomeReplica();
        HideKey();
        _node.Set("replica-read-only", "yes");
        RespConnection runner = Own(_node.Process.Connect());
        runner.Send("EVAL", """
            for try = 1, math.huge do
              local reply = redis.pcall('incr', 'key')
              if type(reply) == 'number' then return reply end
              if try % 2000 == 1 then redis.log(redis.LOG_WARNING, 'refused') end
            end
            """, 0);
        int Refusals() => _node.Process.Output.AsSpan().Count("refused");
        Wait.Until(() => Refusals() > 0);

        _node.Set("replica-read-only", "no");
        int before = Refusals();
        Wait.Until(() => Refusals() > before + 10 || runner.Socket.Available > 0);

        _node.Must("SCRIPT", "KILL");
        Assert.Contains("killed", runner.Read().Text);
        Assert.True(_node.Must("GET", "key").IsNull);
    }

    [Fact]
    public void MIGRATE_keeps_its_key_if_the_node_has_become_a_read_only_replica_meanwhile()
    {
        _node.Set("replica-read-only", "yes");
        _node.Must("SET", "key", "value");

        Assert.StartsWith("READONLY", Migrate(meanwhile: BecomeReplica).Text);
        Assert.Equal("value", _node.Must("GET", "key").Text);
    }

    [Fact]
    public void MIGRATE_from_a_writable_replica_removes_a_key_that_has_expired_meanwhile()
    {
        BecomeReplica();
        _node.Must("SET", "key", "value");

        Assert.Equal("OK", Migrate(meanwhile: HideKey).Text);
        Assert.Equal(0, _node.Must("DBSIZE").Integer);
    }

    private static int PortOf(TcpListener listener) => ((IPEndPoint)listener.LocalEndpoint).Port;

    private TcpListener Listen()
    {
        TcpListener listener = Own(new TcpListener(IPAddress.Loopback, 0));
        listener.Start();
        return listener;
    }

    private void BecomeReplica()
    {
        _node.Must("REPLICAOF", "127.0.0.1", PortOf(_silentPrimary));
        Wait.Until(() => Field(_node, "role") == "slave");
    }

    private void HideKey()
    {
        _node.Must("SET", "key", 41, "PX", 1);
        Wait.Until(() => _node.Must("EXISTS", "key").Integer == 0);
        Assert.Contains("expires=1", _node.Info("keyspace")["db0"]);
    }

    /// <summary>The target takes the key only after <paramref name="meanwhile"/>.</summary>
    private Reply Migrate(Action meanwhile)
    {
        using RespConnection mover = _node.Process.Connect();
        mover.Send("MIGRATE", "127.0.0.1", PortOf(_target), "key", 0, Patient);
        Wait.Until(_target.Pending);
        using Socket target = _target.AcceptSocket();
        meanwhile();
        target.Send("+OK\r\n+OK\r\n"u8);
        return mover.Read();
    }
}
