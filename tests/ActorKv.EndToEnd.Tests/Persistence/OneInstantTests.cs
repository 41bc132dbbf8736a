using ActorKv.Testing.Comparison;

namespace ActorKv.EndToEnd.Tests.Persistence;

/// <summary>Money and tokens move between keys on different shards, so only a true instant has them all, once each.</summary>
public sealed class OneInstantTests : ServerTest
{
    private const int Accounts = 200;
    private const int Tokens = 2000;
    private const int Ballast = 20_000;

    private readonly Running _node;
    private readonly Load _transfers;

    public OneInstantTests()
    {
        _node = Start([.. Logging, "--shards", "7"]);
        _node.AddBallast(Ballast);
        _node.Must("MSET", Keys("account").Select(key => new[] { key, "100" }));
        _node.Must("RPUSH", "tokens:0", Enumerable.Range(0, Tokens).Select(token => $"{token}"));

        Dice[] dice = [new(1), new(2), new(3)];
        _transfers = new Load(_node.Process, dice.Length, (connection, client) =>
            Assert.DoesNotContain(connection.Pipeline(Enumerable.Range(0, 4).SelectMany(_ => Transfer(dice[client]))),
                reply => reply.IsError));
    }

    [Fact]
    public void Snapshots_hold_one_instant()
    {
        foreach (string job in new[] { "BGSAVE", "BGSAVE", "SAVE", "BGSAVE" })
        {
            _transfers.WaitForRounds(5);
            _node.Finish(job);
            AssertOneInstant(StartRedis(CopyOf(Dump)));
        }

        _transfers.Stop();
    }

    [Fact]
    public void Rewrites_hold_one_instant_and_their_tails_start_there()
    {
        foreach (string preamble in new[] { "yes", "no", "yes" })
        {
            _transfers.WaitForRounds(5);
            _node.Set("aof-use-rdb-preamble", preamble);
            _node.Finish("BGREWRITEAOF");
            AssertOneInstant(StartRedis(CopyOf(Aof), Logging));
        }

        // Read as a dump, a hybrid AOF is its preamble alone.
        AssertOneInstant(StartRedis(CopyOf(Aof, Dump)));
        AssertAofIsComplete();
    }

    [Fact]
    public void AOF_that_is_switched_on_under_load_misses_nothing()
    {
        for (int i = 0; i < 10; i++)
        {
            _node.Set("appendonly", "no");
            _transfers.WaitForRounds(2);
            string[] switchOn = ["CONFIG", "SET", "appendonly", "yes"];
            var replies = _node.Pipeline(
                i % 2 == 0 ? [switchOn] : [["MULTI"], ["INCR", "switches"], switchOn, ["INCR", "switches"], ["EXEC"]]);
            Assert.DoesNotContain(replies[^1].Items ?? replies, reply => reply.IsError);
        }

        _node.WaitForJobs();
        AssertAofIsComplete();
    }

    private static IEnumerable<string> Keys(string kind) => Enumerable.Range(0, Accounts).Select(number => $"{kind}:{number}");

    private static string[][] Transfer(Dice dice)
    {
        string amount = $"{dice.Between(1, 50)}";
        string Key(string kind, int count) => $"{kind}:{dice.Between(0, count - 1)}";
        return
        [
            ["MULTI"], ["DECRBY", Key("account", Accounts), amount], ["INCRBY", Key("account", Accounts), amount], ["EXEC"],
            ["MSET", "left", amount, "middle", amount, "right", amount],
            dice.OneIn(8) ? ["LMOVE", Key("tokens", 4), Key("tokens", 4), "LEFT", "RIGHT"] : ["PING"],
        ];
    }

    private static void AssertOneInstant(Running copy)
    {
        Assert.Equal(100 * Accounts, copy.Must("MGET", Keys("account")).Items.Sum(balance => balance.Integer));
        var tokens = Keys("tokens").Take(4).SelectMany(key => copy.Must("LRANGE", key, 0, -1).Texts);
        Assert.Equal(Enumerable.Range(0, Tokens), tokens.Select(int.Parse).Order());
        Assert.Single(copy.Must("MGET", "left", "middle", "right").Texts.Distinct());
        Assert.Equal(Ballast, copy.Must("KEYS", "ballast:*").Items.Count);
        copy.Dispose();
    }

    private void AssertAofIsComplete()
    {
        _transfers.WaitForRounds(5);
        _transfers.Stop();
        Differential.CompareData(_node.Data(), DataIn(Aof), "the AOF");
    }
}
