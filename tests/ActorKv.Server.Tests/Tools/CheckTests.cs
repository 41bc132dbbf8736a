using ActorKv.Testing.Disk;
using static ActorKv.Server.Tests.Tools.Bench;

namespace ActorKv.Server.Tests.Tools;

public class CheckTests
{
    private static readonly string Sound = Snapshot(90, (0, "base", "1"))
        + Frames(7, 90, (100, "SET a first"), (110, "SET b second"), (120, "MULTI; INCR c; INCR d; EXEC"));

    private static readonly string Damaged = Sound.Replace("second", "secone");

    private readonly Bench _bench = new();

    [Fact]
    public void Exit_code_tells_sound_from_damaged_from_unsupported()
    {
        (string Content, int Code, string Words)[] cases =
        [
            (Sound, 0, "is sound: a base of 1 key, then 4 commands"),
            ("", 0, "is sound"),
            (Sound + "\0\0\0\0", 1, "A node would start"),
            (Damaged, 1, "would not start"),
            (Sound + Plain("BF.ADD s a"), 2, "BF.ADD"),
            (Sound + Plain("SET onlykey"), 2, "wrong number of arguments"),
            (Sound + Plain("WATCH k"), 2, "no place in an AOF"),
            (Sound + Plain("SELECT x"), 1, "no valid database"),
            (Sound + Plain("SELECT 20"), 0, "databases 21"),
            (Sound + Plain("SELECT 9999999999"), 2, "at most"),
        ];
        foreach ((string content, int code, string words) in cases)
        {
            _bench[Aof] = content;
            Assert.Contains(words, _bench.Expect(code, $"check {Aof}"));
            Assert.NotNull(_bench.Run($"check {Aof} --json").Json["status"]);
        }
    }

    [Theory]
    [InlineData("check")]
    [InlineData("check /data/missing")]
    [InlineData("check /data")]
    [InlineData("check /data/appendonly.aof --fix --reseal")]
    [InlineData("check /data/appendonly.aof --fox")]
    [InlineData("inspect /data/appendonly.aof --top -1")]
    [InlineData("inspect /data/appendonly.aof --since yesterday")]
    [InlineData("check /data/appendonly.aof --reseal --from /data/appendonly.aof")]
    [InlineData("check /data/appendonly.aof --from /data/missing")]
    [InlineData("restore /data --to-time 100")]
    [InlineData("restore /data --to-time 100 --before-last DEL --out /new")]
    [InlineData("restore /data --to-time 100 --out /new --dbfilename ../x")]
    [InlineData("restore /data --to-time 100 --out /data")]
    [InlineData("restore /nowhere --to-time 100 --out /new")]
    public void Wrong_usage_is_exit_2(string line)
    {
        _bench[Aof] = Sound;
        Assert.StartsWith("actorkv: ", _bench.Expect(2, line));
    }

    [Theory]
    [InlineData(null)]
    [InlineData("")]
    [InlineData("no")]
    public void Fix_shows_the_loss_and_changes_nothing_without_consent(string? typed)
    {
        _bench[Aof] = Damaged;
        string text = _bench.Expect(1, $"check --fix {Aof}", typed);
        Assert.Contains(
            "3 commands can still be made out, written from 1970-01-01T00:01:50.000Z to 1970-01-01T00:02:00.000Z", text);
        Assert.Equal(0, _bench.Disk.OperationCount);
    }

    [Fact]
    public void Fix_cuts_and_leaves_the_original_and_its_link_in_the_history_whole()
    {
        _bench[Aof] = Damaged;
        _bench.Disk.CreateDurableDirectory("/data/history");
        _bench.Disk.Link(Aof, "/data/history/kept");
        string original = _bench.Expect(0, $"check --fix {Aof}", typed: "y").Split(' ')[^1].Trim();
        Assert.Equal("SET a first", _bench.Commands(Aof));
        Assert.Equal([Damaged, Damaged], new[] { _bench[original], _bench["/data/history/kept"] });
    }

    [Theory]
    [InlineData("--fix --yes")]
    [InlineData("--reseal")]
    public void Repair_survives_a_power_cut_at_every_file_operation(string how)
    {
        _bench[Aof] = Damaged;
        _bench.Expect(0, $"check {Aof} {how}");
        for (long at = 1; at <= _bench.Disk.OperationCount + 1; at++)
        {
            var bench = new Bench { [Aof] = Damaged };
            bench.Disk.Before = operation => _ = operation.Number == at ? bench.Disk.PowerCut(0) : null;
            bool isDone = bench.Run($"check {Aof} {how}").Code == 0;
            for (int seed = 0; seed < 16; seed++)
            {
                var after = new Bench(bench.Disk.PowerCut(seed));
                Assert.Contains(after.Disk.List("/data"), name => after[$"/data/{name}"] == Damaged);
                Assert.True(after[Aof] == _bench[Aof] || (!isDone && after[Aof] == Damaged), $"operation {at}, seed {seed}");
                after.Expect(0, $"check {Aof} {how}");
                Assert.Equal(_bench[Aof], after[Aof]);
            }
        }
    }

    [Fact]
    public void Fix_on_a_full_disk_leaves_only_the_original()
    {
        _bench[Aof] = Damaged;
        _bench.Disk.Capacity = Damaged.Length + 20;
        _bench.Expect(2, $"check {Aof} --fix --yes");
        Assert.Equal(["appendonly.aof"], _bench.Disk.List("/data"));
        Assert.Equal(Damaged, _bench[Aof]);
    }

    [Theory]
    [InlineData($"{Aof} --fix --yes")]
    [InlineData($"{Aof} --reseal")]
    [InlineData("/data/appendonlydir --fix --yes")]
    [InlineData("/data/appendonlydir/appendonly.aof.1.incr.aof --fix --yes")]
    public void Repair_is_refused_while_a_node_holds_the_directory(string what)
    {
        _bench[Aof] = Damaged;
        _bench.RedisAof(Snapshot(1), "*3\r\n");
        using IDisposable node = _bench.Disk.TryLockDirectory("/data");
        Assert.Contains("Stop the node", _bench.Expect(2, $"check {what}"));
        Assert.Equal(0, _bench.Disk.OperationCount);
    }

    [Fact]
    public void Snapshot_or_base_or_foreign_file_is_never_cut()
    {
        _bench["/data/dump.rdb"] = Snapshot(1, (0, "key", "value")).Replace("value", "valve");
        _bench[Aof] = Sound.Replace("base", "vase");
        _bench["/data/redis.conf"] = "appendonly yes\n";
        foreach (string name in _bench.Disk.List("/data"))
            Assert.Contains("Put a backup in its place", _bench.Expect(1, $"check /data/{name} --fix --yes"));
        Assert.Equal(0, _bench.Disk.OperationCount);
    }

    [Fact]
    public void Only_the_last_file_of_a_manifest_is_cut()
    {
        string torn = Plain("SET a 1", "MULTI", "SET b 2");
        _bench.RedisAof(Snapshot(1), torn, Plain("SET c 3"));
        Assert.Contains("hole", _bench.Expect(1, "check /data/appendonlydir --fix --yes"));
        Assert.Contains("hole", _bench.Expect(1, "check /data/appendonlydir/appendonly.aof.1.incr.aof --fix --yes"));

        _bench.RedisAof(Snapshot(1), Plain("SET c 3"), torn);
        _bench.Expect(0, "check /data/appendonlydir/appendonly.aof.manifest --fix --yes");
        Assert.Equal("SET c 3; SET a 1", _bench.Commands("/data/appendonlydir"));
    }

    [Fact]
    public void Reseal_accepts_changed_removed_and_added_commands_and_keeps_their_times()
    {
        string aof = Frames(7, 90, (100, "SET a first"), (110, "SET gone 1"), (120, "DEL x; DEL y"), (130, "SET z 1"));
        int frame = aof.LastIndexOf("#AKV", aof.IndexOf("gone", StringComparison.Ordinal), StringComparison.Ordinal);
        _bench[Aof] = aof.Remove(frame, aof.IndexOf("#AKV", frame + 1, StringComparison.Ordinal) - frame)
            .Replace("$5\r\nfirst", "$12\r\n#AKV1\r\nother")
            .Replace(Plain("DEL y"), Plain("MULTI", "FLUSHDB", "SET new 1", "EXEC"));
        string edited = _bench[Aof];

        Assert.Equal(edited, _bench[(string)_bench.Run($"check {Aof} --reseal --json").Json["original"]]);
        Assert.Equal(@"SET a #AKV1\r\nother; DEL x; MULTI; FLUSHDB; SET new 1; EXEC; SET z 1", _bench.Commands(Aof));
        Assert.Equal("DEL x; MULTI; FLUSHDB; SET new 1; EXEC", _bench.Commands(Aof, " --since 120 --until 120"));

        // The transaction now spans frames, and a crash inside it must leave a torn end rather than damage.
        string resealed = _bench[Aof];
        _bench[Aof] = resealed[..resealed.IndexOf("new", StringComparison.Ordinal)];
        Assert.Equal("torn", (string)_bench.Run($"check {Aof} --json").Json["status"]);
    }

    [Theory]
    [InlineData("second", "much longer", 1)]
    [InlineData("*1\r\n$4\r\nEXEC\r\n", "", 1)]
    [InlineData(" 110000 ", " 110001 ", 1)]
    [InlineData("$4\r\nINCR", "$4\r\nNOPE", 2)]
    public void Reseal_refuses_what_would_not_load(string before, string after, int code)
    {
        string edited = _bench[Aof] = Sound.Replace(before, after);
        _bench.Expect(code, $"check {Aof} --reseal");
        Assert.Equal(["appendonly.aof"], _bench.Disk.List("/data"));
        Assert.Equal(edited, _bench[Aof]);
    }

    [Fact]
    public void No_changed_byte_crashes_a_tool_and_a_repair_that_succeeds_leaves_a_sound_AOF()
    {
        for (int at = 0; at < Sound.Length; at += 3)
        {
            foreach (string how in new[] { "--fix --yes", "--reseal" })
            {
                var bench = new Bench(new SimulatedDisk())
                {
                    [Aof] = Sound.Remove(at, 1).Insert(at, $"{(char)(Sound[at] ^ (1 << (at % 8)))}"),
                };
                Assert.NotNull(bench.Run($"inspect {Aof} --json").Json["status"]);
                if (bench.Run("restore /data --to-time 100 --out /new --no-dump") is { Code: 0 } restored)
                    Assert.Equal(
                        restored.Text.Contains("No AOF covers") ? "" : "SET a first", bench.Commands("/new/appendonly.aof"));
                if (bench.Run($"check {Aof} {how}").Code == 0)
                    bench.Expect(0, $"check {Aof}");
            }
        }
    }
}
