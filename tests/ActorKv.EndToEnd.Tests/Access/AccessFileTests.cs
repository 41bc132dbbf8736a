namespace ActorKv.EndToEnd.Tests.Access;

public sealed class AccessFileTests : ServerTest
{
    private static readonly string[] AwkwardRules =
        ["on", ">a b", "%R~*", "%W~*", "~\"#\u00ff", "+@read", "-cluster|info", "(+set ~x#y &z)"];

    private static readonly string[] Renaming =
    [
        "--rename-command", "MSET", "put", "--rename-command", "flushdb", "wipe", "--rename-command", "DEL", "",
        "--rename-command", "SLAVEOF", "", .. Logging,
    ];

    private string Settings => Home["node.conf"];

    [Fact]
    public void Users_survive_a_rewrite_by_either_server()
    {
        File.WriteAllText(Settings, "user gone on\nuser u off # a comment\n");
        Running node = Start(Settings);
        node.Must("ACL", "DELUSER", "gone");
        node.Must("ACL", "SETUSER", "u", AwkwardRules);
        node.Must("CONFIG", "REWRITE");
        string[] users = node.Must("ACL", "LIST").Texts;
        node.Process.Kill();

        node = Start(Settings);
        Assert.Equal(users, node.Must("ACL", "LIST").Texts);
        node.Process.Kill();

        // Redis can't read back its own spelling of these patterns.
        Running redis = Own(new Running(ServerProcess.Launch("redis-server", Home.Path, Settings).WaitUntilReady()));
        redis.Must("ACL", "SETUSER", "u", "resetkeys", "~k");
        redis.Set("requirepass", "secret");
        redis.Must("CONFIG", "REWRITE");
        redis.Process.Kill();

        node = Start(Settings);
        Assert.StartsWith("NOAUTH", node.Call("GET", "k").Text, StringComparison.Ordinal);
        node.Must("AUTH", "secret");
        Wait.Until(() => !node.Call("SET", "k", 1).IsError);
        node.Must("AUTH", "u", "a b");
        Assert.Equal("1", node.Must("GET", "k").Text);
        Assert.StartsWith("NOPERM", node.Call("DEL", "k").Text, StringComparison.Ordinal);
    }

    [Fact]
    public void Rewrite_does_not_repeat_or_hide_an_included_user()
    {
        File.WriteAllText(Home["users.conf"], "user u on nopass\n");
        File.WriteAllText(Settings, $"include {Home["users.conf"]}\n");
        Running node = Start(Settings);
        node.Must("CONFIG", "REWRITE");
        Assert.DoesNotContain("user ", File.ReadAllText(Settings), StringComparison.Ordinal);
        node.Must("ACL", "SETUSER", "u", "off");
        Assert.Contains("users.conf, line 1", node.Call("CONFIG", "REWRITE").Text, StringComparison.Ordinal);
    }

    [Fact]
    public void Acl_file_is_saved_and_loaded_whole_or_not_at_all()
    {
        File.WriteAllText(Home["users.acl"], "user old on >hunter2 +@all\n");
        Running node = Start("--aclfile", "users.acl", "--requirepass", "hunter2");
        node.Must("AUTH", "hunter2");
        node.Must("ACL", "SETUSER", "u", AwkwardRules);
        node.Must("ACL", "SAVE");
        string[] saved = node.Must("ACL", "LIST").Texts;

        node.Must("ACL", "SETUSER", "unsaved", "on", "nopass");
        RespConnection unsaved = Own(node.Process.Connect());
        unsaved.Must("AUTH", "unsaved", "x");
        node.Must("ACL", "LOAD");
        Assert.Equal(saved, node.Must("ACL", "LIST").Texts);
        Assert.ThrowsAny<IOException>(unsaved.Read);

        File.WriteAllText(Home["users.acl"], "user new on\nuser bad hunter2\n");
        string error = node.Call("ACL", "LOAD").Text;
        Assert.Contains("users.acl, line 2", error, StringComparison.Ordinal);
        Assert.Equal(saved, node.Must("ACL", "LIST").Texts);
        Assert.DoesNotContain("hunter2", error + node.Process.Output, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("user u on #hunter2 -get", "line 1.*64 characters")]
    [InlineData("user u on\nuser u off", "line 2.*Duplicate")]
    [InlineData("user u +gte", "line 1.*'\\+gte'")]
    [InlineData("user u on\naclfile users.acl", "line 1.*not from both")]
    [InlineData("rename-command gte hunter2", "line 1.*No such command")]
    [InlineData("rename-command flushall \"\"\nrename-command get flushall", "line 2.*ambiguous")]
    public void Faulty_line_stops_start_up(string text, string expected)
    {
        File.WriteAllText(Settings, text);
        string error = Refusal(Home, Settings);
        Assert.Matches($"node.conf, {expected}", error);
        Assert.DoesNotContain("hunter2", error, StringComparison.Ordinal);
    }

    [Fact]
    public void AOF_holds_the_real_names_of_renamed_commands()
    {
        Running node = Start(Renaming);
        WriteUnderNewNames(node);
        node.Process.Kill();
        Assert.Equal(4, DataIn(Aof).Count);
        Assert.Equal(DataIn(Aof), Start(Renaming).Data());
    }

    [Fact]
    public void AOF_that_Redis_wrote_with_new_names_loads()
    {
        Running redis = StartRedis(Home, Renaming);
        WriteUnderNewNames(redis);
        List<string> expected = redis.Data();
        redis.ShutDown();
        AssertHolds(expected, Start(Renaming));
    }

    [Fact]
    public void Script_knows_only_the_new_names_and_logs_the_real_ones()
    {
        Running node = Start(Renaming);
        node.Must("EVAL", "return redis.call('put', 'a', 1, 'b', 2)", 0);
        Assert.All(["redis.call('mset', 'c', 3)", "redis.call('del', 'a')"], script =>
            Assert.StartsWith(
                "ERR Unknown Redis command called from script", node.Call("EVAL", script, 0).Text, StringComparison.Ordinal));
        node.Process.Kill();
        Assert.Equal(2, DataIn(Aof).Count);
    }

    private static void WriteUnderNewNames(Running server)
    {
        Assert.StartsWith("ERR unknown command", server.Call("MSET", "a", 1).Text, StringComparison.Ordinal);
        Assert.StartsWith("ERR unknown command", server.Call("DEL", "a").Text, StringComparison.Ordinal);
        foreach (string request in (string[])["put x 1", "WIPE", "put a 1 b 2", "MULTI", "PUT c 3 d 4", "EXEC"])
            server.Must(request.Split(' '));
    }
}
