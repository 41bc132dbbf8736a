using System.Text;
using ActorKv.Node.Recovery;
using ActorKv.Storage.Files;
using static ActorKv.Crash.Tests.Harness.SimulatedNode;

namespace ActorKv.Crash.Tests;

/// <summary>Two faults at once, and faults at moments that the random histories don't reach.</summary>
public sealed class RareFaultTests
{
    private const int InputOutput = 5;
    private const int OutOfMemory = 12;

    private static readonly NodeSettings Always = Simulation.Defaults with { AppendFsync = SyncPolicy.Always };
    private static readonly NodeSettings WithoutAof = Simulation.Defaults with { AppendOnly = false };
    private static readonly DateTimeOffset Now = DateTimeOffset.FromUnixTimeSeconds(1_800_000_000);

    private readonly SimulatedDisk _disk = new();

    public RareFaultTests() => _disk.CreateDurableDirectory("/data");

    [Fact]
    public void AOF_is_rewritten_if_the_sync_that_takes_back_a_partial_write_fails()
    {
        using var node = new SimulatedNode(_disk, Always, Now);
        var client = new Client(node);
        client.Must("SET", "before", 1);
        FileIdentity distrusted = _disk.Identify(AofPath)!.Value;
        _disk.Capacity = _disk.UsedBytes + 20;
        _disk.FailNextSync(sync => sync.Path == AofPath);

        Assert.True(client.Call("SET", "caught", 2).IsError);
        Assert.True(_disk.FileExists(MarkerPath));
        _disk.Capacity = long.MaxValue;
        TickUntilWritable(node);

        Assert.False(distrusted.IsSameFile(_disk.Identify(AofPath)));
        AssertSurvivesPowerCut(node, Always);
    }

    [Fact]
    public void Failed_sync_refuses_writes_even_if_its_marker_cannot_be_made()
    {
        using var node = new SimulatedNode(_disk, Always, Now);
        var client = new Client(node);
        _disk.FailNextSync(sync => sync.Path == AofPath);
        _disk.Before += operation => _ = operation is { Kind: DiskOperationKind.Create, Path: MarkerPath }
            ? throw Errno.InputOutput.At(MarkerPath)
            : 0;

        Assert.True(client.Call("SET", "caught", 1).IsError);
        Assert.StartsWith("MISCONF", client.Call("SET", "refused", 2).Text);
        Assert.True(client.Must("GET", "refused").IsNull);
        TickUntilWritable(node);
        AssertSurvivesPowerCut(node, Always);
    }

    [Fact]
    public void Write_to_an_AOF_that_has_just_been_emptied_is_not_acknowledged()
    {
        using var node = new SimulatedNode(_disk, Always, Now);
        var client = new Client(node);
        client.Must("SET", "before", 1);
        using (IFile aof = _disk.OpenWrite(AofPath))
            aof.Truncate(0);

        Assert.True(client.Call("SET", "caught", 2).IsError);
        TickUntilWritable(node);
        AssertSurvivesPowerCut(node, Always);
    }

    [Theory]
    [InlineData(InputOutput, true)]
    [InlineData(OutOfMemory, false)]
    public void AOF_that_cannot_be_read_back_is_rewritten_unless_the_cause_is_not_the_file(int error, bool isRewritten)
    {
        using var node = new SimulatedNode(_disk, Always, Now);
        new Client(node).Must("SET", "before", 1);
        FileIdentity first = _disk.Identify(AofPath)!.Value;

        // Once the node has written its last mark, it reads the AOF only to see that it is still as it was written.
        for (int tick = 0; tick < 30; tick++)
            node.Tick();
        FailNextRead(error);
        Wait.Until(() =>
        {
            node.Tick();
            return _disk.BeforeRead is null;
        });

        TickUntilWritable(node);
        Assert.Equal(isRewritten, !first.IsSameFile(_disk.Identify(AofPath)));
        AssertSurvivesPowerCut(node, Always);
    }

    [Fact]
    public void AOF_from_Redis_on_a_full_disk_serves_reads_and_takes_writes_once_there_is_room()
    {
        _disk.WriteAllBytes(AofPath, RespServerExtensions.Encode(["SET", "key", "value"]));
        _disk.Capacity = _disk.UsedBytes;

        using var node = new SimulatedNode(_disk, Always, Now);
        Assert.Equal("value", new Client(node).Must("GET", "key").Text);
        Assert.StartsWith("MISCONF", new Client(node).Call("SET", "key", "refused").Text);
        _disk.Capacity = long.MaxValue;
        TickUntilWritable(node);
        AssertSurvivesPowerCut(node, Always);
    }

    [Fact]
    public void Node_that_cannot_create_its_first_AOF_does_not_start()
    {
        _disk.Capacity = 0;
        StartUpException refusal = Assert.Throws<StartUpException>(() => new SimulatedNode(_disk, Always, Now));
        Assert.Matches($"^Can't create {AofPath}: .*No space left", refusal.Message);
    }

    [Fact]
    public void Unused_AOF_that_cannot_be_read_does_not_keep_the_data_from_being_saved()
    {
        byte[] unused = RespServerExtensions.Encode(["SET", "old", "1"]);
        _disk.WriteAllBytes(AofPath, unused);
        using var node = new SimulatedNode(_disk, WithoutAof, Now);
        new Client(node).Must("SET", "key", "value");
        FailNextRead(InputOutput);

        new Client(node).Must("SAVE");
        Assert.Null(_disk.BeforeRead);
        Assert.Equal(unused, _disk.ReadAllBytes(AofPath));
        AssertSurvivesPowerCut(node, WithoutAof);
    }

    [Fact]
    public void Rewrite_sets_aside_a_Redis_AOF_that_was_never_loaded()
    {
        byte[] theirs = RespServerExtensions.Encode(["SET", "theirs", "1"]);
        _disk.WriteAllBytes("/data/appendonlydir/appendonly.aof.1.incr.aof", theirs);
        _disk.WriteAllBytes(
            "/data/appendonlydir/appendonly.aof.manifest", [.. "file appendonly.aof.1.incr.aof seq 1 type i\n"u8]);
        using var node = new SimulatedNode(_disk, WithoutAof, Now);
        new Client(node).Must("SET", "ours", 1);

        new Client(node).Must("BGREWRITEAOF");
        node.AwaitJobs();

        string aside = Assert.Single(_disk.List("/data"), name => name.StartsWith("appendonlydir", StringComparison.Ordinal));
        Assert.Equal(theirs, _disk.ReadAllBytes($"/data/{aside}/appendonly.aof.1.incr.aof"));
        AssertSurvivesPowerCut(node, Always);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Rewrite_keeps_functions_pending_entries_empty_streams_and_fields_without_expiry(bool preamble)
    {
        NodeSettings settings = Always with { AofUseRdbPreamble = preamble };
        using var node = new SimulatedNode(_disk, settings, Now);
        var client = new Client(node);
        string[] commands =
        [
            "HSET hash brief 1 lasting 2", "HEXPIRE hash 1000 FIELDS 1 brief", "XADD empty MAXLEN 0 5-1 f v",
            "XADD jobs 1-1 f v", "XADD jobs 2-1 f v", "XADD jobs 3-1 f v", "XGROUP CREATE jobs group 0",
            "XREADGROUP GROUP group worker COUNT 2 STREAMS jobs >", "XDEL jobs 2-1",
        ];
        Array.ForEach(commands, command => client.Must(command.Split(' ')));
        client.Must("FUNCTION", "LOAD", "#!lua name=lib\nredis.register_function('f', function() return 1 end)");

        client.Must("BGREWRITEAOF");
        node.AwaitJobs();
        Assert.DoesNotContain("\nXDEL", Encoding.Latin1.GetString(_disk.ReadAllBytes(AofPath)));

        string[][] questions =
        [
            ["FUNCTION", "LIST", "WITHCODE"], ["XPENDING", "jobs", "group", "-", "+", "9"], ["XRANGE", "jobs", "-", "+"],
            ["XINFO", "STREAM", "empty"], ["HTTL", "hash", "FIELDS", "2", "brief", "lasting"],
        ];
        using var next = new SimulatedNode(_disk.Fork().PowerCut(0), settings, Now);
        Assert.Equal(client.Pipeline(questions), new Client(next).Pipeline(questions));
    }

    private static void TickUntilWritable(SimulatedNode node) => Wait.Until(() =>
    {
        node.Tick();
        node.AwaitJobs();
        return !new Client(node).Call("SET", "after", 3).IsError;
    });

    private void FailNextRead(int error) => _disk.BeforeRead = () =>
    {
        _disk.BeforeRead = null;
        throw ((Errno)error).At(AofPath);
    };

    private void AssertSurvivesPowerCut(SimulatedNode node, NodeSettings settings)
    {
        List<string> expected = node.Data();
        using var next = new SimulatedNode(_disk.Fork().PowerCut(0), settings, node.Clock.GetUtcNow());
        Assert.Equal(expected, next.Data());
    }
}
