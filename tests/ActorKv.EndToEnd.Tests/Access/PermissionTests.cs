namespace ActorKv.EndToEnd.Tests.Access;

public sealed class PermissionTests : ClientTest
{
    private static readonly string[] Rules =
    [
        "+@all", "-@all", "+@read", "-@read", "+@write", "-@write", "+@slow", "-@slow", "-@dangerous", "+@string",
        "+@list", "+@pubsub",
        "+get", "-GET", "+set", "-set", "+config", "-config", "+config|get", "-config|set", "+select|1", "-select",
        "+sort", "+nosuch",
        "~*", "~a*", "%R~b*", "%W~b*", "%W~a*", "%R~*", "%RW~c", "%X~c", "resetkeys", "&*", "&a*", "&b", "resetchannels", "reset",
        "(+@all ~b*)", "(+@write %W~* &c)", "(+get %R~c)", "(on)", "clearselectors", "-select|1", "+config|get|x",
        "+config|no", "+get|",
    ];

    private static readonly string[] Requests =
    [
        "GET a", "GET b", "SET a 1", "SET b 1", "SET b 1 GET", "INCR b", "STRLEN b", "DEL a b", "MGET a c",
        "MSET b 1 a 2", "LPUSH b 1",
        "LPOP b", "LMOVE a b LEFT LEFT", "LMOVE b a LEFT LEFT", "COPY b a", "RENAME a b", "ZUNIONSTORE b 2 a c", "SORT a STORE b",
        "SINTERSTORE a b", "BLPOP a b 0", "CONFIG GET x", "CONFIG SET x y", "SELECT 1", "SELECT 2", "FLUSHALL", "AUTH x",
        "PUBLISH a1 x",
        "SUBSCRIBE a b", "PSUBSCRIBE a*", "PSUBSCRIBE a1*", "SPUBLISH c x", "UNSUBSCRIBE z", "COMMAND COUNT", "GET", "NOSUCH",
    ];

    public PermissionTests(SharedServers servers)
        : base(servers)
    {
        Node.Must("ACL", "DELUSER", "u");
        Redis.Must("ACL", "DELUSER", "u");
        Node.Must("ACL", "LOG", "RESET");
    }

    [Fact]
    public void Random_rules_allow_what_they_allow_in_Redis()
    {
        var random = new Random(1);
        List<string[]> script = [["ACL", "SETUSER", "u"]];
        for (int round = 0; round < 400; round++)
        {
            script.Add(["ACL", "SETUSER", "u", .. random.GetItems(Rules, 2)]);
            script.AddRange(
                random.GetItems(Requests, 10).Select(request => (string[])["ACL", "DRYRUN", "u", .. request.Split(' ')]));
        }

        // Redis 7.0 words a denial in another way.
        IEnumerable<string> Answers(Running server) => script.Chunk(200).SelectMany(server.Pipeline).Select((reply, at) =>
            $"{at} {string.Join(' ', script[at])}: {reply.Text.Replace("This user", "User u", StringComparison.Ordinal)}");
        Assert.Empty(
            Answers(Node).Zip(Answers(Redis)).Where(pair => pair.First != pair.Second).Take(3).Select(pair => $"{pair}"));
    }

    [Fact]
    public void Every_command_has_the_categories_that_it_has_in_Redis()
    {
        string[] shared = [.. Node.Must("COMMAND", "LIST").Texts.Intersect(Redis.Must("COMMAND", "LIST").Texts)];
        string[] Pairs(Running server) =>
        [
            .. server.Must("ACL", "CAT").Texts.SelectMany(category =>
                server.Must("ACL", "CAT", category).Texts.Intersect(shared).Select(name => $"{name} @{category}")),
        ];

        // WAIT is in that category since Redis 7.2.
        (string[] ours, string[] theirs) = (Pairs(Node), [.. Pairs(Redis), "wait @blocking"]);
        Assert.Contains("get @read", ours);
        Assert.Equal("", string.Join(
            ", ", [.. ours.Except(theirs).Select(pair => $"+{pair}"), .. theirs.Except(ours).Select(pair => $"-{pair}")]));
    }

    [Fact]
    public void Every_command_uses_its_keys_as_it_does_in_Redis()
    {
        List<string> differences = [];
        foreach (Reply row in Redis.Must("COMMAND").Items.SelectMany(row => row.Items[9].Items.Prepend(row)))
        {
            (string[] name, long arity) = (row.Items[0].Text.Split('|'), row.Items[1].Integer);
            if (row.Items[8].Items.Count == 0 || Node.Must("COMMAND", "INFO", row.Items[0].Text).Items[0].IsNull)
                continue;
            string[] arguments = name[0] switch
            {
                "xread" => ["STREAMS", "a", "b", "0", "0"],
                "xreadgroup" => ["GROUP", "g", "c", "STREAMS", "a", "0"],
                "georadius" or "georadiusbymember" => ["a", "1", "1", "1", "m", "STORE", "b"],
                "sort" => ["a", "STORE", "b"],
                "bitfield" => ["a", "GET", "u1", "0"],
                _ => [.. Enumerable.Repeat("2", (int)(arity < 0 ? 2 - arity : arity) - name.Length)],
            };
            string[] request = ["COMMAND", "GETKEYSANDFLAGS", .. name, .. arguments];

            // Redis 7.0 has RW for SINTERSTORE's target, and 7.4 OW.
            if ($"{Node.Call(request)}" != $"{Redis.Call(request)}"
                .Replace("RW", name[0] == "sinterstore" ? "OW" : "RW", StringComparison.Ordinal))
                differences.Add($"{name[0]}: {Node.Call(request)}, not {Redis.Call(request)}");
        }

        Assert.True(differences is [], string.Join('\n', differences));
    }

    [Fact]
    public void Rule_may_name_any_command_of_Redis()
    {
        string[] refused =
        [
            .. Redis.Must("COMMAND", "LIST").Texts
                .Where(name => Node.Call("ACL", "SETUSER", "u", $"+{name}", $"-{name}").IsError),
        ];
        Assert.True(refused is [], string.Join(' ', refused));
    }

    [Theory]
    [InlineData(
        "ACL SETUSER u >a >b <a; AUTH u b; ACL SETUSER u on +acl; AUTH u a; ACL WHOAMI; AUTH u b; ACL WHOAMI; RESET; ACL WHOAMI")]
    [InlineData("ACL SETUSER u on nopass +@all; HELLO 3 AUTH u x; ACL WHOAMI; ACL GETUSER no; ACL USERS; ACL DELUSER no default")]
    [InlineData(
        "ACL SETUSER u (+get; ACL GENPASS 0; ACL GENPASS 1 2; ACL CAT no; ACL LOG x; CLIENT KILL USER u; ACL DRYRUN u GET a")]
    [InlineData(
        "ACL SETUSER u on nopass +@all ~a; AUTH u x; SORT a BY b*; SORT a GET #; SORT a BY no; ACL SETUSER u %R~*; SORT a BY b*")]
    [InlineData("ACL SETUSER u on nopass +@all ~a; SORT a BY b*; AUTH u x; SORT a BY b*; RESET; GET b")]
    [InlineData(
        "ACL SETUSER u on nopass +@all ~*; AUTH u x; MULTI; ACL SETUSER u resetkeys ~a -incr; MSET a 1 b 1; INCR a; GET a; EXEC")]
    public void Replies_are_those_of_Redis(string script) => AssertSameReplies(script);

    [Fact]
    public void User_is_listed_as_in_Redis_7_4()
    {
        Node.Must("ACL", "SETUSER", "u", "on", "+@read", "+config|get", "-GET", "+config", "+get", "%R~a", "%W~a", "%W~b", "&c",
            "(+set", "~d)");
        Assert.Equal(
            [
                "user default on nopass sanitize-payload ~* &* +@all",
                "user u on sanitize-payload ~a %W~b resetchannels &c -@all +@read +config +get (~d resetchannels -@all +set)",
            ],
            Node.Must("ACL", "LIST").Texts);
    }

    [Fact]
    public void Denials_are_explained_logged_and_counted()
    {
        Node.Must("CONFIG", "RESETSTAT");
        RespConnection client = LogIn("+get", "+publish");
        Assert.Equal("NOPERM User u has no permissions to run the 'set' command", client.Call("SET", "a", 1).Text);
        Assert.Equal("NOPERM No permissions to access a channel", client.Call("PUBLISH", "c", 1).Text);
        Assert.Equal("NOPERM No permissions to access a key", client.Call("GET", "a").Text);
        client.Call("GET", "a");
        client.Call("AUTH", "nobody", "x");

        Assert.Equal(
            ["1 auth toplevel AUTH nobody", "2 key toplevel a u", "1 channel toplevel c u", "1 command toplevel set u"],
            Node.Must("ACL", "LOG").Items.Select(entry => string.Join(' ', entry.Texts.Take(10).Where((_, at) => at % 2 == 1))));
        Assert.Equal("2", Node.Info("stats")["acl_access_denied_key"]);
    }

    [Fact]
    public void Queued_command_is_checked_again_at_EXEC()
    {
        RespConnection client = LogIn("+@all", "~*", "&*");
        client.Must("MULTI");
        client.Must("MSET", "a", 1, "b", 1);
        Node.Must("ACL", "SETUSER", "u", "resetkeys", "~a");
        Assert.StartsWith("NOPERM ACLs rules changed", Assert.Single(client.Must("EXEC").Items).Text, StringComparison.Ordinal);
        Assert.Equal(0, Node.Must("DBSIZE").Integer);
    }

    [Fact]
    public void Blocked_client_that_lost_its_key_takes_no_element()
    {
        RespConnection client = LogIn("+@all", "~*");
        client.Send("BLPOP", "a", 0);
        Wait.Until(() => Node.Info("clients")["blocked_clients"] == "1");
        Node.Must("ACL", "SETUSER", "u", "resetkeys");
        Node.Must("RPUSH", "a", 1);
        Assert.Equal("NOPERM No permissions to access a key", client.Read().Text);
        Assert.Equal(1, Node.Must("LLEN", "a").Integer);
    }

    [Fact]
    public void Only_the_subscriber_that_lost_its_channel_is_disconnected()
    {
        RespConnection kept = LogIn("+@all", "&a", "&b"), lost = LogIn();
        kept.Must("SUBSCRIBE", "a");
        lost.Must("SUBSCRIBE", "b");
        Node.Pipeline([["ACL", "SETUSER", "u", "resetchannels", "&a"], ["PUBLISH", "b", "1"], ["PUBLISH", "a", "2"]]);
        AssertClosed(lost);
        Assert.Equal(["message", "a", "2"], kept.Read().Texts);
    }

    [Fact]
    public void Clients_of_a_killed_or_deleted_user_are_disconnected()
    {
        RespConnection killed = LogIn("+@all");
        Assert.Equal(1, Node.Must("CLIENT", "KILL", "USER", "u").Integer);
        AssertClosed(killed);

        RespConnection other = LogIn(), deleter = LogIn();
        Assert.Equal(1, deleter.Must("ACL", "DELUSER", "u").Integer);
        AssertClosed(other);
        AssertClosed(deleter);
    }

    [Theory]
    [InlineData("<hunter2")]
    [InlineData("#hunter2")]
    [InlineData("(>hunter2")]
    [InlineData("(+get >hunter2)")]
    public void Error_does_not_repeat_a_password(string rule)
    {
        Reply reply = Node.Call("ACL", "SETUSER", "u", "on", rule);
        Assert.True(reply.IsError);
        Assert.DoesNotContain("hunter2", reply.Text, StringComparison.Ordinal);
        Assert.True(Node.Must("ACL", "GETUSER", "u").IsNull);
    }

    private RespConnection LogIn(params string[] rules)
    {
        Node.Must("ACL", "SETUSER", "u", "on", ">pw", rules);
        RespConnection client = Connect();
        client.Must("AUTH", "u", "pw");
        return client;
    }
}
