using System.Net.Sockets;

namespace ActorKv.EndToEnd.Tests.Disks;

/// <summary>The node has one socket loop, so that anything that blocks it silences every client.</summary>
public sealed class StalledDiskTests
{
    private const long MostGrowth = 64 << 20;

    [SkippableTheory]
    [InlineData("always", false)]
    [InlineData("everysec", false)]
    [InlineData("everysec", true)]
    public void A_stalled_disk_holds_writers_back_in_bounded_memory(string policy, bool duringSave)
    {
        using var disk = new LoopDisk(megabytes: 256);
        using ServerProcess node = Start(disk, policy);
        using RespConnection observer = node.Connect(), first = node.Connect(), second = node.Connect();
        (RespConnection Writer, int Requests, byte[] Unsent)[] floods;
        using (duringSave ? FreezeDuringSave(disk, observer) : disk.Freeze())
        {
            long before = long.Parse(observer.Info()["used_memory_rss"]);
            floods = [Flood(first), Flood(second)];
            AssertAnswers(node, observer);
            Assert.InRange(long.Parse(observer.Info()["used_memory_rss"]), 0, before + MostGrowth);
            Assert.All(floods, flood => Assert.Equal(0, flood.Writer.Socket.Available));
        }

        foreach ((RespConnection writer, int requests, byte[] unsent) in floods)
        {
            writer.Socket.Send(unsent);
            Assert.All(Enumerable.Range(0, requests), _ => Assert.Equal("OK", writer.Read().Text));
        }

        Wait.Until(() => observer.Info()["rdb_bgsave_in_progress"] == "0");
        Assert.Equal("ok", observer.Info()["rdb_last_bgsave_status"]);
        node.Kill();
        using ServerProcess restarted = Start(disk, policy);
        using RespConnection reader = restarted.Connect();
        Assert.Equal(floods[1].Requests, int.Parse(reader.Must("GET", $"flood:{second.Socket.LocalEndPoint}").Text!));
    }

    [SkippableFact]
    public void Commands_that_need_a_stalled_disk_hold_up_only_their_own_client()
    {
        string[] commands =
        [
            "CONFIG SET hz 20", "BGSAVE SCHEDULE", "BGREWRITEAOF", "CONFIG SET appendfsync always", "CONFIG REWRITE",
            "CONFIG SET timeout 0", "MULTI\r\nCONFIG SET timeout 0\r\nEXEC", "MULTI\r\nCONFIG REWRITE\r\nEXEC", "SET key value",
            "WAITAOF 1 0 0",
            "CONFIG SET appendonly no", "CONFIG SET appendonly yes", "SAVE", "FLUSHALL",
        ];
        using var disk = new LoopDisk(megabytes: 16);
        using ServerProcess node = Start(disk, "everysec");
        using RespConnection observer = node.Connect();
        List<RespConnection> clients = [.. commands.Select(_ => node.Connect())];
        using (disk.Freeze())
        {
            foreach ((RespConnection client, string command) in clients.Zip(commands))
            {
                client.Socket.Send(System.Text.Encoding.ASCII.GetBytes($"{command}\r\nECHO done\r\n"));
                Exception? silence = Record.Exception(() => AssertAnswers(node, observer));
                Assert.True(silence is null, $"The node is silent after {command}: {silence}");
            }
        }

        foreach (RespConnection client in clients)
        {
            using (client)
                Wait.Until(() => client.Read().Text == "done");
        }

        Assert.Equal("OK", observer.Call("SET", "key", "value").Text);
    }

    [SkippableTheory]
    [InlineData("PING")]
    [InlineData("SET stalled write")]
    [InlineData("SHUTDOWN SAVE")]
    public void Forced_shutdown_does_not_wait_for_a_stalled_disk(string earlier)
    {
        using var disk = new LoopDisk(megabytes: 16);
        using ServerProcess node = Start(disk, "everysec");
        using RespConnection other = node.Connect(), stopper = node.Connect();
        stopper.Must("SET", "key", "value");
        using (disk.Freeze())
        {
            other.Send(earlier.Split(' '));
            Wait.Until(() => earlier == "PING" || IsWaitingForDisk(node));
            stopper.Send("SHUTDOWN", "NOSAVE", "NOW", "FORCE");
            Assert.Throws<EndOfStreamException>(stopper.Read);

            // The kernel keeps a thread that waits for a frozen disk, but the main one has gone.
            Wait.Until(
                () => node.HasExited || Shell.Run($"cat /proc/{node.Id}/stat").Output.Contains(") Z ", StringComparison.Ordinal));
        }

        Assert.Equal(0, node.WaitForExit());
        using ServerProcess restarted = Start(disk, "everysec");
        using RespConnection reader = restarted.Connect();
        Assert.Equal("value", reader.Must("GET", "key").Text);
    }

    /// <summary>The settings file and the log of messages are on the disk too.</summary>
    private static ServerProcess Start(LoopDisk disk, string policy)
    {
        File.WriteAllText(
            disk["node.conf"], $"appendonly yes\nappendfsync {policy}\nsave \"\"\nio-threads 1\nlogfile {disk["node.log"]}\n");
        return ServerProcess.ActorKv(disk.Path, disk["node.conf"]);
    }

    private static void AssertAnswers(ServerProcess node, RespConnection observer)
    {
        using RespConnection newcomer = node.Connect();
        foreach (RespConnection client in new[] { observer, newcomer })
        {
            client.Socket.ReceiveTimeout = 15_000;
            Assert.Equal("PONG", client.Call("PING").Text);
            Assert.Equal("0", client.Info()["loading"]);
        }
    }

    private static bool IsWaitingForDisk(ServerProcess node) =>
        Shell.Run($"cat /proc/{node.Id}/task/*/stat").Output.Contains(") D ", StringComparison.Ordinal);

    private static IDisposable FreezeDuringSave(LoopDisk disk, RespConnection client)
    {
        var random = new Random(1);
        client.Pipeline(Enumerable.Range(0, 2000).Select(at => new[] { "SET", $"key:{at}", random.GetHexString(4000) }));
        client.Must("WAITAOF", 1, 0, 0);
        for (int attempt = 0; attempt < 100; attempt++)
        {
            client.Call("BGSAVE");
            IDisposable frozen = disk.Freeze();
            if (Directory.GetFiles(disk.Path, "temp-*.rdb").Length > 0)
                return frozen;
            frozen.Dispose();
        }

        throw new InvalidOperationException("Every save ended before the disk was frozen.");
    }

    /// <summary>Sends numbered writes until the node stops taking them.</summary>
    private static (RespConnection Writer, int Requests, byte[] Unsent) Flood(RespConnection writer)
    {
        Socket socket = writer.Socket;
        (int requests, long sent, byte[] unsent) = (0, 0, []);
        for (socket.Blocking = false; socket.Poll(TimeSpan.FromMilliseconds(300), SelectMode.SelectWrite);)
        {
            if (unsent.Length == 0)
                unsent = RespServerExtensions.Encode(["SET", $"flood:{socket.LocalEndPoint}", $"{++requests,16_000}"]);
            int count = socket.Send(unsent, SocketFlags.None, out _);
            (sent, unsent) = (sent + count, unsent[count..]);
            Assert.True(sent < MostGrowth, "The node keeps taking writes that it can't log.");
        }

        socket.Blocking = true;
        return (writer, requests, unsent);
    }
}
