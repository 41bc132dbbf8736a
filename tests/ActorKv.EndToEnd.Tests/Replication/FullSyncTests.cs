using System.Net;
using System.Net.Sockets;
using System.Text;

namespace ActorKv.EndToEnd.Tests.Replication;

public sealed class FullSyncTests : ReplicationTest
{
    private const string Snapshot = "REDIS0009\0\u0003key\u0003new\u00ff\0\0\0\0\0\0\0\0";

    [Fact]
    public async Task Replica_answers_PING_and_INFO_while_it_downloads_and_while_it_loads()
    {
        // A side file would have to wait for the script below, before the load began.
        Running replica = Start("--busy-reply-threshold", "600000", "--before-sync-max-files", "0");
        replica.Must("SET", "key", "old");
        using var primary = new TcpListener(IPAddress.Loopback, 0);
        using TcpClient link = await AcceptUpToPsync(primary, replica);
        Stream stream = link.GetStream();

        stream.Write(Encoding.Latin1.GetBytes($"+FULLRESYNC {new string('a', 40)} 0\r\n${Snapshot.Length}\r\n{Snapshot[..12]}"));
        Wait.Until(() => Field(replica, "master_sync_in_progress") == "1");
        Assert.Equal("PONG", replica.Must("PING").Text);
        Assert.Equal("old", replica.Must("GET", "key").Text);

        // A script holds every shard, so the load lasts until the script is killed.
        Own(replica.Process.Connect()).Send("EVAL", "redis.log(redis.LOG_WARNING, 'spinning') while true do end", 0);
        replica.Process.WaitForOutput("spinning");
        stream.Write(Encoding.Latin1.GetBytes(Snapshot[12..]));
        Wait.Until(() => replica.Persistence("loading") == "1");
        Assert.StartsWith("LOADING", replica.Call("PING").Text);
        Assert.StartsWith("LOADING", replica.Call("GET", "key").Text);
        Assert.Equal("slave", Field(replica, "role"));

        replica.Must("SCRIPT", "KILL");
        Wait.Until(() => replica.Call("GET", "key").Text == "new");
    }
}
