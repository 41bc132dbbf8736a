namespace ActorKv.EndToEnd.Tests.Clients;

public sealed class MemoryTests(SharedServers servers) : ClientTest(servers)
{
    private long Used => long.Parse(Node.Info("memory")["used_memory"]);

    [Fact]
    public void Object_and_memory_answer_as_Redis_does() => AssertSameReplies(
        $"""
        SET n 12345; SET s hello; SET r {new string('x', 45)}; SADD i 1 2; HSET h a b; HSET w a {new string('x', 65)}; ZADD z 1 a;
        ZADD y 1 {new string('x', 65)}; SADD t {new string('x', 65)}; OBJECT ENCODING n; OBJECT ENCODING s; OBJECT ENCODING r;
        OBJECT ENCODING i; OBJECT ENCODING h; OBJECT ENCODING w; OBJECT ENCODING z; OBJECT ENCODING y; OBJECT ENCODING t;
        OBJECT ENCODING none; OBJECT REFCOUNT s; OBJECT FREQ s; OBJECT FREQ none; OBJECT NOPE s; OBJECT IDLETIME;
        MEMORY USAGE none; MEMORY USAGE s SAMPLES -1; MEMORY USAGE s SAMPLES x; MEMORY USAGE s SAMPLES; MEMORY PURGE
        """);

    [Fact]
    public void A_full_node_answers_as_Redis_does()
    {
        Configure("maxmemory", 1);
        Configure("maxmemory", 1, Redis);
        AssertSameReplies("SET k v; MSET a 1 b 2; GET k; DEL k; LPOP k; SETRANGE k 0 v; MULTI; SET k v; EXEC");
    }

    [Fact]
    public void Used_memory_rises_by_a_keys_usage_and_falls_when_it_goes()
    {
        long empty = Used;
        Node.Must("RPUSH", "list", Enumerable.Range(0, 5000).Select(number => $"{number}"));
        Assert.Equal(empty + Node.Must("MEMORY", "USAGE", "list").Integer, Used);
        Assert.Contains($"{Used}", Node.Must("MEMORY", "STATS").Texts);
        Node.Must("DEL", "list");
        Assert.Equal(empty, Used);
    }

    [Fact]
    public void No_touch_leaves_all_but_touch_uncounted()
    {
        Configure("maxmemory-policy", "allkeys-lfu");
        Configure("lfu-log-factor", 0);
        Configure("lfu-decay-time", 0);
        string[] commands = ["SET k v", "GET k", "CLIENT NO-TOUCH ON", "GET k", "TOUCH k", "OBJECT FREQ k"];
        Assert.Equal(7, Connect().Pipeline(commands.Select(command => command.Split(' ')))[^1].Integer);
    }

    [Fact]
    public void An_eviction_is_announced()
    {
        Configure("notify-keyspace-events", "Ee");
        Configure("maxmemory-policy", "allkeys-random");
        RespConnection listener = Connect();
        listener.Call("SUBSCRIBE", "__keyevent@0__:evicted");
        Node.Must("SET", "k", "v");
        Configure("maxmemory", 1);
        Assert.Equal(["message", "__keyevent@0__:evicted", "k"], listener.Read().Texts);
    }
}
