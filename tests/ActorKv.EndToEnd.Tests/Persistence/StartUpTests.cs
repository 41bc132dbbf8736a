using System.Net.Sockets;

namespace ActorKv.EndToEnd.Tests.Persistence;

public sealed class StartUpTests : ServerTest
{
    [Theory]
    [InlineData("yes", true, "log")]
    [InlineData("yes", false, "dump")]
    [InlineData("no", true, "dump")]
    public void AOF_is_loaded_if_it_is_on_and_there_and_otherwise_the_dump(string appendOnly, bool hasAof, string source)
    {
        using (Running redis = StartRedis(Home))
            redis.Pipeline([["SET", "source", "dump"], ["SAVE"]]);
        if (hasAof)
            File.WriteAllBytes(Home[Aof], RespServerExtensions.Encode(["SET", "source", "log"]));

        Running node = Start("--appendonly", appendOnly);
        Assert.Equal(source, node.Must("GET", "source").Text);
        Assert.Contains(hasAof ? "log" : "dump", Assert.Single(DataIn(Aof)), StringComparison.Ordinal);
    }

    [Fact]
    public void Cut_off_AOF_loads_without_its_unfinished_transaction_only_if_that_is_allowed()
    {
        File.WriteAllBytes(
            Home[Aof], RespServerExtensions.Encode(["SET", "a", "1"], ["MULTI"], ["SET", "b", "2"], ["SET", "c", "3"])[..^3]);
        Assert.Contains(
            "truncated at offset 27", Refusal(Home, [.. Logging, "--aof-load-truncated", "no"]), StringComparison.Ordinal);

        Running node = Start(Logging);
        Assert.Equal(["a"], node.Must("KEYS", "*").Texts);
        Wait.Until(() => node.Process.Output.Contains("truncated at offset 27", StringComparison.Ordinal));

        // The same again, now that the end is in a frame.
        node.Must("SET", "d", 4);
        List<string> expected = node.Data();
        node.Pipeline([["MULTI"], ["SET", "e", "5"], ["SET", "f", "6"], ["EXEC"]]);
        node.Process.Kill();
        byte[] aof = File.ReadAllBytes(Home[Aof]);
        File.WriteAllBytes(Home[Aof], aof[..aof.AsSpan().LastIndexOf("EXEC"u8)]);
        AssertHolds(expected, Start(Logging));
        Assert.Equal(expected, DataIn(Aof));
    }

    [Fact]
    public void Damaged_file_stops_start_up_and_stays_as_it_is()
    {
        Running node = Start(Logging);
        node.Must("SET", "key", "precious");
        node.ShutDown();

        foreach ((string name, string appendOnly) in new[] { (Aof, "yes"), (Dump, "no") })
        {
            byte[] bytes = File.ReadAllBytes(Home[name]);
            bytes[bytes.AsSpan().IndexOf("precious"u8)] ^= 1;
            File.WriteAllBytes(Home[name], bytes);
            Assert.Matches($@"{name}.*offset \d+.*checksum", Refusal(Home, "--appendonly", appendOnly));
        }
    }

    [Fact]
    public void Leftovers_are_removed_but_not_by_a_second_node_on_the_same_directory()
    {
        string[] names = ["temp-1.rdb", "temp-rewriteaof-bg-1.aof", "temp-notes.txt"];
        Array.ForEach(names, name => File.WriteAllText(Home[name], "half"));
        Running node = Start();
        Assert.Equal([Home["temp-notes.txt"]], Directory.GetFiles(Home.Path, "temp-*"));

        File.WriteAllText(Home["temp-1.rdb"], "in use");
        Assert.Contains("is locked", Refusal(Home, Logging), StringComparison.Ordinal);
        node.Must("SET", "key", "value");
    }

    [Fact]
    public void Clients_are_told_to_wait_until_all_the_data_is_loaded()
    {
        const int Count = 300_000;
        File.WriteAllBytes(Home[Aof], RespServerExtensions.Encode(Enumerable.Repeat(new[] { "INCR", "counter" }, Count)));
        ServerProcess process = Own(ServerProcess.Launch(ServerProcess.ActorKvProgram, Home.Path, Logging));
        RespConnection client = null;
        Wait.Until(() => Record.Exception(() => client = Own(process.Connect())) is not SocketException);

        var early = client.Pipeline([["INFO", "persistence"], ["GET", "counter"]]);
        Assert.Contains("\nloading:1", early[0].Text, StringComparison.Ordinal);
        Reply reply = early[1];
        Assert.Equal("LOADING Redis is loading the dataset in memory", reply.Text);
        Wait.Until(() => !(reply = client.Call("GET", "counter")).IsError);
        Assert.Equal(Count, reply.Integer);
        Wait.Until(() => process.Output.Contains("DB loaded from", StringComparison.Ordinal));
    }

    [SkippableFact]
    public void Stock_settings_file_of_Debian_starts_the_node()
    {
        const string Stock = "/etc/redis/redis.conf";
        Skip.If(Record.Exception(() => File.Copy(Stock, Home["redis.conf"])) is not null, $"{Stock} can't be read.");

        Running node = Start(Home["redis.conf"], "--pidfile", Home["pid"], "--logfile", Home["log"]);
        node.Must("SET", "key", "value");
        node.ShutDown();
        Assert.Single(DataIn(Dump));
        Assert.Single(File.ReadAllLines(Home["log"]), line => line.Contains("daemonize", StringComparison.Ordinal));
    }

    [Theory]
    [InlineData("appendonly yes\nappendfsync sometimes\n", @"node\.conf.*2.*everysec")]
    [InlineData("loadmodule json.so\n", @"node\.conf.*1.*loadmodule")]
    public void Setting_that_is_wrong_or_unsupported_stops_start_up(string text, string error)
    {
        File.WriteAllText(Home["node.conf"], text);
        Assert.Matches(error, Refusal(Home, Home["node.conf"]));
    }
}
