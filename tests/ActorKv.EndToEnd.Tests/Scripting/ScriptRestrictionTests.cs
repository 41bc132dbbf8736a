namespace ActorKv.EndToEnd.Tests.Scripting;

/// <summary>What a user's permissions and a pause mean for a script.</summary>
public sealed class ScriptRestrictionTests(SharedServers servers) : ClientTest(servers)
{
    private const string Reader = "#!lua flags=no-writes\nreturn 7";

    [Theory]
    [InlineData("'set', 'own', 1", "User scripter has no permissions to run the 'set' command")]
    [InlineData("'get', 'other'", "No permissions to access a key")]
    [InlineData("'incr', 'shown'", "No permissions to access a key")]
    [InlineData("'sort', 'own', 'store', 'other'", "No permissions to access a key")]
    [InlineData("'publish', 'other', 1", "No permissions to access a channel")]
    public void Script_may_do_only_what_its_user_may(string call, string denial)
    {
        RespConnection client = LogIn("-set", "~own", "%R~shown", "&own");
        string expected = $"ERR ACL failure in script: {denial}";
        Node.Must("FUNCTION", "LOAD", "REPLACE",
            $"#!lua name=denied\nredis.register_function('denied', function() redis.call({call}) end)");
        Reply fromFunction = client.Call("FCALL", "denied", 0);
        Node.Must("FUNCTION", "DELETE", "denied");

        Assert.StartsWith(expected, fromFunction.Text, StringComparison.Ordinal);
        Assert.StartsWith(expected, client.Call("EVAL", $"redis.call({call})", 0).Text, StringComparison.Ordinal);
        Assert.True(client.Must("EVAL", $"return redis.acl_check_cmd({call})", 0).IsNull);
        Assert.Equal(0, Node.Must("DBSIZE").Integer);
        Assert.Equal(1, client.Must("EVAL", "redis.call('get', 'shown') return redis.call('incr', 'own')", 0).Integer);
    }

    [Theory]
    [InlineData("by", "b")]
    [InlineData("get", "2")]
    public void Sort_in_a_script_looks_up_keys_only_for_a_user_who_may_read_all(string option, string first)
    {
        string script = $"return redis.call('sort', 'own', '{option}', 'weight:*', 'alpha')";
        Node.Must("RPUSH", "own", "a", "b");
        Node.Must("MSET", "weight:a", 2, "weight:b", 1);
        Assert.Contains("option of SORT denied", LogIn("~own").Call("EVAL", script, 0).Text, StringComparison.Ordinal);
        Assert.Equal(first, LogIn("~*").Must("EVAL", script, 0).Texts[0]);
    }

    [Theory]
    [InlineData("'pfcount', 'a'")]
    [InlineData("'publish', 'a', 1")]
    public void Read_only_script_may_not_call_what_a_pause_holds(string call) =>
        Assert.All([Redis, Node], server => Assert.StartsWith(
            "ERR Write commands are not allowed", server.Call("EVAL_RO", $"redis.call({call})", 0).Text,
            StringComparison.Ordinal));

    [Fact]
    public void Pause_of_writes_holds_only_the_scripts_that_may_write()
    {
        string hash = Node.Must("SCRIPT", "LOAD", Reader).Text;
        Node.Must("FUNCTION", "LOAD", "REPLACE", """
            #!lua name=paused
            redis.register_function{function_name='reader', callback=function() return 7 end, flags={'no-writes'}}
            redis.register_function('writer', function() return 7 end)
            """);
        string[][] held = [["EVAL", "return 7", "0"], ["EVAL", "#!lua\nreturn 7", "0"], ["FCALL", "writer", "0"]];
        string[][] free = [["EVAL", Reader, "0"], ["EVALSHA", hash, "0"], ["FCALL", "reader", "0"], ["EVAL_RO", "return 7", "0"]];
        RespConnection[] waiters = [.. held.Select(_ => Connect())];
        Node.Must("CLIENT", "PAUSE", 600_000, "WRITE");
        try
        {
            foreach ((RespConnection waiter, string[] request) in waiters.Zip(held))
                waiter.Send(request[0], request[1..]);
            Wait.Until(() => Node.Info("clients")["blocked_clients"] == "3");
            Assert.All(Connect().Pipeline(free), reply => Assert.Equal(7, reply.Integer));
            Assert.Equal(["7", "7", "7", "7"], Connect().Pipeline([["MULTI"], .. free, ["EXEC"]])[^1].Texts);
        }
        finally
        {
            Node.Must("CLIENT", "UNPAUSE");
        }

        Assert.All(waiters, waiter => Assert.Equal(7, waiter.Read().Integer));
        Node.Must("FUNCTION", "DELETE", "paused");
    }

    private RespConnection LogIn(params string[] rules)
    {
        Node.Must("ACL", "SETUSER", "scripter", "reset", "on", ">pw", "+@all", rules);
        RespConnection client = Connect();
        client.Must("AUTH", "scripter", "pw");
        return client;
    }
}
