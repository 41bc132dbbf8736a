using System.Text.Json.Nodes;
using static ActorKv.Server.Tests.Tools.Bench;

namespace ActorKv.Server.Tests.Tools;

public class InspectTests
{
    private readonly Bench _bench = new();

    [Theory]
    [InlineData(" --key user:*", "MSET x 1 user:1 2; ZUNIONSTORE out 2 a user:2")]
    [InlineData(" --command set --command DEL", "SET x user:9; DEL x")]
    [InlineData(" --since 110 --until 1970-01-01T00:02:00", "MSET x 1 user:1 2; ZUNIONSTORE out 2 a user:2")]
    [InlineData(" --key x --since 110.001", "DEL x")]
    [InlineData(" --key @x", "")]
    [InlineData(" --command set --width 6", "SET x us")]
    public void Filters_choose_the_commands(string filter, string expected)
    {
        _bench[Aof] =
            Frames(7, 90, (100, "SET x user:9"), (110, "MSET x 1 user:1 2"), (120, "ZUNIONSTORE out 2 a user:2"), (130, "DEL x"));
        Assert.Equal(expected, _bench.Commands(Aof, filter));
    }

    [Fact]
    public void Snapshot_is_summed_up_by_database_with_its_largest_keys()
    {
        _bench["/data/dump.rdb"] =
            Snapshot(100, (0, "a", "xx"), (0, "big", new string('x', 50)), (3, "mid", "0123456789x"), (3, "z", "x"));
        JsonNode json = _bench.Run("inspect /data/dump.rdb --top 2 --json").Json;
        Assert.Equal(["0 2 56", "3 2 16"],
            json["keys"].AsArray().Select(group => $"{group["database"]} {group["keys"]} {group["bytes"]}"));
        Assert.Equal(["big", "mid"], json["largestKeys"].AsArray().Select(key => (string)key["key"]));
        Assert.Equal("1970-01-01T00:01:40.000Z", (string)json["from"]);
    }

    [Fact]
    public void Client_bytes_never_reach_the_terminal_raw()
    {
        _bench[Aof] = Snapshot(1, (0, "\e[2J", "v")) + Plain("SET \e]0;x\a \u009b\r\n", "\e[31m k");
        string text = _bench.Expect(0, $"inspect {Aof}") + _bench.Expect(2, $"check {Aof}");
        Assert.Contains(@"SET ""\x1b]0;x\x07"" ""\x9b\r\n""", text);
        Assert.DoesNotContain(text, letter => letter is (< ' ' and not '\n') or > '~');
    }

    [Fact]
    public void Damaged_AOF_is_listed_up_to_the_damage()
    {
        _bench[Aof] = Frames(7, 90, (100, "SET a 1"), (110, "SET b two")).Replace("two", "too");
        ToolResult result = _bench.Run($"inspect {Aof} --json");
        Assert.Equal((1, "damaged", 1), (result.Code, (string)result.Json["status"], result.Json["commands"].AsArray().Count));
    }
}
