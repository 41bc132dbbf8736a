using static ActorKv.Resp.Tests.Latin1;

namespace ActorKv.Resp.Tests;

public sealed class GlobTests(RealRedis redis) : IClassFixture<RealRedis>
{
    [Fact]
    public void Random_patterns_match_the_keys_that_redis_lists()
    {
        var random = new Random(1);
        string[] keys = [.. Enumerable.Range(0, 250)
            .Select(_ => random.Jumble(4, "a", "a", "b", "c", "A", "-", "]", "[", "^", "\\", "*", "\0")).Distinct()];
        string[] patterns = [.. Enumerable.Range(0, 4000)
            .Select(_ => random.Jumble(7, "a", "b", "c", "*", "*", "?", "[", "[", "]", "^", "-", "\\"))];
        using RespConnection connection = redis.Connect();
        connection.Pipeline(keys.Select(key => new[] { "SET", key, "" }));

        IReadOnlyList<Reply> replies = connection.Pipeline(patterns.Select(pattern => new[] { "KEYS", pattern }));

        Assert.All(patterns, (pattern, i) => Assert.Equal(
            replies[i].Texts.Order(StringComparer.Ordinal),
            keys.Where(key => Glob.Matches(Bytes(pattern), Bytes(key))).Order(StringComparer.Ordinal)));
    }

    [Theory]
    [InlineData("[\xe0-\xef]", "\xe9", true)]
    [InlineData("[a-\xff]", "z", false)]
    [InlineData("[a-\xff]", "0", true)]
    public void Range_compares_signed_bytes_as_redis_does_on_x86(string pattern, string text, bool matches) =>
        Assert.Equal(matches, Glob.Matches(Bytes(pattern), Bytes(text)));

    [Fact]
    public void Many_stars_neither_hang_nor_overflow_the_stack()
    {
        Assert.False(Glob.Matches(Bytes(string.Concat(Enumerable.Repeat("a*", 100)) + "b"), Bytes(new string('a', 5000))));
        Assert.True(Glob.Matches(Bytes(string.Concat(Enumerable.Repeat("*?", 200_000))), new byte[200_000]));
    }
}
