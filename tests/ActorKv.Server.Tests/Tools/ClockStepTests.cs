using System.Text.Json.Nodes;
using ActorKv.Hosting.Telemetry;
using ActorKv.Node;
using Microsoft.Extensions.Logging.Abstractions;
using Microsoft.Extensions.Time.Testing;
using static ActorKv.Server.Tests.Tools.Bench;

namespace ActorKv.Server.Tests.Tools;

/// <summary>The tools run at the time 1000, and a wrong clock is a day ahead unless a test says otherwise.</summary>
public class ClockStepTests
{
    private const long Day = 86_400;

    private readonly Bench _bench = new() { Clock = new FakeTimeProvider(DateTimeOffset.FromUnixTimeSeconds(1000)) };

    [Theory]
    [InlineData("100: 110 86520 130 140", 135, 3)]
    [InlineData("100: 110 86520 130 140", 900, 4)]
    [InlineData("100: 110 86520 130 140", 115, 1)]
    [InlineData("100: 110 86520 86530 86540 150", 150, 5)]
    [InlineData("100: 110 500 130 600 150", 550, 3)]
    [InlineData("100: 110 120 130 5 150", 115, 1)]
    [InlineData("100: 110 120 130 5 150", 135, 4)]
    [InlineData("100: 110 120 30 40 50", 45, 4)]
    [InlineData("100: 110 120 30 40 50", 115, 1)]
    [InlineData("86500: 110 120", 115, 1)]
    public void Cut_follows_the_nearest_stamp_and_the_step_is_named(string stamps, long target, int kept)
    {
        long[] times = [.. stamps.Split([": ", " "], StringSplitOptions.None).Select(long.Parse)];
        (long Time, string Command)[] writes = [.. times.Skip(1).Select((time, index) => (time, $"APPEND k {index}"))];
        void AssertCut()
        {
            (string data, string text) = _bench.Restored($"--to-time {target}");
            Assert.Equal($"k={"01234"[..kept]}", data);
            Assert.Contains("go backwards", text);
        }

        _bench[Aof] = Frames(7, times[0], writes);
        AssertCut();

        _bench.Disk.Delete(Aof);
        _bench.RedisAof(Snapshot(times[0]), string.Concat(writes.Select(write => $"#TS:{write.Time}\r\n{Plain(write.Command)}")));
        AssertCut();
    }

    [Fact]
    public void Last_write_under_a_wrong_clock_is_kept_once_it_is_known_to_have_been_made()
    {
        var node = new PaperNode(_bench).Write("SET a 1");
        node.Now += Day;
        node.Write("SET b 2");
        node.Now -= Day;
        (string data, string text) = _bench.Restored("--to-time 500");
        Assert.Equal("a=1", data);
        Assert.Contains("stamped in the future", text);
        Assert.Equal("a=1 b=2", _bench.Restored("--to-time 1000").Data);

        node.Save();
        Assert.Equal(("a=1", "a=1 b=2"), (_bench.Restored("--to-time 125").Data, _bench.Restored("--to-time 500").Data));

        _bench.Disk.Delete(PaperNode.Dump);
        node.Mark();
        Assert.Equal("a=1 b=2", _bench.Restored("--to-time 500").Data);
    }

    [Fact]
    public void Write_that_is_left_out_despite_its_stamp_is_named()
    {
        _bench[Aof] = Frames(7, 100, (110, "SET a 1"), (120, "SET b 2"), (105, "SET c 3"), (130, "SET d 4"));
        Assert.Contains("A later write is stamped 1970-01-01T00:01:45.000Z", _bench.Restored("--to-time 115").Text);
        Assert.Equal("a=1 b=2 c=3", _bench.Restored("--to-time 105").Data);
    }

    [Theory]
    [InlineData(Day)]
    [InlineData(-125)]
    public void Rewrite_under_a_wrong_clock_hides_neither_the_AOF_before_it_nor_those_after(long error)
    {
        var node = new PaperNode(_bench).Write("APPEND k 0", "DEL x", "APPEND k 1");
        node.Now += error;
        node.Rewrite();
        node.Now -= error;
        node.Write("APPEND k 2", "DEL x", "APPEND k 3").Rewrite();
        node.Write("APPEND k 4");

        Assert.Equal(
            ["k=0", "k=012", "k=01234"], new[] { 115, 155, 195 }.Select(time => _bench.Restored($"--to-time {time}").Data));
        Assert.Equal("k=012", _bench.Restored("--before-last DEL").Data);
    }

    [Fact]
    public void Snapshot_under_a_wrong_clock_is_still_joined_and_does_not_outrank_later_writes()
    {
        var node = new PaperNode(_bench).Write("SET a one");
        node.Now += Day;
        node.Save();
        node.Now -= Day;
        node.Write("SET b 2", "SET c 3").Mark();
        Assert.Equal("a=one b=2 c=3", _bench.Restored().Data);
        _bench.Spoil(Aof, "one");
        Assert.Equal("a=one b=2 c=3", _bench.Restored().Data);
        Assert.Equal("a=one b=2", _bench.Restored("--to-time 135").Data);
    }

    [Fact]
    public void Reachable_times_include_those_before_a_wrong_base_and_end_now()
    {
        _bench[Aof] = Frames(7, 100 + Day, (110, "SET a 1"), (120, "SET b 2"));
        JsonNode range = Assert.Single(_bench.Run("restore /data --to-time 50 --out /new --json").Json["reachable"].AsArray());
        Assert.Equal(("1970-01-01T00:01:50.000Z", "1970-01-01T00:16:40.000Z"), ((string)range["from"], (string)range["to"]));
    }

    [Fact]
    public void Status_page_reaches_back_past_a_base_that_is_stamped_ahead()
    {
        _bench["/data/history/19700101T000500.000Z-appendonly.aof"] = Frames(7, 100 + Day);
        _bench[Aof] = Frames(7, 290);
        _bench[PaperNode.Dump] = Snapshot(400 + Day);
        var settings = new NodeSettings { Directory = "/data" };
        var reach =
            new RestoreReach(new NodeEnvironment(settings, _bench.Disk, _bench.Clock, NullLogger.Instance, error => throw error));
        Wait.Until(() => reach.Latest() is not null);
        Assert.Equal(new Reach(290_000, 1_000_000, 1), reach.Latest());
    }

    [Fact]
    public void Inspect_goes_by_each_stamp_and_names_the_step()
    {
        _bench[Aof] = Frames(7, 100, (110, "SET a 1"), (120 + Day, "SET b 2"), (130, "SET c 3"));
        Assert.Equal("SET a 1; SET c 3", _bench.Commands(Aof, " --since 105 --until 135"));
        string text = _bench.Expect(0, $"inspect {Aof} --until 135");
        Assert.Contains("Time: 1970-01-01T00:01:40.000Z to 1970-01-02T00:02:00.000Z", text);
        Assert.Contains("go backwards, from 1970-01-02T00:02:00.000Z to 1970-01-01T00:02:10.000Z", text);
    }
}
