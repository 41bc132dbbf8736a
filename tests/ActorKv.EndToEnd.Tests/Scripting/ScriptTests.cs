using ActorKv.Testing.Comparison;

namespace ActorKv.EndToEnd.Tests.Scripting;

public sealed class ScriptTests : ServerTest
{
    [Fact]
    public void Scripts_give_the_replies_that_Redis_gives()
    {
        (Running redis, Running node) = (StartRedis(), Start());
        string cases = Path.Combine(Repository.Root, "tests/ActorKv.EndToEnd.Tests/Scripting/lua-cases.txt");
        string[] scripts = [.. File.ReadLines(cases).Where(line => line is not ("" or ['-', '-', ..]))];
        foreach (int protocol in new[] { 2, 3 })
        {
            Array.ForEach([redis, node], server => server.Must("HELLO", protocol));
            Assert.All(scripts, script => Differential.CompareReplies(redis, node, [new("EVAL", script, 0)], script));
        }
    }

    [Fact]
    public void Random_scripts_leave_the_data_that_Redis_has_and_log_only_their_effects()
    {
        (Running redis, Running node, var dice, var source) = (StartRedis(), Start(Logging), new Dice(1), new ScriptProbes());
        Differential.CompareReplies(redis, node, Enumerable.Range(0, 2000).Select(_ => source.Roll(dice)), "scripts");
        AssertHolds(redis.Data(), node, "live");
        Assert.DoesNotContain("redis.call", File.ReadAllText(Home[Aof]), StringComparison.Ordinal);
        AssertHolds(redis.Data(), Start(Logging));
    }

    [Fact]
    public void Writes_are_logged_whatever_set_repl_says()
    {
        Running node = Start(Logging);
        node.Must("EVAL", "redis.set_repl(redis.REPL_NONE) redis.call('set', 'k', 'v')", 0);
        node.Process.Kill();
        Assert.Equal("v", Start(Logging).Must("GET", "k").Text);
    }

    [Fact]
    public void Script_cache_keeps_loaded_scripts_and_the_latest_evaluated()
    {
        Running node = Start();
        string loaded = node.Must("SCRIPT", "LOAD", "return 'kept'").Text;
        var scripts = Enumerable.Range(0, 501).Select(i => $"return redis.sha1hex(ARGV[1]) -- {i}");
        string[] evaluated =
            [.. node.Pipeline(scripts.Select(text => new[] { "EVAL", text, "0", text })).Select(reply => reply.Text)];
        Assert.Equal(["1", "0", "1"], node.Must("SCRIPT", "EXISTS", loaded, evaluated[0], evaluated[1]).Texts);
        Assert.Equal("kept", node.Must("EVALSHA", loaded.ToUpperInvariant(), 0).Text);
        node.Must("SCRIPT", "FLUSH");
        Assert.StartsWith("NOSCRIPT", node.Call("EVALSHA", loaded, 0).Text, StringComparison.Ordinal);
    }

    [Fact]
    public void Scripts_that_overstep_get_an_error_and_the_node_lives()
    {
        (string Script, string Error)[] cases =
        [
            ("return io", "nonexistent global"), ("return debug", "nonexistent global"), ("return require", "nonexistent global"),
            ("return package", "nonexistent global"), ("os.getenv('HOME')", "attempt to call field"),
            ("loadstring(string.dump(function() end))()", "attempt to call a nil value"), ("\u001bLua", "Error compiling"),
            ("end, function()", "Error compiling"), ("rawset(_G, 'x', 1)", "readonly"), ("table.insert(math, 1)", "readonly"),
            ("getmetatable('').__index.len = nil", "readonly"), ("local function f() return 1 + f() end f()", "ERR"),
            ("local function f() string.gsub('a', 'a', f) end f()", "stack overflow"),
            ($"return {new string('(', 100_000)}", "syntax levels"), ($"return {new string('{', 100_000)}", "syntax levels"),
            ("cjson.decode_max_depth(1e9) cjson.decode(('['):rep(1e6))", "ERR"), ("cmsgpack.unpack(('\\145'):rep(1e6))", "ERR"),
            ("cmsgpack.unpack('\\129\\192\\1')", "table index is nil"), ("return ('x'):rep(1e9)", "not enough memory"),
            ("local t = {} while true do t = {t} end", "not enough memory"),
            ("local t = {} for i = 1, 1e9 do t = {t, redis.call('echo', ('x'):rep(1e4))} end", "not enough memory"),
            ("cjson.decode('[' .. ('{},'):rep(1e6) .. '1]')", "not enough memory"),
            ("local t = {} for i = 1, 60 do t = {t, t} end cjson.encode(t)", "not enough memory"),
            ("local t = {} for i = 1, 60 do t = {t, t} end return t", "reply is larger"),
        ];
        Running node = Start("--script-max-memory", "4mb");
        Assert.All(cases, test =>
        {
            Reply reply = node.Call("EVAL", test.Script, 0);
            Assert.True(reply.IsError);
            Assert.Contains(test.Error, reply.Text, StringComparison.Ordinal);
            Assert.Equal(1000, node.Must("EVAL", "return #cjson.encode(('x'):rep(998))", 0).Integer);
        });
    }

    [Fact]
    public void Runaway_script_makes_the_node_busy_until_it_is_killed()
    {
        string[] runaways =
        [
            "while true do end",
            "while true do pcall(function() while true do redis.call('ping') end end) end",
            "local function spin() while true do end end while true do xpcall(spin, spin) end",
            "while true do coroutine.resume(coroutine.create(function() while true do end end)) end",
            "setmetatable({}, {__gc = function() while true do end end}) collectgarbage() table.sort({1, 2}, "
            + "function() while true do end end)",
        ];
        Running node = Start("--lua-time-limit", "1");
        using RespConnection runner = node.Process.Connect();
        foreach (string script in runaways)
        {
            runner.Send("EVAL", script, 0);
            Wait.Until(() => node.Call("PING").IsError);
            Assert.StartsWith("BUSY", node.Call("GET", "k").Text, StringComparison.Ordinal);
            Assert.StartsWith("BUSY", node.Call("FUNCTION", "KILL").Text, StringComparison.Ordinal);
            node.Must("SCRIPT", "KILL");
            Assert.StartsWith("ERR Script killed by user", runner.Read().Text, StringComparison.Ordinal);
            Assert.StartsWith("NOTBUSY", node.Call("SCRIPT", "KILL").Text, StringComparison.Ordinal);
        }
    }

    [Fact]
    public void Runaway_script_that_wrote_ends_only_with_the_node_and_leaves_no_trace()
    {
        Running node = Start([.. Logging, "--busy-reply-threshold", "1"]);
        node.Must("SET", "k", "before");
        using RespConnection runner = node.Process.Connect();
        runner.Send("EVAL", "redis.call('set', 'k', 'half') redis.log(redis.LOG_WARNING, 'has', 'written') while true do end", 0);
        Wait.Until(() => node.Process.Output.Contains("has written", StringComparison.Ordinal) && node.Call("PING").IsError);
        Assert.StartsWith("UNKILLABLE", node.Call("SCRIPT", "KILL").Text, StringComparison.Ordinal);
        Assert.StartsWith("BUSY", node.Call("SHUTDOWN").Text, StringComparison.Ordinal);
        node.ShutDown("NOSAVE");
        Assert.Equal("before", Start(Logging).Must("GET", "k").Text);
    }

    [Fact]
    public void Script_may_do_only_what_its_caller_may()
    {
        Running node = Start();
        node.Must("ACL", "SETUSER", "app", "on", ">secret", "+@all", "-del", "~own:*");
        node.Must("AUTH", "app", "secret");
        node.Must("EVAL", "redis.call('rpush', 'own:list', 1)", 0);
        Assert.True(node.Must("EVAL", "return redis.acl_check_cmd('get', 'other')", 0).IsNull);
        Assert.All(["'del', 'own:list'", "'get', 'other'", "'sort', 'own:list', 'get', 'other*'"], call =>
            Assert.Contains("ACL", node.Call("EVAL", $"return redis.call({call})", 0).Text, StringComparison.Ordinal));
    }

    [Fact]
    public void Script_reads_but_does_not_write_while_writes_are_refused()
    {
        Running node = Start("--save", "3600 1");
        Directory.CreateDirectory(Home[Dump]);
        node.Must("BGSAVE");
        Wait.Until(() => node.Persistence("rdb_last_bgsave_status") == "err");
        Assert.Equal(0, node.Must("EVAL", "return redis.call('exists', 'k')", 0).Integer);
        Assert.StartsWith("MISCONF", node.Call("EVAL", "redis.call('set', 'k', 1)", 0).Text, StringComparison.Ordinal);
        Assert.StartsWith("MISCONF", node.Call("EVAL", "#!lua\nreturn 1", 0).Text, StringComparison.Ordinal);
    }

    [Fact]
    public void Old_AOF_replays_its_scripts_as_the_Redis_that_wrote_it_did()
    {
        const string Push = "redis.call('rpush', 'l', math.random(1000), unpack(redis.call('smembers', 's')))";
        string hash = StartRedis().Must("SCRIPT", "LOAD", Push).Text;
        File.WriteAllBytes(Home[Aof], RespServerExtensions.Encode(
            ["SADD", "s", "b", "c", "a"],
            ["SCRIPT", "LOAD", Push],
            ["EVALSHA", hash, "0"],
            ["EVAL", "redis.call('rpush', 'l', math.random(1000)) redis.call('incr', 'l')", "0"],
            ["EVAL", "redis.call('rpush', 'l', 'x') error('on purpose')", "0"],
            ["EVAL", "redis.call('rpush', 'l', 'y') return redis.error_reply('NO thanks')", "0"]));
        Assert.Equal(["171", "a", "b", "c", "171", "x", "y"], Start(Logging).Must("LRANGE", "l", 0, -1).Texts);
    }

    [Theory]
    [InlineData("redis.pcall('json.set', 'k', '$', 1)", "Unknown Redis command")]
    [InlineData("setfenv(1, {})", "setfenv")]
    [InlineData("pcall(string.rep, 'x', 2e9)", "script-max-memory")]
    public void Old_AOF_with_a_script_that_Redis_may_have_run_further_stops_start_up(string script, string cause)
    {
        File.WriteAllBytes(Home[Aof], RespServerExtensions.Encode(["EVAL", script, "0"]));
        Assert.Contains(cause, Refusal(Home, Logging), StringComparison.Ordinal);
    }
}
