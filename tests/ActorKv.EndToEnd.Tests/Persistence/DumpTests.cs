using ActorKv.Testing.Comparison;

namespace ActorKv.EndToEnd.Tests.Persistence;

public sealed class DumpTests : ServerTest
{
    [Fact]
    public void Restore_behaves_as_in_Redis()
    {
        (Running node, Running redis, var dice, var source) = (Start(), StartRedis(), new Dice(1), new DumpProbes());
        Differential.CompareReplies(redis, node, Enumerable.Range(0, 1500).Select(_ => source.Roll(dice)), "RESTORE");
        AssertHolds(redis.Data(), node);
    }

    [Fact]
    public void Every_type_goes_from_Redis_to_the_node_and_back_and_through_the_AOF()
    {
        (Running node, Running redis, var dice) = (Start(Logging), StartRedis(), new Dice(1));
        redis.Pipeline(Enumerable.Range(0, 6000).Select(_ => dice.Pick(Differential.AllSources).Roll(dice).Args));
        redis.Must("SELECT", 0);
        object[] numbers = [.. Enumerable.Range(0, 30_000).Cast<object>()];
        redis.Pipeline("RPUSH SADD HSET ZADD".Split(' ').Select(add => RespServerExtensions.Words(add, $"large:{add}", numbers)));
        List<string> expected = KeyspaceDump.Of(redis, databases: 1);

        CopyKeys(redis, node);
        redis.Must("FLUSHALL");
        CopyKeys(node, redis);
        Differential.CompareData(expected, redis.Data(), "back in Redis");
        AssertHolds(expected, node, "in the node");
        Differential.CompareData(expected, DataIn(Aof), "the AOF in Redis");
        AssertHolds(expected, Start(Logging));
    }

    [Fact]
    public void A_newer_payload_and_a_relative_time_are_logged_so_that_Redis_7_0_replays_them()
    {
        const string SetAsListpack = "\u0014\u000a\u000a\0\0\0\u0001\0\u0081a\u0002\u00ff";
        Running node = Start(Logging);
        node.Must("RESTORE", "set", 1_000_000, DumpProbes.Seal(SetAsListpack, version: 11));

        Assert.Equal(["a"], node.Must("SMEMBERS", "set").Texts);
        Assert.InRange(node.Must("PTTL", "set").Integer, 1, 1_000_000);
        Differential.CompareData(node.Data(), DataIn(Aof), "the AOF in Redis");
    }

    [Fact]
    public void A_damaged_payload_with_a_good_checksum_is_restored_whole_or_changes_nothing()
    {
        (Running node, Running redis, var dice) = (Start(), StartRedis(), new Dice(2));
        redis.Pipeline(Enumerable.Range(0, 1000).Select(_ => dice.Pick(Differential.AllSources).Roll(dice).Args));
        string[] values =
            [.. redis.Must("KEYS", "*").Texts.Order(StringComparer.Ordinal).Select(key => redis.Must("DUMP", key).Text[..^10])];
        for (int round = 0; round < 2000; round++)
        {
            char[] value = dice.Pick(values).ToCharArray();
            value[dice.Between(0, Math.Min(value.Length - 1, 60))] = (char)dice.Between(0, 255);
            string payload = DumpProbes.Seal(new string(value));
            var replies = node.Pipeline(
                [["SET", "key", "old"], ["RESTORE", "key", "0", payload, "REPLACE"], ["GET", "key"], ["DUMP", "key"]]);

            Assert.Contains((replies[1].Text, replies[2].Text == "old"), new[] { ("OK", false), ("ERR Bad data format", true) });
            node.Must("RESTORE", "key", 0, replies[3].Text, "REPLACE");
        }
    }

    [Theory]
    [InlineData("XADD key 1-1 f v; XADD key 2-1 g w; XGROUP CREATE key group 0; XREADGROUP GROUP group me COUNT 1 STREAMS key >",
        "XPENDING key group", 10)]
    [InlineData("XGROUP CREATE key group $ MKSTREAM", "XINFO GROUPS key", 10)]
    [InlineData("HSET key f v g w; HPEXPIREAT key 5000000000000 FIELDS 1 f", "HPEXPIRETIME key FIELDS 2 f g", 12)]
    public void A_payload_keeps_groups_and_field_expiry_under_the_oldest_version_that_can(
        string script, string query, int version)
    {
        Running node = Start(Logging);
        node.Pipeline(script.Split("; ").Select(command => command.Split(' ')));
        Reply expected = node.Must(query.Split(' ').AsEnumerable());
        string payload = node.Must("DUMP", "key").Text;
        node.Must("RESTORE", "key", 0, payload, "REPLACE");
        node.Process.Kill();

        Assert.Equal(version, payload[^10]);
        Assert.Equal(expected, Start(Logging).Must(query.Split(' ').AsEnumerable()));
    }

    private static void CopyKeys(Running from, Running to)
    {
        foreach (string key in from.Must("KEYS", "*").Texts)
            to.Must("RESTORE", key, Math.Max(0, from.Must("PEXPIRETIME", key).Integer), from.Must("DUMP", key).Text, "ABSTTL");
    }
}
