namespace ActorKv.EndToEnd.Tests.Limits;

public sealed class FileSizeTests : LimitsTest
{
    private static readonly string Large = new('v', 200_000);

    [Fact]
    public void Snapshot_over_the_limit_on_file_size_fails_and_ends_nothing()
    {
        Running node = Start("--rdbcompression", "no");
        node.Must("SET", "key", Large);
        SetFileSize(node, "100000");

        Assert.True(node.Call("SAVE").IsError);
        WaitForOutput(node, "File too large");

        SetFileSize(node, "unlimited");
        node.ShutDown();
        Assert.Equal(Large, Start().Must("GET", "key").Text);
    }

    [Fact]
    public void AOF_at_the_limit_on_file_size_refuses_writes_until_it_is_raised()
    {
        Running node = Start([.. Logging, "--save", ""]);
        SetFileSize(node, "100000");

        node.Call("SET", "key", Large);
        Assert.Matches("^MISCONF.*File too large", node.Call("SET", "other", "value").Text);

        SetFileSize(node, "unlimited");
        Wait.Until(() => !node.Call("SET", "other", "value").IsError);
        node.Process.Kill();
        Assert.Equal(2, Start(Logging).Must("DBSIZE").Integer);
    }

    [Fact]
    public void Settings_file_that_does_not_fit_is_left_as_it_was()
    {
        File.WriteAllText(Home["redis.conf"], "maxmemory 1gb\n");
        Running node = Start(Home["redis.conf"]);
        SetFileSize(node, "5");

        Assert.True(node.Call("CONFIG", "REWRITE").IsError);
        Assert.Equal("maxmemory 1gb\n", File.ReadAllText(Home["redis.conf"]));
    }

    private static void SetFileSize(Running node, string limit) =>
        Assert.Equal((0, ""), Shell.Run($"prlimit --pid {node.Process.Id} --fsize={limit}:"));
}
