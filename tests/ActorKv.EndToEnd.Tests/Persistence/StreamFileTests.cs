using System.Text.Json.Nodes;

namespace ActorKv.EndToEnd.Tests.Persistence;

public sealed class StreamFileTests : ServerTest
{
    private static readonly string[] Options = ["--save", "", "--enable-debug-command", "yes"];

    [Theory]
    [InlineData("redis-6.2")]
    [InlineData("redis-7.0")]
    [InlineData("redis-7.4")]
    [InlineData("valkey-8.0")]
    public void Streams_of_other_servers_load_and_outlast_each_kind_of_file(string writer)
    {
        foreach (string kind in new[] { "rdb", "hybrid", "commands" })
        {
            TempDirectory directory = Own(TempDirectory.CopyOf(Repository.Fixture("servers", writer, kind)));
            AssertLoads(directory, Repository.Fixture("servers", writer, "expected.json"), kind == "rdb" ? [] : Logging);
        }
    }

    [SkippableTheory]
    [InlineData("stream_listpacks_1")]
    [InlineData("stream_listpacks_2")]
    [InlineData("stream_listoacks_3")]
    [InlineData("issue27")]
    public void Streams_of_public_dumps_load_and_outlast_each_kind_of_file(string name)
    {
        Skip.IfNot(Directory.Exists(Repository.PublicDumps), "The public dumps are not beside the repository.");
        File.Copy(Path.Combine(Repository.PublicDumps, $"{name}.rdb"), Home[Dump]);
        AssertLoads(Home, Path.Combine(Repository.PublicDumps, $"{name}.json"), []);
    }

    [Fact]
    public void Pending_entries_that_were_deleted_and_odd_values_outlast_each_kind_of_file()
    {
        Running node = Start(Options);
        node.Pipeline(Enumerable.Range(1, 300)
            .Select(i => new[] { "XADD", "s", $"{i}", "f", new string('x', i < 290 ? i : 16_084 + i) }));
        string script = "XADD s 18446744073709551615-9223372036854775808 -4096 -4097; XGROUP CREATE s g 0; XGROUP CREATE s h 0; "
            + "XREADGROUP GROUP g a COUNT 200 STREAMS s >; XREADGROUP GROUP h b STREAMS s >; "
            + "XCLAIM s g c 0 77 TIME 5 RETRYCOUNT 0; "
            + "XGROUP CREATECONSUMER s g idle; XTRIM s MINID 30; COPY s trimmed; XDEL s 77 150; COPY s emptied; "
            + "XTRIM emptied MAXLEN 0; "
            + "XSETID emptied 150; XGROUP CREATE new g $ MKSTREAM; XGROUP DESTROY new g; RENAME new bare; "
            + "PEXPIREAT bare 5000000000000";
        Array.ForEach(script.Split("; "), command => node.Must(command.Split(' ').AsEnumerable()));

        Assert.Equal(
            ["bare", "emptied", "s", "trimmed"], node.Must("SCAN", 0, "TYPE", "stream", "COUNT", 100).Items[1].Texts.Order());
        AssertOutlastsFiles(node, Home);
        Assert.Equal(5_000_000_000_000, node.Must("PEXPIRETIME", "bare").Integer);
    }

    private static void AssertEqual(JsonNode expected, Reply info)
    {
        Assert.Equal(expected["last_id"].ToString(), info.Field("last-generated-id").Text);
        Assert.Equal(
            expected["value"].AsArray().Select(entry => $"{entry[0]} {string.Join(' ', entry[1].AsArray())}"),
            info.Field("entries").Items.Select(entry => $"{entry.Items[0].Text} {string.Join(' ', entry.Items[1].Texts)}"));
        Assert.Equal(expected["groups"].AsObject().Select(group => group.Key),
            info.Field("groups").Items.Select(group => group.Field("name").Text));
        foreach (Reply group in info.Field("groups").Items)
        {
            JsonNode wanted = expected["groups"][group.Field("name").Text];
            Assert.Equal(wanted["last_delivered"].ToString(), group.Field("last-delivered-id").Text);
            Assert.Equal(wanted["consumers"].AsArray().Select(name => $"{name}"),
                group.Field("consumers").Items.Select(one => one.Field("name").Text));
            Assert.Equal(
                wanted["pending"].AsArray().Select(entry => string.Join(' ', entry.AsArray())),
                group.Field("pending").Items.Select(entry => string.Join(' ', StreamDump.WithoutDeliveryTimes(entry).Texts)));
        }
    }

    private static string[] Streams(Running server) =>
        [.. server.Must("KEYS", "*").Texts.Order(StringComparer.Ordinal)
            .Select(key => $"{key} {StreamDump.Logged(server, key)}")];

    private void AssertLoads(TempDirectory directory, string expectedPath, string[] args)
    {
        Running node = Start(directory, [.. Options, .. args]);
        var streams = JsonNode.Parse(File.ReadAllText(expectedPath)).AsObject()
            .Where(key => key.Value["type"].ToString() == "stream").ToDictionary(key => key.Key["0/".Length..], key => key.Value);
        Assert.NotEmpty(streams);
        Assert.All(streams, stream => AssertEqual(stream.Value, StreamDump.Logged(node, stream.Key)));

        // Redis 7.0 can't read every other type.
        node.Must("DEL", "absent", node.Must("KEYS", "*").Texts.Except(streams.Keys));
        AssertOutlastsFiles(node, directory);
        node.Process.Kill();
    }

    private void AssertOutlastsFiles(Running node, TempDirectory directory)
    {
        string[] expected = Streams(node);
        node.Must("SAVE");
        Check(Dump, "RELOAD");
        node.Set("appendonly", "yes");
        node.WaitForJobs();
        foreach (string preamble in new[] { "yes", "no" })
        {
            node.Set("aof-use-rdb-preamble", preamble);
            node.Finish("BGREWRITEAOF");
            Check(Aof, "LOADAOF");
        }

        void Check(string file, string reload)
        {
            TempDirectory copy = Own(new TempDirectory());
            File.Copy(directory[file], copy[file]);
            using Running redis = StartRedis(copy, ["--sanitize-dump-payload", "yes", .. file == Aof ? Logging : []]);
            Assert.Equal(expected, Streams(redis));
            Assert.All(node.Must("KEYS", "*").Texts,
                key => Assert.Equal(node.Must("XREVRANGE", key, "+", "-"), redis.Must("XREVRANGE", key, "+", "-")));
            node.Must("DEBUG", reload);
            Assert.Equal(expected, Streams(node));
        }
    }
}
