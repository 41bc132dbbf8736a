using static ActorKv.Server.Tests.Tools.Bench;

namespace ActorKv.Server.Tests.Tools;

public class RestoreTests
{
    private const string Restored = "/new/appendonly.aof";
    private const string OldAof = "/data/history/19700101T000320.000Z-appendonly.aof";

    private readonly Bench _bench = new()
    {
        [Aof] = Frames(
            7,
            200,
            (210, "SET a 1; DEL k; SET b 2"),
            (220, "SET c 3; MULTI; SET d 4; DEL k; EXEC; SET e 5"),
            (230, "MULTI; SET f 6; FLUSHDB; EXEC")),
    };

    [Theory]
    [InlineData("--to-time 200", "")]
    [InlineData("--to-time 209.999", "")]
    [InlineData("--to-time 210", "SET a 1; DEL k; SET b 2")]
    [InlineData("--before-last del", "SET a 1; DEL k; SET b 2; SET c 3")]
    [InlineData("--before-last FLUSHDB", "SET a 1; DEL k; SET b 2; SET c 3; MULTI; SET d 4; DEL k; EXEC; SET e 5")]
    public void Cut_comes_before_a_whole_transaction_also_inside_a_frame(string target, string expected)
    {
        _bench.Disk.Before = operation => Assert.DoesNotContain("/data", operation.Path);
        Assert.Equal(expected, Restore(target));
    }

    [Fact]
    public void History_reaches_back_past_a_rewrite_and_a_gap_gets_the_state_before_it()
    {
        _bench[OldAof] = Frames(7, 150, (160, "FLUSHALL"), (170, "SET old 1"));
        _bench["/data/history/19700101T000230.000Z-appendonly.aof"] = Frames(3, 100, (110, "SET older 1"));
        _bench["/data/history/19700101T000100.000Z-dump.rdb"] = Snapshot(50, (0, "cold", "1"));

        // The oldest AOF has another identity, so it was off for some of the time before it was replaced.
        ToolResult refusal = _bench.Run("restore /data --to-time 49 --out /new --json");
        Assert.Equal(1, refusal.Code);
        string[] ranges =
            [.. refusal.Json["reachable"].AsArray().Select(range => $"{range["from"]}"[14..19] + "-" + $"{range["to"]}"[14..19])];
        Assert.Equal(["00:50-00:50", "01:40-01:50"], ranges[..2]);
        Assert.StartsWith("02:30", Assert.Single(ranges[2..]));
        Assert.False(_bench.Disk.DirectoryExists("/new"));

        Assert.Equal("FLUSHALL; SET old 1", Restore("--to-time 190"));
        Assert.Equal("", Restore("--before-last flushall"));
        Assert.Equal("SET older 1", Restore("--to-time 110"));
        Restore("--to-time 50");
        Assert.Contains("cold", _bench[Restored]);

        Assert.Equal("SET older 1", Restore("--to-time 120", says: "as of 1970-01-01T00:01:50.000Z, without any later write"));
        Assert.Equal("", Restore("--to-time 99", says: "as of 1970-01-01T00:00:50.000Z, without any later write"));
        Assert.Contains("cold", _bench[Restored]);
    }

    [Fact]
    public void Time_a_little_in_the_future_is_the_end_of_the_AOF_or_the_newest_snapshot()
    {
        long now = DateTimeOffset.UtcNow.ToUnixTimeSeconds();
        _bench["/data/dump.rdb"] = Snapshot(205, (0, "newest", "1"));
        _bench["/data/history/19700101T000325.000Z-dump.rdb"] = Snapshot(50, (0, "older", "1"));
        Assert.EndsWith(
            "FLUSHDB; EXEC", Restore($"--to-time {now + 5}", says: "It holds the data as of 1970-01-01T00:03:50.000Z"));

        _bench.Disk.Delete(Aof);
        Assert.Contains("in the future", _bench.Expect(1, $"restore /data --to-time {now + 3600} --out /other"));
        Restore($"--to-time {now + 5}", says: "No AOF covers that time. This is the data as of 1970-01-01T00:03:25.000Z");
        Assert.Contains("newest", _bench[Restored]);
    }

    [Theory]
    [InlineData("--to-time 199")]
    [InlineData("--to-time 2999-01-01")]
    [InlineData("--before-last FLUSHALL")]
    public void Target_that_no_source_holds_is_refused_with_the_range(string target) =>
        Assert.Contains("from 1970-01-01T00:03:20.000Z to ", _bench.Expect(1, $"restore /data {target} --out /new"));

    [Fact]
    public void Source_serves_up_to_its_damage_and_no_further()
    {
        _bench[Aof] = _bench[Aof].Replace("$1\r\n5", "$1\r\n6");
        Assert.Equal("SET a 1; DEL k; SET b 2", Restore("--to-time 225", says: "is damaged at offset"));
        Assert.Equal("SET a 1; DEL k; SET b 2", Restore("--to-time 210"));
    }

    [Fact]
    public void Unsupported_command_matters_only_before_the_cut()
    {
        _bench[Aof] = Frames(7, 200, (210, "SET a 1"), (220, "BF.ADD s a"));
        Assert.Contains("BF.ADD", _bench.Expect(2, "restore /data --to-time 220 --out /new"));
        Assert.Equal("SET a 1", Restore("--to-time 219"));
    }

    [Fact]
    public void Redis_directory_is_joined_and_cut_by_its_timestamps()
    {
        _bench.Disk.Delete(Aof);
        _bench.RedisAof(
            Snapshot(100),
            "#TS:101\r\n" + Plain("SELECT 2", "SET a 1"),
            "#TS:102\r\n" + Plain("SET b 2", "MULTI", "SET c 3") + "#TS:103\r\n" + Plain("SET d 4", "EXEC"));
        Assert.Equal("SET a 1; SET b 2", Restore("--to-time 102"));
        Assert.Equal([2, 0],
            _bench.Run($"inspect {Restored} --json").Json["commands"].AsArray().Select(command => (int)command["database"]));
    }

    [Fact]
    public void Commands_without_times_are_never_placed_by_a_guess()
    {
        _bench[Aof] = Snapshot(100) + Plain("SET a 1", "FLUSHALL");
        Assert.Equal("", Restore("--to-time 150", says: "aof-timestamp-enabled"));
        Assert.Equal("", Restore("--to-time 100"));
        Assert.Equal("SET a 1", Restore("--before-last FLUSHALL"));

        _bench[Aof] += Frames(7, 200, (210, "SET b 2"));
        Assert.Equal("", Restore("--to-time 150", says: "No AOF covers that time"));
        Assert.Equal("SET a 1; FLUSHALL", Restore("--to-time 205"));
    }

    [Fact]
    public void AOF_that_Redis_took_over_serves_only_the_times_in_its_frames()
    {
        _bench.Disk.Delete(Aof);
        _bench["/data/appendonlydir/appendonly.aof"] = Snapshot(100) + Frames(7, 100, (110, "SET a 1"), (120, "SET b 2"));
        _bench["/data/appendonlydir/appendonly.aof.1.incr.aof"] = Plain("SET c 3");
        _bench["/data/appendonlydir/appendonly.aof.manifest"] =
            "file appendonly.aof seq 1 type b\nfile appendonly.aof.1.incr.aof seq 1 type i\n";
        Assert.Equal("SET a 1; SET b 2", Restore("--to-time 121", says: "No AOF covers that time"));
        Assert.Equal("SET a 1", Restore("--to-time 115"));
        Assert.Equal("SET a 1; SET b 2", Restore("--to-time 120"));
    }

    [Fact]
    public void Snapshot_later_than_the_AOF_is_pointed_out_and_can_be_chosen()
    {
        _bench["/data/dump.rdb"] = Snapshot(300, (0, "later", "1"));
        Assert.Contains("--to-time 300.000", _bench.Expect(0, "restore /data --to-time 400 --out /other --no-dump"));
        Assert.Equal("", Restore("--to-time 300"));
        Assert.Contains("later", _bench[Restored]);
    }

    [Fact]
    public void Rewrite_and_pruning_during_a_restore_take_nothing_away()
    {
        _bench[OldAof] = Frames(7, 150, (170, "SET old 1"));
        _bench.Disk.Before = _ =>
        {
            _bench.Disk.Before = null;
            _bench.Disk.Delete(OldAof);
            _bench.Disk.Delete(Aof);
        };
        Assert.Equal("SET old 1", Restore("--to-time 180"));
    }

    [Fact]
    public void Power_cut_leaves_the_whole_AOF_or_none()
    {
        const string Line = "restore /data --before-last DEL --out /new --no-dump";
        _bench.Expect(0, Line);
        for (long at = 1; at <= _bench.Disk.OperationCount + 1; at++)
        {
            var bench = new Bench { [Aof] = _bench[Aof] };
            bench.Disk.Before = operation => _ = operation.Number == at ? bench.Disk.PowerCut(0) : null;
            bool isDone = bench.Run(Line).Code == 0;
            for (int seed = 0; seed < 8; seed++)
            {
                var after = new Bench(bench.Disk.PowerCut(seed));
                if (isDone || after.Disk.FileExists(Restored))
                    Assert.Equal(_bench[Restored], after[Restored]);
            }
        }
    }

    private string Restore(string target, string says = "")
    {
        if (_bench.Disk.FileExists(Restored))
            _bench.Disk.Delete(Restored);
        Assert.Contains(says, _bench.Expect(0, $"restore /data {target} --out /new --no-dump"));
        return _bench.Commands(Restored);
    }
}
