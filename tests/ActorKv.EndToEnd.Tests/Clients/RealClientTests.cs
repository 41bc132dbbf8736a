using StackExchange.Redis;

namespace ActorKv.EndToEnd.Tests.Clients;

public sealed class RealClientTests(SharedServers servers) : ClientTest(servers)
{
    [Theory]
    [InlineData("")]
    [InlineData(",protocol=resp2")]
    [InlineData(",protocol=resp3")]
    public async Task StackExchange_Redis_works(string options)
    {
        await using var client = await ConnectionMultiplexer.ConnectAsync($"127.0.0.1:{Node.Process.Port}{options}");
        IDatabase database = client.GetDatabase(2);
        await database.StringSetAsync("string", "value", TimeSpan.FromHours(1));
        await database.HashSetAsync("hash", [new("field", 1)]);
        await database.SortedSetAddAsync("zset", "member", 1.5);
        await Task.WhenAll(Enumerable.Range(0, 1000).Select(i => database.ListRightPushAsync("list", i)));

        ITransaction transaction = database.CreateTransaction();
        transaction.AddCondition(Condition.StringEqual("string", "value"));
        Task<long> incremented = transaction.HashIncrementAsync("hash", "field");
        Assert.True(await transaction.ExecuteAsync());
        Assert.True(await database.LockTakeAsync("lock", "me", TimeSpan.FromHours(1)));
        Assert.True(await database.LockReleaseAsync("lock", "me"));

        Assert.Equal((2, 1.5, 1000),
            (await incremented, await database.SortedSetScoreAsync("zset", "member"), await database.ListLengthAsync("list")));
        Assert.Equal(["hash", "list", "string", "zset"], client.GetServers()[0].Keys(2).Select(key => $"{key}").Order());
    }

    [Fact]
    public void Redis_cli_works()
    {
        string cli = $"redis-cli -p {Node.Process.Port}";
        Assert.EndsWith("errors: 0, replies: 2", Shell.Run($@"printf 'SET a 1\r\nHSET h f v\r\n' | {cli} --pipe").Output,
            StringComparison.Ordinal);
        Assert.Equal((0, "OK\n2"), Shell.Run($@"printf 'SELECT 0\nINCR a\n' | {cli}"));
        Assert.Equal((0, """{"f":"v"}"""), Shell.Run($"{cli} -3 --json HGETALL h"));
        Assert.Equal((0, "a\nh"), Shell.Run($"{cli} --scan | sort"));
        Assert.Contains("Sampled 2 keys", Shell.Run($"{cli} --bigkeys").Output, StringComparison.Ordinal);
    }

    [Fact]
    public void Redis_benchmark_runs_its_default_tests()
    {
        (int exitCode, string output) = Shell.Run($"redis-benchmark -p {Node.Process.Port} -n 200 -c 5 -P 4 --csv");
        Assert.Equal(0, exitCode);
        Assert.DoesNotMatch("(?i)error|warning", output);
        Assert.Contains("MSET", output, StringComparison.Ordinal);
        Assert.InRange(Node.Must("GET", "counter:__rand_int__").Integer, 200, 220);
    }
}
