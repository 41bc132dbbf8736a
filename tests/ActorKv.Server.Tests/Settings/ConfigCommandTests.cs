using ActorKv.Hosting.Settings;
using ActorKv.Hosting.Settings.Table;

namespace ActorKv.Server.Tests.Settings;

public sealed class ConfigCommandTests : IDisposable
{
    private readonly Sandbox _box = new();

    public ConfigCommandTests() => _box.Start(_box.Load("--save", "", "--maxmemory-clients", "1gb"));

    public void Dispose() => _box.Dispose();

    [Fact]
    public void Replies_equal_those_of_Redis()
    {
        string[] commands =
        [
            "", "nope", "get", "get|nope", "get|maxmemory|maxmemory-policy", "get|APPENDF*|appendfsync",
            "get|slave-read-only|cluster-enabled", "get|notify-keyspace-events|databases|save", "get|user|include",
            "set|timeout", "set|timeout|1|hz",
            "set|nope|1", "set|user|a", "set|databases|1", "set|dir|.", "set|dbfilename|a", "set|timeout|1|TIMEOUT|2",
            "set|timeout|x",
            "set|timeout|-1", "set|timeout| 1", "set|timeout|", "set|appendonly|1", "set|appendfsync|x", "set|save|1",
            "set|save|0 1",
            "set|save|1 -1", "set|save|1000 2 3000 4", "get|save", "set|save|", "get|save", "set|proto-max-bulk-len|1",
            "set|maxmemory|0",
            "set|proto-max-bulk-len|1x", "set|auto-aof-rewrite-min-size|-1", "set|auto-aof-rewrite-min-size|3K|loglevel|WARNING",
            "get|auto-aof*|loglevel", "set|timeout|500|appendonly|x", "get|timeout", "set|list-max-ziplist-size|5",
            "get|list-max-*-size",
            "set|maxmemory-policy|x", "set|maxmemory|-1", "set|lfu-log-factor|-1",
            "set|maxmemory|2gb|maxmemory-policy|ALLKEYS-lfu",
            "get|maxmemory|maxmemory-policy|maxmemory-samples|lfu-*",
            "rewrite", "rewrite|x", "resetstat",
        ];
        using var redis = ServerProcess.Redis(_box.Directory.Path);
        using RespConnection connection = redis.Connect();
        foreach (string command in commands)
        {
            string[] words = command is "" ? [] : command.Split('|');
            Assert.Equal(
                $"{command}: {connection.Call("CONFIG", words).Sorted(2)}", $"{command}: {_box.Call("CONFIG", words).Sorted(2)}");
        }

        Assert.Equal(1, _box.Resets);
        Assert.Empty(
            connection.Call("CONFIG", "GET", "*").Texts.Chunk(2).Select(pair => pair[0]).Except(SettingsTable.ByName.Keys));
    }

    [Fact]
    public void Changes_are_announced_together_or_not_made()
    {
        List<ServerSettings> announced = [];
        _box.Live.Changed += announced.Add;
        Assert.True(_box.Call("CONFIG", "SET", "timeout", 5, "hz", 7, "maxclients", 0).IsError);
        Assert.Equal(["timeout", "0", "hz", "10"], _box.Must("CONFIG", "GET", "timeout", "hz").Texts);
        _box.Must("CONFIG", "SET", "timeout", 5, "appendonly", "yes");
        Assert.Same(_box.Live.Current, Assert.Single(announced));
        Assert.Equal((5, true), (announced[0].IdleTimeoutSeconds, announced[0].Node.AppendOnly));
    }

    [Theory]
    [InlineData("availability-zone", "north")]
    [InlineData("replica-ignore-maxmemory", "no")]
    public void A_setting_that_a_client_would_miss_is_refused(string name, string value) =>
        Assert.Contains("doesn't support", _box.Call("CONFIG", "SET", name, value).Text);

    [Fact]
    public void The_AOF_tells_of_ignored_and_lowered_values_but_not_of_passwords()
    {
        _box.Must("CONFIG", "SET", "repl-mptcp", "hunter2", "requirepass", "hunter2", "proto-max-bulk-len", "2gb");
        Assert.Contains("repl-mptcp doesn't apply", _box.Log);
        Assert.Contains("proto-max-bulk-len is lowered to 1073741824", _box.Log);
        Assert.DoesNotContain("hunter", _box.Log);
    }

    [Fact]
    public void Get_is_a_map_in_RESP3()
    {
        _box.Context.Reply.Resp3 = true;
        Assert.Equal("%[$port, $6379]", _box.Must("CONFIG", "GET", "port").ToString());
    }

    [Fact]
    public void No_value_makes_a_handler_throw()
    {
        string[] values =
            ["", " ", "\0", "1\0", "\u00ff", "-1", "99999999999999999999", "9223372036854775807d", "[", new('1', 70_000)];
        foreach (string name in SettingsTable.Supported.Select(row => row.Name).Concat(["hz", "maxmemory", "tls-port", "user"]))
            Assert.All(values, value => Assert.Contains(_box.Call("CONFIG", "SET", name, value).Type, "+-"));
        Assert.All(values, value => Assert.Contains(_box.Call("CONFIG", "GET", value, "*").Type, "*-"));
    }
}
