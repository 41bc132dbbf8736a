using System.Text.RegularExpressions;
using static ActorKv.EndToEnd.Tests.Tools.Operator;

namespace ActorKv.EndToEnd.Tests.Tools;

public sealed class RescueTests : IDisposable
{
    private readonly TempDirectory _data = new();

    private string Aof => _data["appendonly.aof"];

    public void Dispose() => _data.Dispose();

    [Fact]
    public void Flushes_deleted_in_an_editor_are_undone_and_later_writes_stay()
    {
        using var node = ServerProcess.ActorKv(_data.Path, WithAof);
        using RespConnection client = node.Connect();
        Fill(client);
        List<string> wanted = [.. KeyspaceDump.Of(client).Prepend("0/after string -1 $1")];
        client.Pipeline([["FLUSHDB"], ["SET", "after", "1"], ["FLUSHALL"]]);
        Stop(node);

        Edit(Aof, text => text.Replace("*1\r\n$8\r\nFLUSHALL\r\n", "").Replace("*1\r\n$7\r\nFLUSHDB\r\n", ""));
        Assert.Contains("Edited out: 2 flush commands", Shell($"actorkv check {Aof}"));
        Assert.Equal(wanted, DataOf(ServerProcess.ActorKv(_data.Path, WithAof)));
    }

    [Fact]
    public void Repair_command_in_the_start_up_error_works_as_printed()
    {
        using var node = ServerProcess.ActorKv(_data.Path, [.. WithAof, "--appendfsync", "always"]);
        using RespConnection client = node.Connect();
        Fill(client);
        List<string> wanted = KeyspaceDump.Of(client);
        client.Must("SET", "victim", "intact");
        client.Must("SET", "later", "1");
        Assert.Contains("Stop the node", Shell($"actorkv check --fix {Aof}", 2));
        Stop(node);
        Edit(Aof, text => text.Replace("intact", "broken"));

        using var refused = ServerProcess.Launch(ServerProcess.ActorKvProgram, _data.Path, WithAof);
        Assert.Equal(1, refused.WaitForExit());
        string repair = Regex.Match(refused.Output, "run: (actorkv check .*)").Groups[1].Value;
        Assert.Contains("add --yes", Shell(repair, 1, typed: "y\n"));

        // script gives the command a terminal.
        Assert.Contains("2 commands can still be made out", Shell($"script -qec \"{repair}\" /dev/null", typed: "y\n"));
        Assert.Equal(wanted, DataOf(ServerProcess.ActorKv(_data.Path, WithAof)));
    }

    [Theory]
    [InlineData("yes")]
    [InlineData("no")]
    public void Resealed_AOF_loads_with_the_edit(string preamble)
    {
        using var node =
            ServerProcess.ActorKv(_data.Path, [.. WithAof, "--aof-use-rdb-preamble", preamble, "--aof-timestamp-enabled", "yes"]);
        using RespConnection client = node.Connect();
        Fill(client);
        Rewrite(client);
        client.Must("SET", "typo", "wrong");
        List<string> wanted = [.. KeyspaceDump.Of(client).Select(line => line.Replace("wrong", "corrected"))];
        Stop(node);

        Edit(Aof, text => text.Replace("$5\r\nwrong", "$9\r\ncorrected"));
        Shell($"actorkv check --reseal {Aof}");
        Assert.Equal(wanted, DataOf(ServerProcess.ActorKv(_data.Path, WithAof)));
        Assert.Equal(wanted, DataOf(ServerProcess.Redis(_data.Path, WithAof)));
    }

    [Fact]
    public void Timestamps_let_redis_check_aof_cut_the_AOF()
    {
        using var node = ServerProcess.ActorKv(_data.Path, [.. WithAof, "--aof-timestamp-enabled", "yes"]);
        using RespConnection client = node.Connect();
        Fill(client);
        (List<string> wanted, string moment) = (KeyspaceDump.Of(client), Moment(1000));
        client.Must("FLUSHALL");
        Stop(node);

        Shell($"redis-check-aof --truncate-to-timestamp {moment} {Aof}");
        Shell($"actorkv check {Aof}");
        Assert.Equal(wanted, DataOf(ServerProcess.ActorKv(_data.Path, WithAof)));
    }

    [Fact]
    public async Task Copy_of_either_file_under_load_is_a_backup_of_one_instant()
    {
        using var node = ServerProcess.ActorKv(_data.Path, [.. WithAof, "--shards", "4"]);
        using RespConnection client = node.Connect();
        string[][] transfer = [["MULTI"], ["INCR", "left"], ["INCR", "right"], ["EXEC"]];
        client.Pipeline(transfer);
        client.Must("SAVE");
        using var done = new CancellationTokenSource();
        Task load = Task.Factory.StartNew(
            () =>
            {
                using RespConnection writer = node.Connect();
                for (int round = 0; !done.IsCancellationRequested; round++)
                    writer.Pipeline(
                        [.. Enumerable.Repeat(transfer, 50)
                            .SelectMany(commands => commands), [round % 2 == 0 ? "BGSAVE" : "BGREWRITEAOF"]]);
            },
            TaskCreationOptions.LongRunning);

        Wait.Until(() => client.Must("GET", "left").Integer > 500);
        long acknowledged = client.Must("GET", "left").Integer;
        using TempDirectory aofCopy = new(), snapshotCopy = new();
        Shell($"cp {Aof} {aofCopy.Path} && cp {_data["dump.rdb"]} {snapshotCopy.Path}");
        await done.CancelAsync();
        await load;

        foreach ((TempDirectory copy, string appendOnly, long least) in new[]
        {
            (aofCopy, "yes", acknowledged),
            (snapshotCopy, "no", 1),
        })
        {
            using var restored = ServerProcess.ActorKv(copy.Path, "--appendonly", appendOnly);
            using RespConnection reader = restored.Connect();
            Assert.InRange(reader.Must("GET", "left").Integer, least, long.MaxValue);
            Assert.Equal(reader.Must("GET", "left"), reader.Must("GET", "right"));
        }
    }

    [Fact]
    public void Server_start_loads_no_library_of_the_tools()
    {
        using var node = ServerProcess.ActorKv(_data.Path, WithAof);
        string mapped = File.ReadAllText($"/proc/{node.Id}/maps");
        Assert.Contains("Akka.dll", mapped);
        Assert.DoesNotMatch("Spectre|System.CommandLine", mapped);
    }
}
