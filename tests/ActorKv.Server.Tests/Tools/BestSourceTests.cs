using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using ActorKv.Storage.Aof;
using ActorKv.Storage.Repair;
using static ActorKv.Server.Tests.Tools.Bench;
using static ActorKv.Server.Tests.Tools.PaperNode;

namespace ActorKv.Server.Tests.Tools;

/// <summary><c>check</c> and <c>restore</c> use the source that loses least, and never make up a state.</summary>
public class BestSourceTests
{
    private const string Manifest = "/data/appendonlydir/appendonly.aof.manifest";

    private readonly Bench _bench = new();
    private readonly PaperNode _node;

    public BestSourceTests() => _node = new PaperNode(_bench);

    [Fact]
    public void Snapshot_and_the_frames_after_it_outdo_a_cut()
    {
        _node.Write("SET a 1", "SET b two", "SET c 3").Save();
        _node.Write("SET d 4", "DEL a").Mark();
        _bench.Spoil(Aof, "two");
        string damaged = _bench[Aof];

        string text = _bench.Expect(1, $"check {Aof}");
        Assert.Contains($"loses least is {Dump} plus the sound frames after it in {Aof}", text);
        Assert.Contains("which gives the data as of 1970-01-01T00:02:40", text);
        Assert.Contains($"No write that {Aof} holds is lost", text);
        JsonNode best = _bench.Run($"check {Aof} --json").Json["best"];
        Assert.Equal((Dump, Aof, true), ((string)best["source"], (string)best["laterFrames"][0], (bool)best["complete"]));

        Assert.Equal("a=1", _bench.Restored("--to-time 135").Data);
        Assert.Equal("a=1 b=two c=3", _bench.Restored("--to-time 145").Data);
        (string data, string report) = _bench.Restored("--before-last DEL");
        Assert.Equal("a=1 b=two c=3 d=4", data);
        Assert.Contains($"at offset {damaged.IndexOf(Plain("DEL a"), StringComparison.Ordinal)} of {Aof},", report);
        Assert.Equal("b=two c=3 d=4", _bench.Restored("--to-time 9000").Data);
        Assert.Equal("a=1", _bench.Restored($"--from {Aof}").Data);

        AssertBest("b=two c=3 d=4");
        Assert.Contains(_bench.Disk.List("/data"), name => name.Contains(".original-") && _bench[$"/data/{name}"] == damaged);
    }

    [Fact]
    public void Old_data_that_Redis_has_saved_again_does_not_outdo_the_AOF()
    {
        _node.Write("SET a 1", "SET b 2", "SET c three", "SET d 4").Mark();
        _bench.Spoil(Aof, "three");
        _bench[Dump] = SnapshotOfRedis(9000, "a");

        Assert.Equal(Dump, (string)_bench.Run($"check {Aof} --json").Json["best"]["rival"]);
        AssertBest("a=1 b=2");
    }

    [Fact]
    public void Snapshot_from_a_run_without_the_AOF_is_not_said_to_hold_all_of_the_AOF()
    {
        _node.Write("SET a 1", "SET b two", "SET c 3").Mark();
        _bench[Dump] = SavedWithTheAofOff(9000, (0, "z", "1"));
        (string data, string report) = _bench.Restored();
        Assert.Equal("z=1", data);
        Assert.Contains($"{Aof} was not used, but may hold writes that the snapshot lacks", report);

        _bench.Spoil(Aof, "two");
        Assert.Contains($"{Aof} may hold writes that the snapshot lacks", _bench.Expect(1, $"check {Aof}"));
    }

    [Fact]
    public void Snapshot_that_was_saved_after_the_AOF_outdoes_it_whatever_the_clock_said()
    {
        _node.Write("SET a 1");
        _node.Now = DateTimeOffset.UtcNow.AddDays(1).ToUnixTimeSeconds();
        _node.Write("SET b 2").Mark();
        _bench[Dump] = SavedWithTheAofOff(9000, (0, "a", "2"), (0, "b", "2"));

        Assert.Equal("a=2 b=2", _bench.Restored().Data);
        Assert.Equal("a=2 b=2", _bench.Restored("--to-time 9001").Data);
        Assert.Equal("a=1", _bench.Restored("--to-time 8000").Data);
    }

    [Fact]
    public void Frames_end_at_a_second_damaged_place_and_the_loss_is_counted()
    {
        _node.Write("SET a one").Save();
        _node.Write("SET b 2", "SET c three", "SET d 4").Mark();
        _bench.Spoil(Aof, "one");
        _bench.Spoil(Aof, "three");
        Assert.Contains(
            "That loses the later writes, of which 2 commands can still be made out, written from 1970-01-01T00:02:20",
            _bench.Expect(1, $"check {Aof}"));
        Assert.Contains("Lost: 2 commands", _bench.Restored().Text);
        AssertBest("a=one b=2");
    }

    [Fact]
    public void Damaged_base_is_replaced_by_a_snapshot_up_to_a_torn_end()
    {
        _node.Write("SET a one").Rewrite();
        _node.Write("SET b 2").Save();
        _node.Write("SET c 3", "SET d 4");
        _bench.Spoil(Aof, "one");
        _bench[Aof] = _bench[Aof][..^3];
        _bench.Disk.Delete($"/data/history/{Assert.Single(_bench.Disk.List("/data/history"))}");
        AssertBest("a=one b=2 c=3");
    }

    [Fact]
    public void Damaged_base_is_replaced_by_the_AOF_before_it()
    {
        _node.Write("APPEND a one").Rewrite(() => _node.Write("APPEND a 2"));
        _node.Write("APPEND a 3", "DEL a", "APPEND a 4");
        _bench.Spoil(Aof, "one");
        Assert.Equal("a=one23", _bench.Restored("--before-last DEL").Data);
        Assert.Equal("a=one23", _bench.Restored("--to-time 145").Data);
        AssertBest("a=4");
    }

    [Fact]
    public void Every_stretch_between_damaged_places_can_be_restored()
    {
        _node.Write("SET a one").Save();
        _node.Write("SET b 2", "SET c 3", "SET d four").Save();
        _node.Write("SET e 5").Mark();
        _bench.Spoil(Aof, "one");
        _bench.Spoil(Aof, "four");
        Assert.Equal("a=one b=2", _bench.Restored("--to-time 135").Data);
        Assert.Contains("as of 1970-01-01T00:02:20.000Z, without any later write", _bench.Restored("--to-time 155").Text);
        AssertBest("a=one b=2 c=3 d=four e=5");
    }

    [Fact]
    public void Last_use_that_damage_has_cut_off_gives_the_newest_state_before_it()
    {
        _node.Write("SET a 1", "DEL x", "SET b 2", "SET c three", "DEL a").Save();
        _node.Mark();
        _bench.Spoil(Aof, "three");
        (string data, string text) = _bench.Restored("--before-last DEL");
        Assert.Equal("a=1 b=2", data);
        Assert.Contains("not all the writes before it can be read", text);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(40)]
    [InlineData(200)]
    public void Torn_or_emptied_AOF_gives_way_to_a_snapshot_that_holds_more(int length)
    {
        _node.Write("SET a 1", "SET b 2", "SET c 3").Save();
        _bench[Aof] = _bench[Aof][..length];
        Assert.Equal("a=1 b=2 c=3", _bench.Restored().Data);
        _bench.Expect(0, $"{CommandIn(_bench.Run($"check {Aof}").Text)} --yes");
        Assert.Equal("a=1 b=2 c=3", _bench.Data(Aof));
    }

    [Fact]
    public void AOF_cut_between_frames_is_sound_and_is_replaced_only_by_name()
    {
        _node.Write("SET a 1");
        string shorter = _bench[Aof];
        _node.Write("SET b 2").Save();
        _bench[Aof] = shorter;
        Assert.Equal("a=1 b=2", _bench.Restored("--to-time 500").Data);

        string command = CommandIn(_bench.Expect(0, $"check {Aof} --fix --yes"));
        Assert.Equal(shorter, _bench[Aof]);
        _bench.Expect(0, $"{command} --yes");
        Assert.Equal("a=1 b=2", _bench.Data(Aof));
    }

    [Fact]
    public void Cut_can_still_be_chosen_and_wins_when_the_snapshot_is_older_or_damaged()
    {
        _node.Write("SET a 1").Save();
        _node.Write("SET b 2", "SET c three").Save();
        _node.Mark();
        _bench.Spoil(Aof, "three");
        string damaged = _bench[Aof];
        Assert.Contains("has been cut", _bench.Expect(0, $"check {Aof} --fix --yes --from {Aof}"));
        Assert.Equal("a=1 b=2", _bench.Data(Aof));

        _bench[Aof] = damaged;
        _bench.Spoil(Dump, "three");
        Assert.Contains($"{Dump} is damaged", _bench.Expect(1, $"check {Aof}"));
        AssertBest("a=1 b=2");
    }

    [Fact]
    public void Snapshot_of_the_first_release_serves_alone_if_it_is_later()
    {
        _bench[Aof] = Frames(7, 90, (100, "SET a 1"), (110, "SET b two"), (130, "SET c 3"));
        _bench.Spoil(Aof, "two");
        _bench[Dump] = Snapshot(95);
        Assert.Equal("a=1", _bench.Restored().Data);

        _bench[Dump] = Snapshot(120, (0, "a", "1"), (0, "b", "two"));
        Assert.Contains("1 command can still be made out, written at 1970-01-01T00:02:10", _bench.Expect(1, $"check {Aof}"));
        AssertBest("a=1 b=two");
    }

    [Fact]
    public void Snapshot_taken_with_the_AOF_off_is_never_joined_to_it()
    {
        _node.Write("SET a one", "SET b 2").Mark();
        _bench[Dump] = Snapshot(500, new AofRelation.Off("stamp", HasChanges: false), (0, "a", "stale"));
        Assert.Equal("a=one b=2", _bench.Restored().Data);

        _bench[Dump] = Snapshot(500, new AofRelation.Off("stamp", HasChanges: true), (0, "off", "1"));
        Assert.Equal("off=1", _bench.Restored().Data);
        Assert.Equal("off=1", _bench.Restored("--to-time 600").Data);
        _bench.Spoil(Aof, "one");
        AssertBest("off=1");
    }

    [Fact]
    public void Snapshot_is_not_joined_to_frames_of_another_branch()
    {
        _node.Write("SET a one");
        Action goBack = _node.Branch();
        _node.Write("SET b 2").Save();
        goBack();
        _node.Write("SET x 8", "SET y 9").Mark();
        _bench.Spoil(Aof, "one");
        AssertBest("a=one b=2");
    }

    [Theory]
    [InlineData(false, 1, "a=1 b=2 y=9")]
    [InlineData(false, 30, "a=1 b=2")]
    [InlineData(true, 1, "a=1 b=2")]
    [InlineData(true, 30, "a=1 b=2")]
    public void Damaged_header_before_the_save_must_be_mended_to_show_the_branch(bool branches, int zeroed, string expected)
    {
        _node.Write("SET a 1");
        (Action goBack, int header) = (_node.Branch(), _bench[Aof].Length);
        _node.Write("SET b 2").Save();
        if (branches)
        {
            goBack();
            _node.Write("SET x 8");
        }

        _node.Write("SET y 9").Mark();
        _bench[Aof] = _bench[Aof].Remove(header + 20, zeroed).Insert(header + 20, new string('\0', zeroed));
        AssertBest(expected);
    }

    [Theory]
    [InlineData(false, false, "a=one y=9")]
    [InlineData(false, true, "a=one y=9")]
    [InlineData(true, true, "a=one")]
    public void Snapshot_from_just_before_a_rewrite_stands_in_for_its_base(bool branches, bool hasHistory, string expected)
    {
        _node.Write("SET x first").Rewrite();
        Action goBack = _node.Write("DEL x").Branch();
        _node.Write("SET a one").Save();
        if (branches)
        {
            goBack();
            _node.Write("SET b one");
        }

        _bench.Spoil(_node.Rewrite(), "first");
        _node.Write("SET y 9").Mark();
        _bench.Spoil(Aof, "one");
        foreach (string name in _bench.Disk.List("/data/history").Order().SkipLast(hasHistory ? 1 : 0))
            _bench.Disk.Delete($"/data/history/{name}");
        AssertBest(expected);
    }

    [Fact]
    public void Earlier_snapshot_serves_when_the_latest_is_of_a_branch_that_was_given_up()
    {
        _node.Write("SET a one").Save();
        Action goBack = _node.Branch();
        _node.Write("SET b 2", "SET c 3", "SET d 4", "SET e 5").Save();
        goBack();
        _node.Write("SET x 8").Mark();
        Assert.Equal("a=one x=8", _bench.Restored().Data);
        _bench.Spoil(Aof, "one");
        AssertBest("a=one x=8");
    }

    [Fact]
    public void Snapshot_from_before_a_reseal_is_not_joined_to_the_edited_AOF()
    {
        _node.Write("SET a one", "SET b old").Save();
        _node.Write("SET c 3").Mark();
        _bench[Aof] = _bench[Aof].Replace("old", "new");
        _bench.Expect(0, $"check {Aof} --reseal");
        Assert.Equal("a=one b=new c=3", _bench.Restored().Data);
        _bench.Spoil(Aof, "one");
        AssertBest("a=one b=old");
    }

    [Theory]
    [InlineData(@"#AKV1 F[^\n]*\n")]
    [InlineData("")]
    public void Snapshot_that_holds_a_flush_is_not_joined_to_an_AOF_that_it_was_deleted_from(string header)
    {
        _node.Write("SET a 1", "FLUSHALL", "SET b two").Save();
        _node.Write("SET c 3").Mark();
        _bench[Aof] = Regex.Replace(_bench[Aof], header + Regex.Escape(Plain("FLUSHALL")), "");
        Assert.Equal("a=1 b=two c=3", _bench.Restored().Data);
        _bench.Spoil(Aof, "two");
        AssertBest(header == "" ? "a=1" : "b=two");
    }

    [Theory]
    [InlineData("FLUSHALL")]
    [InlineData("#AKV1 F")]
    public void Damaged_flush_is_not_stepped_over(string place)
    {
        _node.Write("SET a 1").Save();
        _node.Write("SET b 2", "FLUSHALL", "SET c 3").Mark();
        _bench.Spoil(Aof, place);
        AssertBest("a=1 b=2");
    }

    [Fact]
    public void Frames_inside_a_value_are_not_taken_for_the_logs_own()
    {
        _node.Write("SET a one").Save();
        (Action goBack, int start) = (_node.Branch(), _bench[Aof].Length);
        _node.Write("SET forged 1");
        string forged = _bench[Aof] + _bench[Aof][start..];
        goBack();
        _node.Write(0, ["SET", "copy", forged]);
        _node.Mark();
        _bench[Aof] = _bench[Aof].Remove(start - 100, 120).Insert(start - 100, new string('\0', 120));
        AssertBest("a=one");
    }

    [Fact]
    public void File_under_another_name_takes_only_a_snapshot_of_its_own_frames()
    {
        _node.Write("SET a 1", "SET b two").Save();
        _node.Mark();
        _bench.Spoil(Aof, "two");
        _bench["/data/own.aof"] = _bench[Aof];
        _bench["/data/other.aof"] = Frames(9, 10, (20, "SET x 1"), (30, "SET y two"));
        _bench.Spoil("/data/other.aof", "two");
        Array.ForEach(["own", "other"], name => _bench.Expect(0, $"check /data/{name}.aof --fix --yes"));
        Assert.Equal(("a=1 b=two", "x=1"), (_bench.Data("/data/own.aof"), _bench.Data("/data/other.aof")));
    }

    [Fact]
    public void Damaged_snapshot_is_rebuilt_from_the_AOF_or_taken_from_the_history()
    {
        _node.Write("SET a 1").Save();
        _node.Write("SET b two").Save();
        _node.Write("SET c 3").Mark();
        _bench.Spoil(Dump, "two");
        (string damaged, string aof) = (_bench[Dump], _bench[Aof]);
        JsonNode fix = _bench.Run($"check {Dump} --fix --yes --json").Json;
        Assert.Equal(("a=1 b=two c=3", damaged, aof), (_bench.Data(Dump), _bench[(string)fix["original"]], _bench[Aof]));
        Assert.DoesNotContain(_bench.Disk.List("/data"), name => name.StartsWith("temp", StringComparison.Ordinal));

        _bench[Dump] = damaged;
        _bench.Disk.Delete(Aof);
        Assert.Equal("a=1", _bench.Restored().Data);
        Assert.Contains("from then until 1970-01-01T00:02:20.000Z is lost", _bench.Expect(0, $"check {Dump} --fix --yes"));
        Assert.Equal("a=1", _bench.Data(Dump));
    }

    [Theory]
    [InlineData("#TS:101\r\n")]
    [InlineData("")]
    public void Redis_directory_gets_a_newer_snapshot_as_its_base(string stamp)
    {
        _bench.Disk.Delete(Aof);
        _bench.RedisAof(Snapshot(100), stamp + Plain("SET a 1") + "garbage" + Plain("SET b 2"));
        _bench[Dump] = Snapshot(105, (0, "a", "1"), (0, "b", "2"));
        string original = _bench[Manifest];
        Assert.Equal("a=1 b=2", _bench.Restored().Data);

        JsonNode fix = _bench.Run("check /data/appendonlydir/appendonly.aof.1.incr.aof --fix --yes --json").Json;
        Assert.Equal(("a=1 b=2", original), (_bench.Data(Manifest), _bench[(string)fix["original"]]));
        Assert.Contains("garbage", _bench["/data/appendonlydir/appendonly.aof.1.incr.aof"]);
    }

    [Fact]
    public void Snapshot_that_cannot_be_placed_in_an_AOF_without_times_is_offered()
    {
        _bench.Disk.Delete(Aof);
        _bench.RedisAof(Snapshot(100), Plain("SET a 1", "SET a 2") + "garbage" + Plain("SET a 3"));
        _bench[Dump] = Snapshot(105, (0, "a", "3"));
        Assert.Equal("a=2", _bench.Restored().Data);
        Assert.Contains($"don't show it. To use that instead, add --from {Dump}", _bench.Expect(1, $"check {Manifest}"));
        _bench.Expect(0, $"check {Manifest} --fix --yes --from {Dump}");
        Assert.Equal("a=3", _bench.Data(Manifest));
    }

    [Fact]
    public void Manifest_with_a_hole_or_a_missing_file_is_repaired_by_the_printed_command()
    {
        _bench.Disk.Delete(Aof);
        _bench.RedisAof(Snapshot(100, (0, "base", "0")), Plain("SET a 1", "MULTI"), Plain("SET c 3"));
        _bench.Expect(0, $"{CommandIn(_bench.Expect(1, $"check {Manifest}"))} --yes");
        Assert.Equal("a=1 base=0", _bench.Data(Manifest));

        _bench[Manifest] = "file gone seq 1 type b\n";
        Assert.Contains("Correct the manifest by hand", _bench.Expect(1, $"check {Manifest} --fix --yes"));
        _bench[Dump] = Snapshot(105, (0, "saved", "1"));
        _bench.Expect(0, $"{CommandIn(_bench.Expect(1, $"check {Manifest}"))} --yes");
        Assert.Equal("saved=1", _bench.Data(Manifest));
    }

    [Theory]
    [InlineData(Aof)]
    [InlineData(Manifest)]
    public void Replacement_survives_a_power_cut_at_every_file_operation(string path)
    {
        static Bench Damaged(string path)
        {
            var bench = new Bench();
            new PaperNode(bench).Write("SET a one", "SET b 2").Save();
            bench.Spoil(Aof, "one");
            if (path == Manifest)
                bench.RedisAof(Snapshot(1), "garbage" + Plain("SET a one"));
            return bench;
        }

        Bench whole = Damaged(path);
        (string original, long before) = (whole[path], whole.Disk.OperationCount);
        whole.Expect(0, $"check {path} --fix --yes");
        for (long at = before + 1; at <= whole.Disk.OperationCount + 1; at++)
        {
            Bench bench = Damaged(path);
            bench.Disk.Before = operation => _ = operation.Number == at ? bench.Disk.PowerCut(0) : null;
            bool isDone = bench.Run($"check {path} --fix --yes").Code == 0;
            for (int seed = 0; seed < 6; seed++)
            {
                var after = new Bench(bench.Disk.PowerCut(seed));
                string home = Path.GetDirectoryName(path);
                IEnumerable<string> files = after.Disk.List(home).Select(name => $"{home}/{name}").Where(after.Disk.FileExists);
                Assert.Contains(files, file => after[file] == original);
                if (!isDone && after[path] == original)
                    after.Expect(0, $"check {path} --fix --yes");
                Assert.Equal("a=one b=2", after.Data(path));
            }
        }
    }

    private static string CommandIn(string text) => Regex.Match(text, "run: actorkv (.*)").Groups[1].Value;

    /// <summary>Redis gives the time in whole seconds only. A checksum of zero means that there is none.</summary>
    private static string SnapshotOfRedis(long time, string key) =>
        $"REDIS0010\u00fa\u0005ctime\u0004{time}\u00fe\0\0\u0001{key}\u00011\u00ff\0\0\0\0\0\0\0\0";

    private string SavedWithTheAofOff(long time, params (int, string, string)[] keys) =>
        Snapshot(time, new AofRelation.Off($"{AofStamp.Of(_bench.Disk, Aof, [])}", HasChanges: true), keys);

    /// <summary>A whole restore, and then the command that <c>check</c> prints, give this data.</summary>
    private void AssertBest(string expected)
    {
        Assert.Equal(expected, _bench.Restored().Data);
        _bench.Expect(0, $"{CommandIn(_bench.Expect(1, $"check {Aof}"))} --yes");
        Assert.Equal(expected, _bench.Data(Aof));
    }
}
