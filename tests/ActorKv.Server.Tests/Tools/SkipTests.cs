using System.Text;
using ActorKv.Storage;
using static ActorKv.Server.Tests.Tools.Bench;

namespace ActorKv.Server.Tests.Tools;

public class SkipTests
{
    private const string Restored = "/new/appendonly.aof";
    private const string Skip = "restore /data --skip-unsupported --out /new --no-dump";

    // The id of "ReJSON-RL", then an unsigned and a signed integer, a string, a float, a double and the end.
    private const string ModuleData =
        "\u0081E\u00e2R8\u00df\u0091,\u0003" + "\u0002\u0002\u0001\u0007\u0005\u0002{}\u0003ffff\u0004dddddddd\0";
    private const string ModuleAux = "\u00f7" + ModuleData;
    private const string ExpiringModuleKey = "\u00fctttttt\0\0\u0007\u0003doc" + ModuleData;
    private const string Select = "\u00fe\u0002";
    private const string First = "\0\u0001a\u0001x";
    private const string Second = "\0\u0001b\u0001y";

    private readonly Bench _bench = new();

    [Fact]
    public void Snapshot_is_copied_without_module_data_which_is_listed()
    {
        _bench["/data/dump.rdb"] = Rdb(ModuleAux + Select + First + ExpiringModuleKey + Second);
        Assert.Contains("module type 'ReJSON-RL'", _bench.Expect(2, "check /data/dump.rdb"));

        string report = _bench.Expect(0, Skip);
        Assert.Contains("own data for the type ReJSON-RL", report);
        Assert.Contains("db 2: key doc, of the module type ReJSON-RL", report);
        Assert.Equal(Rdb(Select + First + Second), _bench[Restored]);
    }

    [Fact]
    public void Redis_AOF_is_copied_without_unknown_commands_which_are_counted_by_key()
    {
        _bench.RedisAof(
            Rdb(ExpiringModuleKey + First),
            Plain("SELECT 3", "json.set j $ 1", "SET c 1", "MULTI", "JSON.SET j $ 2", "SET d 1", "EXEC"),
            Plain("BF.ADD seen x", "DEL c", "BF.ADD late x"));
        string report = _bench.Expect(0, Skip + " --before-last DEL");
        Assert.Contains("db 3: JSON.SET j (2 commands)", report);
        Assert.Contains("db 0: BF.ADD seen (1 command)", report);
        Assert.DoesNotContain("BF.ADD late", report);
        Assert.StartsWith(Rdb(First), _bench[Restored]);
        Assert.Equal("SET c 1; MULTI; SET d 1; EXEC", _bench.Commands(Restored));
    }

    [Theory]
    [InlineData("c\u0003keyvalue", "key 'key' is of the unknown type 99")]
    [InlineData("\u0006\u0003key" + ModuleData, "key 'key' is of the module type 'ReJSON-RL'")]
    public void Value_whose_end_is_unknown_is_still_refused(string record, string cause)
    {
        _bench["/data/dump.rdb"] = Rdb(First + record);
        Assert.Contains(cause, _bench.Expect(2, Skip));
        Assert.False(_bench.Disk.DirectoryExists("/new"));
    }

    [Fact]
    public void Damage_is_not_skipped()
    {
        _bench["/data/dump.rdb"] = Rdb(ExpiringModuleKey + First).Replace("doc", "dot");
        Assert.Contains("damaged", _bench.Expect(1, Skip));
    }

    [Fact]
    public void Restore_without_a_point_or_this_option_refuses_what_is_unsupported()
    {
        _bench["/data/dump.rdb"] = Rdb(ExpiringModuleKey + First);
        _bench["/data/history/19700101T000100.000Z-dump.rdb"] = Rdb(First);
        Assert.Contains("ReJSON-RL", _bench.Expect(2, "restore /data --out /new"));
    }

    private static string Rdb(string records)
    {
        string file = $"REDIS0012{records}\u00ff";
        return file + Encoding.Latin1.GetString(BitConverter.GetBytes(RedisCrc.Of(Encoding.Latin1.GetBytes(file))));
    }
}
