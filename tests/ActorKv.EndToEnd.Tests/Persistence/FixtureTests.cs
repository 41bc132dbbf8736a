using System.Text.Json.Nodes;

namespace ActorKv.EndToEnd.Tests.Persistence;

/// <summary>Data directories that other servers, and earlier versions of this one, have written.</summary>
public sealed class FixtureTests : ServerTest
{
    [Theory]
    [InlineData("format-1", "rdb", "hybrid", "commands")]
    [InlineData("servers/redis-4.0", "rdb", "hybrid", "commands")]
    public void Files_load_to_their_expected_data(string writer, params string[] kinds)
    {
        List<string> expected = Expected(writer);
        foreach (string kind in kinds)
            AssertHolds(expected, Start(Copy(writer, kind), ArgsFor(kind)), $"{writer}/{kind}");
    }

    [Theory]
    [InlineData("servers/redis-6.2", "rdb", "hybrid", "commands")]
    [InlineData("servers/redis-7.0", "rdb", "hybrid", "commands")]
    [InlineData("servers/redis-7.4", "rdb", "hybrid", "commands")]
    [InlineData("servers/valkey-8.0", "rdb", "hybrid", "commands")]
    public void Files_with_streams_or_scripts_are_refused_as_unsupported(string writer, params string[] kinds) =>
        Assert.All(kinds, kind => Assert.Matches(@"\.(rdb|aof) is not supported at offset \d+", Refusal(Copy(writer, kind), ArgsFor(kind))));

    private static string[] ArgsFor(string kind) => kind == "rdb" ? [] : Logging;

    private static object[] Creation(string key, string type, JsonNode value) => type switch
    {
        "string" => ["SET", key, value.ToString()],
        "list" => ["RPUSH", key, value.AsArray().Select(item => item.ToString())],
        "set" => ["SADD", key, value.AsArray().Select(item => item.ToString())],
        "hash" => ["HSET", key, value.AsObject().Select(field => new[] { field.Key, field.Value.ToString() })],
        _ => ["ZADD", key, value.AsArray().Select(item => new[] { item[1].ToString(), item[0].ToString() })],
    };

    private TempDirectory Copy(string writer, string kind) => Own(TempDirectory.CopyOf(Repository.Fixture(writer, kind)));

    private List<string> Expected(string writer)
    {
        using Running redis = StartRedis();
        foreach ((string name, JsonNode entry) in JsonNode.Parse(File.ReadAllText(Repository.Fixture(writer, "expected.json"))).AsObject())
        {
            string[] place = name.Split('/', 2);
            redis.Must("SELECT", place[0]);
            redis.Must(Creation(place[1], entry["type"].ToString(), entry["value"]));
            if (entry["expires_at_ms"] is { } time)
                redis.Must("PEXPIREAT", place[1], time.ToString());
        }

        return redis.Data();
    }
}
