using ActorKv.Keyspace.Eviction;
using ActorKv.Node.Memory;
using ActorKv.Node.Ordering;
using ActorKv.Node.Shards;

namespace ActorKv.Node.Tests;

public sealed class EvictionTests : NodeKit
{
    private const string Oom = "OOM command not allowed when used memory > 'maxmemory'.";

    private static readonly string Value = new('v', 100);

    private long Used => Node.Shards.UsedMemory;

    private long Evicted => Node.Shards.Contexts.Sum(context => context.Counters.Evicted);

    [Theory]
    [InlineData("allkeys-lru", 950, 0, 0)]
    [InlineData("allkeys-lfu", 950, 0, 0)]
    [InlineData("allkeys-random", 600, 600, 600)]
    [InlineData("volatile-lru", 900, 0, 1000)]
    [InlineData("volatile-lfu", 900, 0, 1000)]
    [InlineData("volatile-ttl", 900, 0, 1000)]
    [InlineData("volatile-random", 500, 500, 1000)]
    public void Each_policy_keeps_the_keys_that_it_should(string policy, int leastHot, int leastCold, int leastLasting)
    {
        Start(Plain);
        Limit(0, policy);
        Each("hot", key => $"SET {key} {Value} EX {(policy == "volatile-ttl" ? 9000 : 1000)}");
        Each("lasting", key => $"SET {key} {Value}");
        Clock.Advance(TimeSpan.FromSeconds(2));
        Each("cold", key => $"SET {key} {Value} EX 5000");
        Clock.Advance(TimeSpan.FromSeconds(2));
        Each(policy == "volatile-ttl" ? "cold" : "hot", key => $"STRLEN {key}");

        LowerTo(Used - ((Used - ShardSet.StartUpBytes) / 4), policy);

        Assert.InRange(Evicted, 700, 900);
        Assert.InRange(Surviving("hot"), leastHot, 1000);
        Assert.InRange(Surviving("cold"), leastCold, 999);
        Assert.InRange(Surviving("lasting"), leastLasting, policy.StartsWith("allkeys", StringComparison.Ordinal) ? 999 : 1000);
    }

    [Theory]
    [InlineData("noeviction")]
    [InlineData("volatile-lru")]
    public void A_full_node_refuses_whole_requests_that_need_room(string policy)
    {
        Start(Logged);
        (string a, string b) = (KeyOn(0), KeyOn(1));
        Limit(Used + 50, policy);

        Assert.Equal(
            $"+OK -{Oom} -{Oom} +OK +QUEUED +QUEUED -EXECABORT Transaction discarded because of: {Oom} :1",
            Call($"SET big {Value}", "SET c 1", $"MSET {a} 1 {b} 2", "MULTI", $"DEL {a} {b} big", "INCR c", "EXEC", "DBSIZE"));
        Assert.Equal($"+OK -{Oom} -EXECABORT Transaction discarded because of previous errors.", Call("MULTI", "INCR c", "EXEC"));
        Assert.Equal($"-{Oom}", Call("BLMOVE x y LEFT LEFT 0"));
        Assert.Equal(":1 +OK +QUEUED *1 :1", Call("DEL big", "MULTI", "INCR c", "EXEC"));
        Assert.DoesNotContain("MSET", TextOf(AofPath));
    }

    [Fact]
    public void A_pipeline_of_short_requests_for_large_values_stops_at_the_limit()
    {
        Start(Plain);
        Limit(Used + 250_000, "noeviction");
        Call([.. Enumerable.Range(0, 20).Select(number => $"SETRANGE k{number} 100000 x")]);
        Assert.Equal(":3", Call("DBSIZE"));
    }

    [Fact]
    public void Room_is_made_on_another_shard_and_database_and_logged_apart_from_the_command()
    {
        Start(Logged);
        (string victim, string written) = (KeyOn(0), KeyOn(1));
        Limit(Used + 100, "volatile-lru");

        Assert.Equal("+OK +OK +OK +OK", Call("SELECT 3", $"SET {victim} {Value} EX 100", "SELECT 0", $"SET {written} 1"));

        string aof = TextOf(AofPath).Replace("\r\n", " ");
        Assert.Matches($@"DEL \$\d {victim} (?s).*SET \$\d {written} ", aof);
        Assert.DoesNotContain("MULTI", aof);
    }

    [Fact]
    public void Evicting_a_watched_key_stops_the_transaction()
    {
        Start(Plain);
        Call("SET watched 1 EX 100");
        Limit(Used + 100, "volatile-ttl");
        Assert.Equal("+OK +OK +OK +QUEUED *-1", Call("WATCH watched", $"SET big {Value}", "MULTI", "GET big", "EXEC"));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public void Memory_stays_at_the_limit_under_load_and_a_restart_finds_the_same_keys(int seed)
    {
        Start(Logged);
        long limit = Used + 400_000;
        Limit(limit, "allkeys-lru");
        var random = new Random(seed);
        string Items() => string.Join(' ', Enumerable.Range(0, 300).Select(_ => $"{random.Next()} {random.Next()}"));
        string AnyWrite() => random.Next(12) switch
        {
            0 => $"RPUSH list{random.Next(9)} {Items()}",
            1 => $"HSET hash{random.Next(9)} {Items()}",
            2 => $"SADD set{random.Next(9)} {Items()}",
            3 => $"ZADD zset{random.Next(9)} {Items()}",
            4 => $"MSET a{random.Next(999)} {Value} b{random.Next(999)} {Value}",
            _ => $"SET k{random.Next(9999)} {Value}",
        };

        for (int round = 0; round < 30; round++)
        {
            if (round % 10 == 5)
                _ = Node.Persistence.Rewrite();
            Client[] clients = [.. Enumerable.Range(0, 3).Select(_ => Send([.. Enumerable.Range(0, 10).Select(_ => AnyWrite())]))];
            Assert.All(clients, client => Assert.DoesNotContain("-", client.Replies()));
            Assert.InRange(Used, round < 10 ? 0 : limit / 2, limit + 60_000);
        }

        WaitForJobs();
        List<string> keys = Keys();
        Assert.InRange(Evicted, 100, long.MaxValue);
        Start(Logged);
        Assert.Equal(keys, Keys());
    }

    [Fact]
    public void Nothing_is_evicted_during_replay()
    {
        Start(Logged);
        Call("RPUSH source a b", "LMOVE source target LEFT LEFT");
        Start(Logged with { Memory = Settings(1, "allkeys-random") });
        Assert.Equal((2, 0), (Node.Shards.Tally.Keys, Evicted));
        Pass(0.1);
        Wait.Until(() => Evicted == 2);
    }

    [Fact]
    public void Nothing_is_evicted_while_the_AOF_fails()
    {
        Start(Logged);
        Disk.Before = operation =>
        {
            if (IsAofWrite(operation))
                throw new IOException("No space left on device");
        };
        Assert.StartsWith("-MISCONF", Call("SET k v"));
        Limit(1, "allkeys-lru");
        Assert.Equal("$1 v", Call("GET k"));

        Disk.Before = _ => { };
        Wait.Until(() =>
        {
            Pass(0.1);
            return Evicted == 1;
        });
    }

    [Fact]
    public void A_lowered_limit_is_reached_in_slices()
    {
        Start(Plain);
        for (int group = 0; group < 6; group++)
            Each($"g{group}:", key => $"SET {key} 1");
        Node.Sequencer.MemoryLimit = new MemoryLimit(Node.Shards, Node.Writes, Node.Shared.Pause, Settings(1, "allkeys-lru"));

        Assert.Equal("+OK", Call("SET k v"));
        Assert.InRange(Evicted, 1, 3000);
        Pass(0.1);
        Wait.Until(() => Used == ShardSet.StartUpBytes);
    }

    [Fact]
    public void Only_real_uses_reset_the_idle_time()
    {
        Start(Plain);
        Call("SET k v", "SET read v", "SET touched v");
        Clock.Advance(TimeSpan.FromSeconds(7));
        Call("TYPE k", "TTL k", "PEXPIRETIME k", "EXISTS k", "OBJECT ENCODING k", "WATCH k", "GET read", "TOUCH touched");
        Assert.Equal(":7 :0 :0", Call("OBJECT IDLETIME k", "OBJECT IDLETIME read", "OBJECT IDLETIME touched"));
    }

    [Fact]
    public void Frequency_rises_with_use_survives_a_rewrite_of_the_value_and_decays()
    {
        Start(Plain with { Memory = Settings(0, "allkeys-lfu") with { Frequencies = new(LogFactor: 0, DecayMinutes: 2) } });
        Assert.EndsWith(":5", Call("SET k v", "OBJECT FREQ k"));
        Assert.EndsWith(":8", Call("GET k", $"SET k {Value}", "RENAME k moved", "OBJECT FREQ moved"));
        Clock.Advance(TimeSpan.FromMinutes(6));
        Assert.Equal(":5", Call("OBJECT FREQ moved"));
    }

    private static MemorySettings Settings(long limit, string policy) =>
        new() { Limit = limit, Policy = EvictionPolicy.All.Single(named => named.Name == policy).Policy };

    private void Limit(long limit, string policy) => Apply(Node.Environment.Settings with { Memory = Settings(limit, policy) });

    private void LowerTo(long limit, string policy)
    {
        Limit(limit, policy);
        Wait.Until(() => Used <= limit);
        Quiesce();
    }

    private string Each(string stem, Func<string, string> command) =>
        Call([.. Enumerable.Range(0, 1000).Select(number => command(stem + number))]);

    private int Surviving(string stem) => Each(stem, key => $"EXISTS {key}").Count(digit => digit == '1');

    private List<string> Keys() => [.. Call("KEYS *").Split(' ').Where(word => char.IsLetter(word[0])).Order()];
}
