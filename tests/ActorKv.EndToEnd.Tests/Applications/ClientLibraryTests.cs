namespace ActorKv.EndToEnd.Tests.Applications;

public sealed class ClientLibraryTests(SharedServers servers) : ClientTest(servers)
{
    private string Cli => $"redis-cli -p {Node.Process.Port}";

    [SkippableFact]
    public void Ioredis_works_with_its_default_settings() => AssertPasses(Application.JavaScript("ioredis-client.js", "ioredis"));

    [SkippableFact]
    public void Redis_py_works_with_its_default_settings() => AssertPasses(Application.Python("redis_py_client.py", "redis"));

    [Fact]
    public void Redis_cli_scans_every_key_that_it_piped_in()
    {
        Assert.EndsWith(
            "errors: 0, replies: 3000", Output($"seq -f 'SET key:%g value' 3000 | {Cli} --pipe"), StringComparison.Ordinal);
        Assert.Equal("3000", Output($"{Cli} --scan | sort -u | wc -l"));
        Assert.Equal("key:3000", Output($"{Cli} --scan --pattern '*3000'"));
    }

    [Theory]
    [InlineData("--bigkeys")]
    [InlineData("--memkeys")]
    public void Redis_cli_finds_the_biggest_key_of_each_type(string option)
    {
        foreach ((string size, string[] items) in new[]
        {
            ("small", ["1", "2"]),
            ("big", Enumerable.Range(0, 600).Select(i => $"{i}").ToArray()),
        })
        {
            Node.Must("SET", $"{size}-string", string.Concat(items));
            Node.Must("RPUSH", $"{size}-list", items);
            Node.Must("SADD", $"{size}-set", items);
            Node.Must("HSET", $"{size}-hash", items);
            Node.Must("ZADD", $"{size}-zset", items);
        }

        Node.Must("XADD", "big-stream", "*", "field", "value");
        string report = Output($"{Cli} {option}");
        Assert.All(["string", "list", "set", "hash", "zset", "stream"],
            type => Assert.Matches($"Biggest +{type} found '?\"big-{type}\"", report));
    }

    [Fact]
    public void Redis_cli_shows_statistics()
    {
        using var directory = new TempDirectory();
        Node.Must("MSET", "a", 1, "b", 2);

        // It never ends by itself.
        string table =
            Output(
                $"cd '{directory.Path}'; {Cli} --stat -i 0.001 > table & until [ -s table ]; do sleep 0.01; done; "
                + "kill $!; cat table");
        Assert.Matches(@"(?m)^2 +[\d.]+[KMG] +[1-9]\d* +\d+ +\d+ \(\+\d+\) +[1-9]\d*", table);
    }

    private static string Output(string script)
    {
        (int exitCode, string output) = Shell.Run(script);
        Assert.True(exitCode == 0, output);
        return output;
    }

    private void AssertPasses(string application) => Assert.Equal("passed", Output($"{application} {Node.Process.Port}"));
}
