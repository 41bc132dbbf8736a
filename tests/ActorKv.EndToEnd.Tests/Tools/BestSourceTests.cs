using System.Text.RegularExpressions;
using static ActorKv.EndToEnd.Tests.Tools.Operator;

namespace ActorKv.EndToEnd.Tests.Tools;

/// <summary>Start-up names the source that loses least, and its command leaves a directory that starts with that data.</summary>
public sealed class BestSourceTests : IDisposable
{
    private readonly TempDirectory _data = new();

    public void Dispose() => _data.Dispose();

    [Theory]
    [InlineData("appendonly.aof", "dump.rdb", "victim", "no")]
    [InlineData("my log", "my.snap", "victim", "yes")]
    [InlineData("appendonly.aof", "dump.rdb", "precious", "no")]
    public void AOF_is_repaired_from_the_snapshot_and_the_frames_after_it(string aof, string dump, string spoilt, string stamps)
    {
        string[] args = [.. WithAof, "--appendfilename", aof, "--dbfilename", dump, "--aof-timestamp-enabled", stamps];
        using var node = ServerProcess.ActorKv(_data.Path, args);
        using RespConnection client = node.Connect();
        Fill(client);
        Rewrite(client);
        client.Must("SELECT", 2);
        client.Must("SET", "b", "victim");
        client.Must("INCR", "count");
        client.Must("SAVE");
        client.Must("INCR", "count");
        List<string> wanted = KeyspaceDump.Of(client);
        Stop(node);

        // The header of the last frame before the save is damaged too, and must be mended to show where to read on.
        Edit(_data[aof], text => Spoil(text, text.LastIndexOf("#AKV", text.IndexOf("count"))));
        Edit(_data[aof], text => Spoil(text, text.IndexOf(spoilt)));
        string advice = Repair(args);
        Assert.Contains($"loses least is {_data[dump]} plus the sound frames after it", advice);
        Assert.Contains("No write that", advice);
        Assert.Equal(wanted, DataOf(ServerProcess.ActorKv(_data.Path, args)));
        if (!aof.Contains(' '))
            Assert.Equal(wanted, DataOf(ServerProcess.Redis(_data.Path, args)));
    }

    [Fact]
    public void Torn_AOF_that_may_not_be_loaded_is_repaired_from_the_snapshot()
    {
        string[] args = [.. WithAof, "--aof-load-truncated", "no", "--dbfilename", "my.snap"];
        List<string> wanted = Saved(ServerProcess.ActorKv(_data.Path, args));
        Edit(_data["appendonly.aof"], text => text[..text.IndexOf("ranks", StringComparison.Ordinal)]);
        Assert.Contains($"loses least is {_data["my.snap"]}", Repair(args));

        using var node = ServerProcess.ActorKv(_data.Path, args);
        Assert.DoesNotContain("passed-over", node.Output);
        Assert.Equal(wanted, DataOf(node));
    }

    [Fact]
    public void Damaged_snapshot_is_rebuilt_from_the_AOF_beside_it()
    {
        List<string> wanted = Saved(ServerProcess.ActorKv(_data.Path, WithAof));
        Edit(_data["dump.rdb"], text => text.Replace("precious", "worthles"));
        Assert.Contains($"loses least is {_data["appendonly.aof"]}", Repair("--appendonly", "no"));
        Assert.Equal(wanted, DataOf(ServerProcess.ActorKv(_data.Path, "--appendonly", "no")));

        using var node = ServerProcess.ActorKv(_data.Path, WithAof);
        Assert.DoesNotContain("passed-over", node.Output);
        Assert.Equal(wanted, DataOf(node));
    }

    [Fact]
    public void Damaged_directory_of_Redis_is_repaired_from_its_snapshot_for_either_server()
    {
        List<string> wanted = Saved(ServerProcess.Redis(_data.Path, WithAof));
        Edit(_data["appendonlydir/appendonly.aof.1.incr.aof"], text => text.Replace("$4\r\nlist", "%4\r\nlist"));
        Assert.Contains($"loses least is {_data["dump.rdb"]}", Repair(WithAof));

        using var copy = TempDirectory.CopyOf(_data.Path);
        Assert.Equal(wanted, DataOf(ServerProcess.Redis(copy.Path, WithAof)));
        Assert.Equal(wanted, DataOf(ServerProcess.ActorKv(_data.Path, WithAof)));
    }

    [Fact]
    public void Time_from_the_nodes_AOF_is_read_in_the_local_zone()
    {
        File.WriteAllText(_data["empty.aof"], "");
        string text = Shell($"TZ=Asia/Tokyo actorkv inspect {_data["empty.aof"]} --since '21 Dec 2026 09:37:42.123'");
        Assert.Contains("--since was read as 2026-12-21T00:37:42.123Z", text);
    }

    private static string Spoil(string text, int at) => text.Remove(at, 1).Insert(at, "?");

    private static List<string> Saved(ServerProcess server)
    {
        using (server)
        {
            using RespConnection client = server.Connect();
            Fill(client);
            client.Must("SAVE");
            List<string> data = KeyspaceDump.Of(client);
            Stop(server);
            return data;
        }
    }

    /// <summary>Runs the command that a failed start prints, and gives all that the start printed.</summary>
    private string Repair(params string[] args)
    {
        string Files() => Shell($"find {_data.Path} -type f -exec cksum {{}} + | sort");

        string before = Files();
        using var refused = ServerProcess.Launch(ServerProcess.ActorKvProgram, _data.Path, args);
        Assert.Equal(1, refused.WaitForExit());
        Assert.Equal(before, Files());
        Shell($"{Regex.Match(refused.Output, "run: (actorkv check .*)").Groups[1].Value} --yes");
        return refused.Output;
    }
}
