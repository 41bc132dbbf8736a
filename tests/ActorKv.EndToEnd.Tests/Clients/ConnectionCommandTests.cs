namespace ActorKv.EndToEnd.Tests.Clients;

public sealed class ConnectionCommandTests(SharedServers servers) : ClientTest(servers)
{
    [Theory]
    [InlineData("PING; PING a; PING a b; ECHO a; ECHO; NOSUCH a b; TIME x; AUTH a; AUTH default a; AUTH other a")]
    [InlineData("SELECT 1; SET k v; SELECT 16; SELECT -1; SELECT x; DBSIZE; SWAPDB 0 1; GET k; RESET; GET k; RANDOMKEY")]
    [InlineData("HELLO; HELLO 3; GET k; HELLO; HELLO 4; HELLO x; HELLO 2 SETNAME; HELLO 2 SETNAME me; GET k; CLIENT GETNAME")]
    [InlineData("CLIENT; CLIENT NOSUCH; CLIENT GETNAME; CLIENT SETNAME a\nb; CLIENT SETNAME me; CLIENT GETNAME; CLIENT ID x")]
    [InlineData("CLIENT KILL 127.0.0.1:1; CLIENT KILL ID 0; CLIENT KILL ID 999999; CLIENT KILL TYPE x; CLIENT KILL a b; "
        + "CLIENT KILL USER x")]
    [InlineData(
        "CLIENT LIST TYPE pubsub; CLIENT LIST TYPE x; CLIENT LIST ID x; CLIENT LIST x; CLIENT NO-EVICT on; CLIENT REPLY x")]
    [InlineData(
        "COMMAND GETKEYS MSET a 1 b 2; COMMAND GETKEYS ZUNIONSTORE d 2 a b; COMMAND GETKEYS SORT a STORE b; COMMAND INFO nosuch")]
    [InlineData("COMMAND GETKEYS NOSUCH a; COMMAND GETKEYS PING a; COMMAND GETKEYS GET a b; "
        + "COMMAND LIST FILTERBY PATTERN lpo[p]; COMMAND LIST x")]
    [InlineData(
        "CONFIG GET databases; CONFIG GET nosuch; CONFIG SET nosuch 1; CONFIG SET appendfsync; CONFIG RESETSTAT; CONFIG REWRITE")]
    [InlineData("BGSAVE x; SAVE x; SHUTDOWN x; SHUTDOWN SAVE NOSAVE; SHUTDOWN ABORT; WAIT 0 0; WAIT 1 1; WAIT x 0; "
        + "WAIT 0 -1; INFO nosuch")]
    [InlineData("EXEC; DISCARD; MULTI; MULTI; WATCH k; SET k v; LPUSH k v; GET k; EXEC; MULTI; EXEC")]
    [InlineData("MULTI; SET k v; GET; EXEC; MULTI; SAVE; EXEC; MULTI; SET k v; EXEC x; EXEC; MULTI; SET k v; RESET; GET k")]
    [InlineData("MULTI; SELECT 2; MSET a 1 b 2 c 3; FLUSHDB; SET a 4; DBSIZE; WAIT 1 0; CLIENT SETNAME me; CONFIG GET databases; "
        + "EXEC; MGET a b")]
    [InlineData(
        "WATCH k; SET k v; MULTI; SELECT 1; DEL k; EXEC; GET k; WATCH k; FLUSHALL; MULTI; EXEC; WATCH k; FLUSHALL; MULTI; EXEC")]
    public void Replies_are_those_of_Redis(string script) => AssertSameReplies(script);

    [Fact]
    public void Replies_can_be_switched_off_and_skipped()
    {
        RespConnection client = Connect();
        Write(
            client,
            "CLIENT REPLY OFF\r\nINCR n\r\nNOSUCH\r\nCLIENT REPLY ON\r\nCLIENT REPLY SKIP\r\nINCR n\r\nINCR "
            + "n\r\nQUIT\r\nINCR n\r\n");
        Assert.Equal(("OK", "3", "OK"), (client.Read().Text, client.Read().Text, client.Read().Text));
        AssertClosed(client);
    }

    [Fact]
    public void Clients_can_be_listed_and_killed()
    {
        RespConnection client = Connect();
        long id = client.Pipeline([["CLIENT", "SETNAME", "victim"], ["SELECT", "3"], ["CLIENT", "ID"]])[^1].Integer;
        string line = Node.Must("CLIENT", "LIST", "ID", id).Text;
        Assert.Matches($"^id={id} addr={client.Socket.LocalEndPoint} .* name=victim .* db=3 .* cmd=client\\|id ", line);
        Assert.Subset(Fields(line), Fields(Redis.Must("CLIENT", "INFO").Text));

        Assert.Equal(1, Node.Must("CLIENT", "KILL", "ID", id).Integer);
        AssertClosed(client);

        static HashSet<string> Fields(string line) =>
            [.. line.Split(' ').Select(field => field.Split('=')[0]).Except(["rbs", "rbp"])];
    }

    [Fact]
    public void Time_and_info_give_true_values()
    {
        long before = DateTimeOffset.UtcNow.ToUnixTimeSeconds();
        Assert.InRange(Node.Must("TIME").Items[0].Integer, before, DateTimeOffset.UtcNow.ToUnixTimeSeconds());

        Node.Pipeline(
            [
                ["CONFIG", "RESETSTAT"], ["SET", "a", "1"], ["SETEX", "b", "1000", "2"], ["MGET", "a", "b", "c"], ["WATCH", "a"],
                ["MULTI"], ["EXEC"],
            ]);
        var info = Node.Info();
        Assert.StartsWith("keys=2,expires=1,", info["db0"], StringComparison.Ordinal);
        Assert.Equal(("2", "1", $"{Node.Process.Id}"), (info["keyspace_hits"], info["keyspace_misses"], info["process_id"]));
    }

    [Fact]
    public void Every_command_has_the_arity_flags_and_key_positions_that_Redis_gives_it()
    {
        string[] newerThanDebians =
        [
            "wait", "waitaof", "client|setinfo", "client|no-touch", "hexpire", "hpexpire", "hexpireat", "hpexpireat",
            "httl", "hpttl",
            "hexpiretime", "hpexpiretime", "hpersist", "hsetex", "hgetex", "hgetdel",
        ];
        string[] notInTransactions = ["migrate"];
        string[] ownOrNewer =
        [
            .. "status scale remove bootstrap revive import deliver myshardid slots shards".Split(' ')
                .Select(name => $"cluster|{name}"),
        ];
        string[] routedByChannelInACluster = ["spublish", "ssubscribe", "sunsubscribe"];
        string[] names = [.. Node.Must("COMMAND", "LIST").Texts.Except(newerThanDebians).Except(routedByChannelInACluster)
            .Except(notInTransactions).Except(ownOrNewer)];
        Assert.Equal(Node.Must("COMMAND", "COUNT").Integer, Node.Must("COMMAND").Items.Count);
        Assert.All(Redis.Must("COMMAND", "INFO", names).Items.Zip(Node.Must("COMMAND", "INFO", names).Items), pair =>
            Assert.Equal(Summary(pair.First), Summary(pair.Second)));
    }

    private static string Summary(Reply command)
    {
        string[] ofAbsentFeatures = ["allow_busy", "skip_monitor", "skip_slowlog", "no_async_loading"];
        var row = command.Items;

        // Redis 7.2 let scripts call the blocking commands.
        if (row[2].Texts.Contains("blocking"))
            ofAbsentFeatures = [.. ofAbsentFeatures, "noscript"];

        // Redis 7.2 lowered the arity of GETKEYS and gave ZRANK an option.
        string arity = row[0].Text is "command|getkeys" or "command|getkeysandflags" or "zrank" or "zrevrank" ? "" : row[1].Text;
        var keys = row[8].Items.SelectMany(KeysOfSpec).Distinct().Order();
        return $"{row[0]} {arity} {string.Join(',', row[2].Texts.Except(ofAbsentFeatures))} {row[3]} {row[4]} {row[5]} "
            + $"{string.Join(',', keys)}";
    }

    /// <summary>The positions that a key specification finds in a request of ten words whose counts are all 2.</summary>
    private static IEnumerable<int> KeysOfSpec(Reply spec)
    {
        static Reply Field(Reply map, string name) => map.Items.Chunk(2).FirstOrDefault(pair => pair[0].Text == name)?[1];
        Reply find = Field(Field(spec, "find_keys"), "spec");
        if (Field(Field(Field(spec, "begin_search"), "spec"), "index") is not { Integer: var start })
            yield break;

        (long first, long last) = Field(find, "lastkey") is { Integer: var end }
            ? (start, end < 0 ? 10 + end : start + end)
            : (start + Field(find, "firstkey").Integer, start + Field(find, "firstkey").Integer + 1);
        for (long at = first; at <= last; at += Field(find, "keystep").Integer)
            yield return (int)at;
    }
}
