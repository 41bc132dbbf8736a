using System.Text;
using ActorKv.Resp;
using ActorKv.Storage;
using ActorKv.Storage.Aof;
using static ActorKv.Server.Tests.Tools.Bench;

namespace ActorKv.Server.Tests.Tools;

/// <summary>Files whose checksums are right, or are to be made right, and which still hold no history.</summary>
public sealed class RareDamageTests
{
    private const string Manifest = "/data/appendonlydir/appendonly.aof.manifest";

    private static readonly string Start = Frame(FrameKind.Start, 7, 0, "");

    private readonly Bench _bench = new();

    public static TheoryData<string, string> FaultyFrames => new()
    {
        { Plain("SET a 1") + "words\r\n", "a frame holds something that is not a command" },
        { Plain("SET a 1", "MULTI", "SET b 2"), "a transaction that starts inside a frame has no EXEC" },
    };

    public static TheoryData<string, int, string> Edits => new()
    {
        { Start + Plain("SET a 1", "EXEC"), 1, "EXEC comes without MULTI" },
        { Start + Plain("MULTI", "SET a 1", "MULTI", "EXEC"), 1, "MULTI comes inside a transaction" },
        { Start + Plain("SET a 1") + "# a note", 1, "a comment line has no end" },
        { Frame(FrameKind.Base, 0, 1, Plain("SET a 1")), 1, "the file ends inside its base" },
        { Start + Edited(FrameKind.Writes, 7, 1) + Header("#AKV2 W"), 2, "a newer version of ActorKv wrote this frame" },
    };

    [Theory]
    [MemberData(nameof(FaultyFrames))]
    public void Frame_with_a_right_checksum_is_still_damage_if_it_holds_no_whole_commands(string body, string cause)
    {
        _bench[Aof] = Start + Frame(FrameKind.Writes, 7, 1, body);
        Assert.Contains(cause, _bench.Expect(1, $"check {Aof}"));
    }

    [Theory]
    [InlineData("#AKV1 W 00000007 1 0 soon 0 0")]
    [InlineData("#AKV1 W 00000007 1 0 100")]
    [InlineData("#AKV1 W 00000007 1 0 100 0 0 0")]
    [InlineData("#AKV1 W 00000007 1 0 100 ffffffff 0")]
    [InlineData("#AKV1 W 00000007 1 0 999999999999999999 0 0")]
    public void Header_with_a_right_check_is_still_invalid_if_its_fields_are_impossible(string line)
    {
        static HeaderStatus Parse(string line) => FrameHeader.Parse(Encoding.Latin1.GetBytes(Header(line)), out _, out _);
        Assert.Equal(HeaderStatus.Valid, Parse("#AKV1 W 00000007 1 0 100 0 0"));
        Assert.Equal(HeaderStatus.Invalid, Parse(line));
    }

    [Theory]
    [MemberData(nameof(Edits))]
    public void Edit_that_leaves_no_whole_history_is_not_resealed(string edited, int code, string cause)
    {
        _bench[Aof] = edited;
        Assert.Contains(cause, _bench.Expect(code, $"check {Aof} --reseal").Split("actorkv: ")[1]);
        Assert.Equal(["appendonly.aof"], _bench.Disk.List("/data"));
        Assert.Equal(edited, _bench[Aof]);
    }

    [Fact]
    public void Edited_base_of_several_megabytes_is_resealed_whole()
    {
        string value = new('v', 600_000);
        string large = Plain($"SET b {value}", $"SET c {value}", $"SET d {value}");
        _bench[Aof] = Edited(FrameKind.Base, 0, 1) + large + Start + Frame(FrameKind.Writes, 7, 1, Plain("APPEND a !"));

        _bench.Expect(0, $"check {Aof} --reseal");
        Assert.Equal($"a=new! b={value} c={value} d={value}", _bench.Data(Aof));
    }

    [Fact]
    public void Huge_file_is_not_read_as_a_manifest()
    {
        _bench.Disk.WriteAllBytes(Manifest, new byte[17 << 20]);
        Assert.Contains("too large to be a manifest", _bench.Expect(1, $"check {Manifest}"));
    }

    [Fact]
    public void File_of_a_Redis_AOF_can_be_checked_alone_when_its_manifest_is_damaged()
    {
        _bench.RedisAof(Snapshot(100), Plain("SET a 1"));
        _bench[Manifest] = "garbage\n";
        Assert.Equal("a=1", _bench.Data("/data/appendonlydir/appendonly.aof.1.incr.aof"));
    }

    [Fact]
    public void Chosen_source_that_gives_no_state_repairs_nothing()
    {
        new PaperNode(_bench).Write("SET a one", "SET b 2").Save();
        _bench.Spoil(Aof, "one");
        _bench.Spoil(PaperNode.Dump, "one");
        string damaged = _bench[Aof];

        Assert.Contains("The chosen source gives no state", _bench.Expect(1, $"check {Aof} --fix --yes --from {PaperNode.Dump}"));
        Assert.Equal(damaged, _bench[Aof]);
    }

    [Fact]
    public void Restore_of_a_directory_without_data_files_makes_nothing()
    {
        _bench["/data/notes.txt"] = "notes";
        Assert.Contains("holds no AOF, snapshot or history", _bench.Expect(2, "restore /data --out /new"));
        Assert.False(_bench.Disk.DirectoryExists("/new"));
    }

    [Fact]
    public void Restore_says_which_of_two_AOFs_it_has_taken()
    {
        new PaperNode(_bench).Write("SET ours 1");
        _bench.RedisAof(Snapshot(50), Plain("SET theirs 1"));

        (string data, string text) = _bench.Restored();
        Assert.Equal("ours=1", data);
        Assert.Contains($"There are two AOFs. {Aof} is tried before {Manifest}", text);
    }

    [Fact]
    public void Restore_to_a_time_names_a_snapshot_that_a_wrong_clock_has_put_out_of_reach()
    {
        _bench["/data/history/19700101T000500.000Z-dump.rdb"] = Snapshot(100, (0, "old", "1"));
        _bench[PaperNode.Dump] = Snapshot(30_000_000_000, (0, "new", "1"));

        (string data, string text) = _bench.Restored("--to-time 200");
        Assert.Equal("old=1", data);
        Assert.Contains($"give --from {PaperNode.Dump} and no time", text);
    }

    [Theory]
    [InlineData("a", "a=1")]
    [InlineData("later", "later=saved")]
    public void Later_snapshot_without_changes_of_its_own_beats_a_damaged_AOF_only_if_it_has_a_new_key(string key, string data)
    {
        _bench[Aof] = Frames(7, 100, (110, "SET a 1"), (120, "SET b two"), (130, "SET c 3"));
        _bench.Spoil(Aof, "two");
        _bench[PaperNode.Dump] = Snapshot(200, new AofRelation.Off("another", HasChanges: false), (0, key, "saved"));
        Assert.Equal(data, _bench.Restored().Data);
    }

    [Fact]
    public void Frames_of_another_AOF_are_not_joined_to_a_snapshot()
    {
        var node = new PaperNode(_bench);
        node.Write("SET a one").Save();
        node.Write("SET b 2");
        _bench.Spoil(Aof, "one");
        _bench[Aof] += Frames(8, 100, (110, "SET stranger 1"), (140, "SET stranger 2"), (150, "SET stranger 3"));
        Assert.Equal("a=one b=2", _bench.Restored().Data);
    }

    [Fact]
    public void Restored_copy_that_does_not_read_back_gets_no_name()
    {
        new PaperNode(_bench).Write("SET a one", "SET b 2");
        _bench.Disk.BeforeRead = () =>
        {
            if (_bench.Disk.DirectoryExists("/new") && _bench.Disk.List("/new") is [var copy])
                _bench[$"/new/{copy}"] = _bench[$"/new/{copy}"].Replace("one", "eno");
        };

        Assert.Contains("does not read back", _bench.Expect(2, "restore /data --out /new --no-dump"));
        Assert.Empty(_bench.Disk.List("/new"));
    }

    private static string Frame(FrameKind kind, uint aofId, long number, string body)
    {
        var frame = new ByteBuffer();
        FrameBuilder.WriteFrame(kind, new ChainPosition(aofId, number), 100_000, Encoding.Latin1.GetBytes(body), frame);
        return Encoding.Latin1.GetString(frame.Span);
    }

    private static string Edited(FrameKind kind, uint aofId, long number) =>
        Frame(kind, aofId, number, Plain("SET a old")).Replace("old", "new");

    private static string Header(string line) => $"{line} {(uint)RedisCrc.Of(Encoding.Latin1.GetBytes(line)):x8}\r\n";
}
