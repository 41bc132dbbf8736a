using System.Text.RegularExpressions;
using ActorKv.Storage.Tests.Rdb;
using static ActorKv.Storage.Tests.Aof.SampleAof;

namespace ActorKv.Storage.Tests.Aof;

/// <summary>The decision table of docs/file-formats.md.</summary>
public class AofEndTests
{
    private const string A = "SET a 1";
    private const string B = "SET b 2";
    private const string C = "SET c 3";

    private static readonly string Long = $"SET long {new string('v', 1500)}";
    private static readonly string Garbage =
        SampleKey.Text(new Random(1).GetItems<byte>([.. Enumerable.Range(0, 256).Select(b => (byte)b)], 700));
    private static readonly string Zeros = new('\0', 4096);
    private static readonly string One = new SampleAof().Write(A).Text;
    private static readonly string Two = new SampleAof().Write(A).Write(B).Text;
    private static readonly string Three = new SampleAof().Write(A).Write(B).Write(C).Text;
    private static readonly string Spanning = new SampleAof().Write(A).Write("MULTI", B, "FLUSHALL", C, "EXEC").Text;
    private static readonly string Based = new SampleAof(AofBase.Commands).Text;
    private static readonly string Plain = Encode(A, B, C);

    private static readonly Dictionary<string, (string File, string Verdict, string[] Commands)> Cases = new()
    {
        ["empty file"] = ("", "Sound", []),
        ["cut between frames"] = (Two[..One.Length], "Sound", [A]),
        ["cut in a header"] = (Two[..(One.Length + 30)], "Torn", [A]),
        ["cut in a body"] = (Two[..^3], "Torn", [A]),
        ["cut between a transaction's frames"] = (Spanning[..Spanning.LastIndexOf('#')], "Torn", [A]),
        ["cut after a flush's header"] =
            (Before(new SampleAof().Write(A).Write("FLUSHALL").Text, Encode("FLUSHALL")), "Torn", [A]),
        ["zero-filled end"] = (Two + Zeros, "Torn", [A, B]),
        ["zeros from inside a body"] = (Two[..^9] + Zeros, "Torn", [A]),
        ["garbage end"] = (Two + Garbage, "Torn", [A, B]),
        ["garbage that ends in a star"] = ((One + Garbage)[..511] + "*12\r\n$4\r\nPXAT\r\n", "Torn", [A]),
        ["only zeros"] = (Zeros, "Torn", []),
        ["lost sector, then unsynced frames"] = (LoseSecondSector(new SampleAof().Write(A).Write(Long).Write(C)), "Torn", [A]),
        ["lost sector, then a mark"] = (LoseSecondSector(new SampleAof().Write(A).Write(Long).Write(C).Seal()), "Damaged", [A]),
        ["lost first sector of a preamble"] = (Zeros[..512] + Garbage, "Damaged", []),
        ["changed value in the last frame"] = (Two.Replace("\nb\r", "\nz\r"), "Damaged", [A]),
        ["changed length in the last frame"] = (Two.Replace("$1\r\nb", "$3\r\nb"), "Damaged", [A]),
        ["changed header of the last frame"] = (One + Two[One.Length..].Replace(" W ", " V "), "Damaged", [A]),
        ["changed magic of the last frame"] = (One + Two[One.Length..].Replace("#AKV", "#AKW"), "Damaged", [A]),
        ["missing frame"] = (One + Three[Two.Length..], "Damaged", [A]),
        ["repeated frame"] = (Two + Two[One.Length..], "Damaged", [A, B]),
        ["two AOFs joined"] = (One + Two, "Damaged", [A]),
        ["line ends converted"] = (Two.Replace("\r\n", "\n"), "Damaged", []),
        ["newer frame version"] = (One + Checked("#AKV2 anything"), "Unsupported", [A]),
        ["newer frame kind"] = (One + Checked("#AKV1 Z anything"), "Unsupported", [A]),
        ["flipped version digit"] =
            (One + Three[One.Length..].Replace("#AKV1 W a1b2c3d4 2", "#AKV3 W a1b2c3d4 2"), "Damaged", [A]),
        ["base cut between frames"] = (Based[..Based.LastIndexOf('#')], "Damaged", ["SET x old", "SET y old"]),
        ["base cut in its first header"] = (Based[..30], "Damaged", []),
        ["preamble cut short"] = (new SampleAof(AofBase.Preamble).Text[..40], "Damaged", []),
        ["plain AOF"] = ($"#TS:1700000000\r\n{Plain}", "Sound", [A, B, C]),
        ["plain AOF cut in a command"] = (Plain[..^4], "Torn", [A, B]),
        ["plain AOF cut in a transaction"] = (Encode(A, "MULTI", B), "Torn", [A]),
        ["plain AOF with a zero-filled end"] = (Plain + Zeros, "Torn", [A, B, C]),
        ["plain AOF with a hole"] = (Encode(A) + Zeros + Encode(B), "Damaged", [A]),
        ["plain AOF with a length past its end"] = (Plain.Replace("$1\r\nb", "$999\r\nb"), "Damaged", [A]),
        ["plain AOF with EXEC alone"] = (Encode(A, "EXEC"), "Damaged", [A]),
        ["plain transaction left open before frames"] = (Encode(C, "MULTI", B, "EXEB") + One, "Damaged", [C]),
        ["plain commands after frames"] = (One + Encode(B), "Sound", [A, B]),
        ["plain commands between frames"] = (One + Encode(C) + Two[One.Length..], "Sound", [A, C, B]),
        ["frames after plain commands"] = (Encode(B) + One, "Sound", [B, A]),
        ["some other file"] = ("port 6379\n", "Damaged", []),
    };

    public static TheoryData<string> Names => [.. Cases.Keys];

    [Theory]
    [MemberData(nameof(Names))]
    public void End_is_judged_as_the_table_says(string name)
    {
        (string file, string verdict, string[] commands) = Cases[name];
        var read = new Reading(file);
        Assert.Equal(verdict, read.Verdict);
        Assert.Equal(commands, read.Commands);
        if ((read.Summary?.GoodLength ?? read.Refusal.GoodLength) is not { } length)
            return;

        var repaired = new Reading(file[..(int)length]);
        Assert.Equal("Sound", repaired.Verdict);
        Assert.Equal(commands, repaired.Commands);
    }

    [Fact]
    public void Refusal_gives_the_offset_and_the_time_of_the_last_good_write()
    {
        DataFileException refusal = new Reading(Cases["missing frame"].File).Refusal;
        Assert.Equal((One.Length, Began + 1000), (refusal.Offset, refusal.LastGoodWrite.Value.ToUnixTimeMilliseconds()));
    }

    [Fact]
    public void Damaged_base_offers_no_place_to_cut() => Assert.Null(new Reading(Based[..100]).Refusal.GoodLength);

    [Theory]
    [InlineData(false, false)]
    [InlineData(false, true)]
    [InlineData(true, false)]
    [InlineData(true, true)]
    public void Flush_deleted_in_an_editor_leaves_everything_else(bool inTransaction, bool timestamps)
    {
        foreach (AofBase layout in Enum.GetValues<AofBase>())
        {
            SampleAof aof =
                new SampleAof(layout, timestamps).Write(A).Write(inTransaction ? ["MULTI", B, "FLUSHALL", "EXEC"] : ["FLUSHALL"]);
            string withHeader = aof.Write(C).Seal().Text.Replace(Encode("FLUSHALL"), "");
            string withoutHeader = Regex.Replace(withHeader, "#AKV1 F .*\n", "");
            aof.Commands.Remove("FLUSHALL");
            foreach ((string file, string verdict, int noted) in
                new[] { (withHeader, "Sound", 1), (withoutHeader, "Sound", 0), (withHeader + "\n", "Torn", 1) })
            {
                var read = new Reading(file);
                Assert.Equal(aof.Commands, read.Commands);
                Assert.Equal(
                    (verdict, noted, aof.Frames.Position), (read.Verdict, read.Summary.RemovedFlushes, read.Summary.Chain));
            }
        }
    }

    private static string Before(string text, string part) => text[..text.IndexOf(part, StringComparison.Ordinal)];

    private static string LoseSecondSector(SampleAof aof) => aof.Text[..512] + Zeros[..512] + aof.Text[1024..];

    private static string Checked(string line) => $"{line} {(uint)RedisCrc.Of(SampleKey.Bytes(line)):x8}\r\n";
}
