using ActorKv.EndToEnd.Tests.Replication;
using ActorKv.Testing.Comparison;

namespace ActorKv.EndToEnd.Tests.Lifecycle;

/// <summary>Whatever clients may send, a load or a shutdown leaves the same data as it does undisturbed.</summary>
public sealed class DisturbanceTests : ReplicationTest
{
    private const int Count = 200_000;

    private readonly int _port = ServerProcess.FreePort();
    private readonly int _grpcPort = ServerProcess.FreePort();

    [Fact]
    public void Bystanders_send_every_command_that_is_allowed_while_loading()
    {
        IEnumerable<Reply> commands = Start().Must("COMMAND").Items.SelectMany(command => command.Items[9].Items.Append(command));
        string[] allowed =
            [.. commands.Where(command => command.Items[2].Texts.Contains("loading")).Select(command => command.Items[0].Text)];

        // SHUTDOWN has tests of its own.
        Assert.Equal(["shutdown"], allowed.Where(name => !name.EndsWith("|help", StringComparison.Ordinal)
            && !Bystanders.Commands.Any(line => $"{line} ".StartsWith($"{name.Replace('|', ' ')} ", StringComparison.Ordinal))));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public void AOF_loads_as_it_does_undisturbed(int seed)
    {
        File.WriteAllBytes(Home[Aof], LongAof());
        List<string> expected = Start(CopyOf(Aof), Logging).Data();
        Assert.Contains($"0/counter string -1 ${Count}", expected);
        Assert.Contains(expected, line => line.StartsWith("0/extended ", StringComparison.Ordinal));

        // The data fits, but not while the AOF is half replayed.
        using var bystanders = new Bystanders(_port, _grpcPort, 100 * seed);
        Running node = StartAmongBystanders([.. Logging, "--maxmemory", "12mb", "--maxmemory-policy", "allkeys-lru"]);

        Differential.CompareData(expected, node.Data(), $"with seed {seed}");
        Assert.Contains("RESP", bystanders.HeardWhileLoading.Keys);
    }

    [Fact]
    public void Commands_over_gRPC_are_answered_while_an_AOF_loads()
    {
        File.WriteAllBytes(Home[Aof], LongAof());
        using var bystanders = new Bystanders(_port, _grpcPort, seed: 3);

        // A client may take longer to notice the port than the node takes to load.
        Wait.Until(() =>
        {
            using Running node = StartAmongBystanders([.. Logging, "--save", ""]);
            Assert.Equal(Count, node.Must("GET", "counter").Integer);
            return bystanders.HeardWhileLoading.ContainsKey("gRPC");
        });
    }

    [Fact]
    public void Snapshot_beside_a_stale_AOF_loads_as_it_does_undisturbed()
    {
        List<string> expected = SaveLargeSnapshot();
        File.WriteAllBytes(Home[Aof], RespServerExtensions.Encode(["SET", "stale", "log"]));

        using var bystanders = new Bystanders(_port, _grpcPort, seed: 4, [.. Enumerable.Repeat("config set appendonly yes", 50)]);
        Differential.CompareData(expected, StartAmongBystanders().Data(), "from the snapshot");
    }

    [Fact]
    public void Reloads_and_full_syncs_leave_the_data_as_it_was()
    {
        List<string> expected = SaveLargeSnapshot();
        Running primary = Start(CopyOf(Dump));
        Running node = StartAmongBystanders();
        using var bystanders = new Bystanders(_port, _grpcPort, seed: 5);

        for (int round = 0; round < 2; round++)
        {
            node.Must("DEBUG", "RELOAD");
            Assert.Equal(Count, node.Must("SCARD", "large").Integer);
            node.Must("SET", "diverged", round);
            Follow(node, primary);
            Wait.Until(() => Syncs(primary).Full == $"{round + 1}");
            AwaitSync(primary, node);
            node.Must("REPLICAOF", "NO", "ONE");
        }

        Differential.CompareData(expected, node.Data(), "after the full syncs");
    }

    [Theory]
    [InlineData("yes")]
    [InlineData("no")]
    public void Shutdown_leaves_every_write(string appendOnly)
    {
        SaveLargeSnapshot();
        Running node = StartAmongBystanders("--appendonly", appendOnly);
        node.Must("SET", "last", "write");
        List<string> expected = node.Data();

        using (new Bystanders(
            _port, _grpcPort, seed: 6, "save", "bgsave", "bgrewriteaof", "debug reload", "debug loadaof", "bgsave cancel"))
        {
            Wait.Until(() => node.Process.Output.Contains("DB saved on disk", StringComparison.Ordinal));
            node.Process.Signal("TERM");
            node.Process.Signal("TERM");
            Assert.Equal(0, node.Process.WaitForExit());
        }

        AssertHolds(expected, Start("--appendonly", "no"));
        AssertHolds(expected, Start("--appendonly", "yes"));
    }

    [Theory]
    [InlineData("SHUTDOWN")]
    [InlineData("SHUTDOWN SAVE")]
    public void Shutdown_during_a_load_saves_nothing(string command)
    {
        File.WriteAllBytes(Home[Aof], LongAof());
        ServerProcess process = Own(ServerProcess.Launch(ServerProcess.ActorKvProgram, Home.Path, Logging));
        Wait.Until(() => process.Output.Contains("Loading", StringComparison.Ordinal));
        RespConnection[] clients = [Own(process.Connect()), Own(process.Connect())];
        Array.ForEach(clients, client => Record.Exception(() => client.Send(command.Split(' '))));

        Assert.Equal(0, process.WaitForExit());
        Assert.Equal(Count, Start(Logging).Must("GET", "counter").Integer);
        Assert.True(!File.Exists(Home[Dump]) || DataIn(Dump).Contains($"0/counter string -1 ${Count}"));
    }

    [Fact]
    public void Setting_changed_during_a_load_takes_effect_after_it()
    {
        SaveLargeSnapshot();
        ServerProcess process = Own(ServerProcess.Launch(ServerProcess.ActorKvProgram, Home.Path));
        RespConnection client = null;
        Wait.Until(() => Record.Exception(() => client = Own(process.Connect())) is null);
        client.Must("CONFIG", "SET", "appendonly", "yes");

        Running node = Own(new Running(process.WaitUntilReady()));
        Assert.Equal(["1", "0"], node.Pipeline([["SET", "after", "1"], ["WAITAOF", "1", "0", "0"]])[1].Texts);
        Assert.Equal(node.Data(), DataIn(Aof));
    }

    /// <summary>Halfway through, it holds keys whose first time has long passed, and more than it does at the end.</summary>
    private static byte[] LongAof()
    {
        string later = $"{DateTimeOffset.UtcNow.AddDays(1).ToUnixTimeMilliseconds()}";
        return RespServerExtensions.Encode(
        [
            ["SET", "extended", "value", "PXAT", "1000"],
            ["HSET", "timed-hash", "field", "value"],
            ["HPEXPIREAT", "timed-hash", "1000", "FIELDS", "1", "field"],
            ["SETRANGE", "bulky", "16000000", "x"],
            .. Enumerable.Repeat<string[]>(["INCR", "counter"], Count),
            ["PFADD", "sketch", "a", "b"],
            ["DEL", "bulky"],
            ["PEXPIREAT", "extended", later],
            ["HPERSIST", "timed-hash", "FIELDS", "1", "field"],
        ]);
    }

    private List<string> SaveLargeSnapshot()
    {
        using Running node = Start();
        node.Pipeline(Enumerable.Range(0, Count).Chunk(1000)
            .Select(members => RespServerExtensions.Words("SADD", "large", members.Cast<object>())));
        node.Pipeline([["SET", "extended", "value", "EX", "86400"], ["SET", "counter", "1"], ["SAVE"]]);
        return node.Data();
    }

    private Running StartAmongBystanders(params string[] args) => Own(new Running(ServerProcess.Launch(
        ServerProcess.ActorKvProgram, Home.Path, _port,
        [.. args, "--grpc-port", $"{_grpcPort}", "--enable-debug-command", "local"]).WaitUntilReady()));
}
