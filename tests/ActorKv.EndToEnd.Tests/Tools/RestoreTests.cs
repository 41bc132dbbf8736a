using static ActorKv.EndToEnd.Tests.Tools.Operator;

namespace ActorKv.EndToEnd.Tests.Tools;

public sealed class RestoreTests : IDisposable
{
    private readonly TempDirectory _data = new();
    private readonly TempDirectory _out = new();

    public void Dispose()
    {
        _data.Dispose();
        _out.Dispose();
    }

    [Theory]
    [InlineData("yes")]
    [InlineData("no")]
    public void Restore_reaches_past_rewrites_beside_a_running_node_and_any_server_loads_the_result(string preamble)
    {
        using var node =
            ServerProcess.ActorKv(_data.Path, [.. WithAof, "--history-retention", "1h", "--aof-use-rdb-preamble", preamble]);
        using RespConnection client = node.Connect();
        Fill(client);
        Rewrite(client);
        client.Must("INCR", "count");
        (List<string> early, string moment) = (KeyspaceDump.Of(client), Moment());
        client.Must("INCR", "count");
        Rewrite(client);
        List<string> beforeFlush = KeyspaceDump.Of(client);
        client.Must("FLUSHALL");
        Rewrite(client);

        Shell($"actorkv restore {_data.Path} --to-time {moment} --out {_out["early"]}");
        Assert.Equal(
            ["appendonly.aof", "dump.rdb"], Directory.GetFileSystemEntries(_out["early"]).Select(Path.GetFileName).Order());
        foreach (string appendOnly in new[] { "no", "yes" })
        {
            using var copy = TempDirectory.CopyOf(_out["early"]);
            Assert.Equal(early, DataOf(ServerProcess.Redis(copy.Path, "--appendonly", appendOnly)));
            Assert.Equal(early, DataOf(ServerProcess.ActorKv(_out["early"], "--appendonly", appendOnly)));
        }

        Shell($"actorkv restore {_data.Path} --before-last FLUSHALL --out {_out["flush"]} --no-dump");
        Assert.Equal(beforeFlush, DataOf(ServerProcess.Redis(_out["flush"], WithAof)));

        // The commands of a rewritten base are not history.
        Shell($"actorkv restore {_data.Path} --before-last HSET --out {_out["hash"]} --no-dump");
        Assert.DoesNotContain(DataOf(ServerProcess.Redis(_out["hash"], WithAof)),
            line => line.Contains("hash") || line.Contains("count"));
    }

    [Theory]
    [InlineData("history-retention", "1s")]
    [InlineData("history-max-size", "1")]
    public void Pruned_history_is_out_of_reach_and_the_range_is_named(string setting, string value)
    {
        using var node = ServerProcess.ActorKv(_data.Path, [.. WithAof, "--history-retention", "1h"]);
        using RespConnection client = node.Connect();
        Fill(client);
        string moment = Moment();
        client.Must("SAVE");
        client.Must("SAVE");
        Rewrite(client);
        Assert.Equal(2, Directory.GetFiles(_data["history"]).Length);

        client.Must("CONFIG", "SET", setting, value);
        Wait.Until(() => Directory.GetFiles(_data["history"]).Length == 0);
        Assert.Contains("The data is reachable", Shell($"actorkv restore {_data.Path} --to-time {moment} --out {_out.Path}", 1));
        Assert.Empty(Directory.GetFileSystemEntries(_out.Path));
    }

    [Fact]
    public void Directory_of_a_running_Redis_is_restored_under_other_file_names()
    {
        string[] names = ["--appendfilename", "my.log", "--dbfilename", "my.snap", "--appenddirname", "logs"];
        using var redis =
            ServerProcess.Redis(_data.Path, [.. WithAof, .. names, "--aof-timestamp-enabled", "yes", "--appendfsync", "always"]);
        using RespConnection client = redis.Connect();
        Fill(client);
        (List<string> wanted, string moment) = (KeyspaceDump.Of(client), Moment(1000));
        client.Must("DEL", "text");

        Shell($"actorkv restore {_data.Path} --to-time {moment} --out {_out.Path} {string.Join(' ', names)}");
        Assert.Equal(wanted, DataOf(ServerProcess.Redis(_out.Path, names)));
        Assert.Equal(wanted, DataOf(ServerProcess.Redis(_out.Path, [.. WithAof, .. names])));
    }
}
