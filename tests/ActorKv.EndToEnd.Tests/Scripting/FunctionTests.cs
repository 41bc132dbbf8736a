using System.Text;
using ActorKv.EndToEnd.Tests.Tools;
using ActorKv.Testing.Comparison;

namespace ActorKv.EndToEnd.Tests.Scripting;

public sealed class FunctionTests : ServerTest
{
    [Fact]
    public void Function_commands_give_the_replies_that_Redis_gives()
    {
        const string Named =
            "#!lua name=b\nredis.register_function{function_name='get', description='reads', flags={'no-writes'}, "
                + "callback=function(keys) return redis.call('get', keys[1]) end}";
        Probe[] probes =
        [
            new("FUNCTION", "LOAD", Library("a", "redis.call('set', keys[1], args[1] / 1)")),
            new("FUNCTION", "LOAD", Library("a", "1")),
            new("FCALL", "A", 1, "k", 5), new("FCALL_RO", "a", 1, "k", 6), new("FCALL", "a", 0), new("FCALL", "a", "x"),
            new("FCALL", "none", 0),
            new("FUNCTION", "LOAD", Named), new("FCALL_RO", "get", 1, "k"),
            new("FUNCTION", "LOAD", Named.Replace("name=b", "name=c")),
            new("FUNCTION", "LIST", "LIBRARYNAME", "B*", "WITHCODE"), new("FUNCTION", "LIST", "x"), new("FUNCTION", "STATS"),
            new("FUNCTION", "LOAD", "REPLACE", Library("a", "(")), new("FCALL", "a", 1, "k", 7),
            new("FUNCTION", "LOAD", "return 1"),
            new("FUNCTION", "LOAD", "#!lua name=e\nreturn 1"), new("FUNCTION", "LOAD", "#!js name=e\n"), new("FUNCTION", "KILL"),
            new("FUNCTION", "LOAD", "#!lua name=e\nredis.call('ping')"),
            new("FUNCTION", "LOAD", "#!lua name=e\nredis.register_function('f', 1)"),
            new("FUNCTION", "RESTORE", "not a payload"), new("FUNCTION", "DELETE", "a"), new("FUNCTION", "DELETE", "a"),
            new("FUNCTION", "FLUSH", "x"), new("FUNCTION", "FLUSH", "ASYNC"), new("FUNCTION", "LIST"),
        ];
        (Running redis, Running node) = (StartRedis(), Start());
        foreach (int protocol in new[] { 2, 3 })
        {
            Array.ForEach([redis, node], server => server.Must("HELLO", protocol));
            Assert.All(probes, probe => Differential.CompareReplies(redis, node, [probe], $"RESP{protocol}"));
        }
    }

    [Theory]
    [InlineData(Dump, "BGSAVE", "yes")]
    [InlineData(Aof, "", "yes")]
    [InlineData(Aof, "BGREWRITEAOF", "yes")]
    [InlineData(Aof, "BGREWRITEAOF", "no")]
    public void Libraries_outlast_a_kill_and_load_in_Redis(string file, string job, string preamble)
    {
        string[] args = file == Aof ? Logging : [];
        Running node = Start([.. args, "--aof-use-rdb-preamble", preamble]);
        node.Must("FUNCTION", "LOAD", Library("gone", "0"));
        node.Must("FUNCTION", "LOAD", Library("a", "'old'"));
        node.Must("FUNCTION", "LOAD", "REPLACE", Library("a", "'new'"));
        node.Must("FUNCTION", "DELETE", "gone");
        if (job != "")
            node.Finish(job);
        node.Process.Kill();

        foreach (Running server in new[] { StartRedis(CopyOf(file), args), Start(args) })
        {
            Assert.Equal("new", server.Must("FCALL", "a", 0).Text);
            Assert.Single(server.Must("FUNCTION", "LIST").Items);
        }
    }

    [Fact]
    public void Rewrite_takes_each_library_once_while_others_are_being_loaded()
    {
        Running node = Start(Logging);
        node.AddBallast(20_000);
        node.Pipeline(Enumerable.Range(0, 300)
            .Select(i => i == 100 ? ["BGREWRITEAOF"] : new[] { "FUNCTION", "LOAD", Library($"f{i}", "1") }));
        node.WaitForJobs();
        node.Process.Kill();
        Assert.Equal(299, Start(Logging).Must("FUNCTION", "LIST").Items.Count);
    }

    [Fact]
    public void Payloads_and_snapshots_pass_between_Redis_and_the_node()
    {
        (Running redis, Running node) = (StartRedis(Home), Start(Own(new TempDirectory())));
        redis.Must("FUNCTION", "LOAD", Library("a", $"'{new string('x', 200)}'"));
        node.Must("FUNCTION", "LOAD", Library("b", "2"));
        node.Must("FUNCTION", "RESTORE", redis.Must("FUNCTION", "DUMP").Text);
        Assert.True(node.Call("FUNCTION", "RESTORE", redis.Must("FUNCTION", "DUMP").Text).IsError);
        redis.Must("FUNCTION", "RESTORE", node.Must("FUNCTION", "DUMP").Text, "FLUSH");
        redis.Must("SAVE");

        Running loaded = Start(CopyOf(Dump));
        Assert.Equal((200, 2), (loaded.Must("FCALL", "a", 0).Text.Length, loaded.Must("FCALL", "b", 0).Integer));
    }

    [Fact]
    public void Library_that_does_not_compile_stops_start_up()
    {
        byte[] source = Encoding.ASCII.GetBytes("#!lua name=broken\nreturn (");
        File.WriteAllBytes(Home[Dump], [.. "REDIS0010"u8, 245, (byte)source.Length, .. source, 255, .. new byte[8]]);
        Assert.Matches("library 'broken' fails to load.*user_function:2: unexpected symbol", Refusal(Home));
        Assert.Contains(
            "library 'broken' fails to load", Operator.Shell($"actorkv check {Home[Dump]}; true"), StringComparison.Ordinal);
    }

    [Fact]
    public void Tools_show_libraries_and_restore_them()
    {
        Running node = Start(Logging);
        node.Must("FUNCTION", "LOAD", Library("precious", "1"));
        node.Finish("BGREWRITEAOF");
        node.Must("FUNCTION", "FLUSH");
        node.ShutDown("NOSAVE");
        Assert.Contains("is sound", Operator.Shell($"actorkv check {Home[Aof]}"), StringComparison.Ordinal);
        Assert.Contains("precious", Operator.Shell($"actorkv inspect {Home[Aof]}"), StringComparison.Ordinal);

        TempDirectory restored = Own(new TempDirectory());
        Operator.Shell($"actorkv restore {Home.Path} --before-last FUNCTION --out {restored.Path}");
        Assert.Equal(1, Start(restored).Must("FCALL", "precious", 0).Integer);
    }

    private static string Library(string name, string result) =>
        $"#!lua name={name}\nredis.register_function('{name}', function(keys, args) return {result} end)";
}
