using ActorKv.Testing.Comparison;

namespace ActorKv.Commands.Tests;

public sealed class HashAndSetCommandTests : IDisposable
{
    private readonly LocalServer _server = new([.. DataCommands.Groups]);

    public void Dispose() => _server.Dispose();

    [Fact]
    public void Hash_commands_match_Redis() => FamilyComparison.Run(new HashProbes(), seed: 1);

    [Fact]
    public void Set_commands_match_Redis() => FamilyComparison.Run(new SetProbes(), seed: 1);

    [Fact]
    public void Small_hash_keeps_insertion_order()
    {
        string[] fields = [.. Numbers(512).Reverse().Select(number => number.PadLeft(64))];
        _server.Must("HSET", "h", fields.Select(field => new[] { field, "" }));
        _server.Must("HSET", "h", fields[7], new string('v', 64));
        Assert.Equal(fields, _server.Must("HKEYS", "h").Texts);
    }

    [Fact]
    public void Small_sets_of_integers_and_their_combinations_ascend()
    {
        _server.Must("SADD", "a", 10, long.MaxValue, -9, "word", 0, -10);
        _server.Must("SREM", "a", "word");
        _server.Must("SADD", "b", 9, long.MinValue);
        _server.Must("SUNIONSTORE", "c", "a", "b");
        string[] union = [$"{long.MinValue}", "-10", "-9", "0", "9", "10", $"{long.MaxValue}"];
        Assert.Equal(["-10", "-9", "0", "10", $"{long.MaxValue}"], _server.Must("SMEMBERS", "a").Texts);
        Assert.Equal(union, _server.Must("SUNION", "a", "b").Texts);
        Assert.Equal(union, _server.Must("SMEMBERS", "c").Texts);
    }

    [Fact]
    public void Hscan_with_novalues_walks_every_field_once()
    {
        _server.Must("HSET", "h", Numbers(1000).Select(field => new[] { field, "v" }));
        List<string> fields = [];
        string cursor = "0";
        do
        {
            Reply reply = _server.Must("HSCAN", "h", cursor, "NOVALUES");
            cursor = reply.Items[0].Text;
            fields.AddRange(reply.Items[1].Texts);
        }
        while (cursor != "0");
        Assert.Equal(Numbers(1000), fields.OrderBy(int.Parse));
    }

    [Theory]
    [InlineData(20, 1)]
    [InlineData(20, 4)]
    [InlineData(20, 15)]
    [InlineData(600, 150)]
    [InlineData(600, 400)]
    [InlineData(20, -30)]
    [InlineData(600, -700)]
    public void Random_fields_come_with_their_values_and_favour_none(int size, int count)
    {
        const int TimesEach = 100;
        _server.Must("HSET", "h", Numbers(size).Select(field => new[] { field, $"v{field}" }));
        int[] times = new int[size];
        for (int round = 0; round < TimesEach * size / Math.Abs(count); round++)
        {
            string[][] pairs = [.. _server.Must("HRANDFIELD", "h", count, "WITHVALUES").Texts.Chunk(2)];
            Assert.Equal(Math.Abs(count), count < 0 ? pairs.Length : pairs.DistinctBy(pair => pair[0]).Count());
            Assert.True(pairs.All(pair => pair[1] == $"v{pair[0]}"));
            Array.ForEach(pairs, pair => times[int.Parse(pair[0])]++);
        }

        // Seven standard deviations or more.
        Assert.All(times, seen => Assert.InRange(seen, TimesEach * 0.3, TimesEach * 1.8));
    }

    [Fact]
    public void Count_too_large_to_answer_is_an_error()
    {
        _server.Must("SADD", "s", "a");
        Assert.Equal(Errors.ReplyTooLarge, _server.Call("SRANDMEMBER", "s", -long.MaxValue).Text);
    }

    [Theory]
    [InlineData(20, null)]
    [InlineData(20, 3)]
    [InlineData(20, 21)]
    [InlineData(3000, null)]
    [InlineData(3000, 100)]
    [InlineData(3000, 2500)]
    public void Spop_removes_counts_and_logs_just_what_it_returns(int size, int? count)
    {
        _server.Must("SADD", "s", Numbers(size));
        string[] popped = count is null ? [_server.Must("SPOP", "s").Text] : _server.Must("SPOP", "s", count).Texts;
        Assert.Equal(Math.Min(size, count ?? 1), popped.Length);
        Assert.Equal(size + popped.Length, _server.Context.Changes);
        Assert.Equal(Numbers(size), popped.Concat(_server.Must("SMEMBERS", "s").Texts).OrderBy(int.Parse));

        using var replayed = new LocalServer([.. DataCommands.Groups]);
        replayed.Replay(_server);
        Assert.Equal(KeyspaceDump.Of(_server), KeyspaceDump.Of(replayed));
    }

    [Fact]
    public void Commands_that_change_nothing_are_not_logged()
    {
        _server.Must("SADD", "s", Numbers(600));
        _server.Must("HSET", "h", "f", "v");
        foreach (string command in new[]
        {
            "SADD s 1",
            "SREM s x",
            "SMOVE s s 1",
            "SPOP s 0",
            "SDIFFSTORE t s s",
            "HDEL h x",
            "HSETNX h f w",
        })
            _server.Must(command.Split(' ').AsEnumerable());
        Assert.Equal(2, _server.Aof.Count);
    }

    [Fact]
    public void Float_increment_is_logged_as_its_result()
    {
        _server.Must("HINCRBYFLOAT", "h", "f", "1.50");
        Assert.Equal(["HSET", "h", "f", "1.5"], Assert.Single(_server.Aof).Command);
    }

    private static string[] Numbers(int count) => [.. Enumerable.Range(0, count).Select(number => $"{number}")];
}
