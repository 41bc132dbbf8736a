using System.Text.RegularExpressions;

namespace ActorKv.EndToEnd.Tests.Clients;

public sealed class ObservationTests(SharedServers servers) : ClientTest(servers)
{
    private const string Script =
        "MSET a 1 b 2 c 3 d 4; MGET a b c d; LPUSH a x; GET; NOSUCH; SELECT 99; MULTI; INCR a; DEL b c d; LPOP a; EXEC; "
            + "WATCH a; SET a \"\n\xff\\; MULTI; SET never 1; EXEC; AUTH user secret; CONFIG GET port; PING";

    [Fact]
    public void Calls_and_errors_are_counted_as_in_Redis() => Assert.Equal(Counts(Redis), Counts(Node));

    [Fact]
    public void A_monitor_sees_what_it_would_in_Redis() => Assert.Equal(Monitored(Redis), Monitored(Node));

    [Fact]
    public void A_command_that_waited_counts_once()
    {
        Node.Must("CONFIG", "RESETSTAT");
        RespConnection waiter = Connect();
        waiter.Send("BLPOP", "list", 0);
        Wait.Until(() => Node.Info("clients")["blocked_clients"] == "1");
        Node.Must("RPUSH", "list", "x");
        waiter.Read();
        Assert.StartsWith("calls=1,", Node.Info("commandstats")["cmdstat_blpop"]);
    }

    [Fact]
    public void The_slow_log_keeps_the_latest_commands_whole_and_without_passwords()
    {
        Configure("slowlog-max-len", 3);
        Configure("slowlog-log-slower-than", 0);
        Node.Must("MSET", "a", new string('x', 130), "b", 2, "c", 3);
        Node.Must("CONFIG", "SET", "requirepass", "");
        Node.Call("HELLO", 2, "AUTH", "user", "secret");
        Assert.Equal(
            ["HELLO 2 AUTH (redacted) (redacted)", "CONFIG SET requirepass (redacted)",
                $"MSET a {new string('x', 128)}... (2 more bytes) b 2 c 3"],
            Node.Must("SLOWLOG", "GET", -1).Items.Select(entry => string.Join(' ', entry.Items[3].Texts)));
    }

    [Fact]
    public void A_pause_holds_writes_and_expiry_but_not_reads()
    {
        string expired = Node.Info("stats")["expired_keys"];
        Node.Pipeline([["MULTI"], ["SET", "brief", "1", "PX", "1"], ["CLIENT", "PAUSE", "60000", "WRITE"], ["EXEC"]]);
        RespConnection writer = Connect(), leaver = Connect();
        Write(writer, "CLIENT REPLY SKIP\r\nINCR n\r\nINCR n\r\n");
        leaver.Send("INCRBY", "n", 100);
        Wait.Until(() => Node.Info("clients")["blocked_clients"] == "2" && Node.Must("GET", "brief").IsNull);
        leaver.Dispose();
        Wait.Until(() => Node.Info("clients")["blocked_clients"] == "1");
        (bool wasHeld, string expiredInPause) = (Node.Must("GET", "n").IsNull, Node.Info("stats")["expired_keys"]);

        Node.Must("CLIENT", "UNPAUSE");
        Assert.Equal((true, expired, 2), (wasHeld, expiredInPause, writer.Read().Integer));
    }

    [Fact]
    public void A_pause_of_everything_ends_by_itself() =>
        AssertSameReplies(
            "CLIENT PAUSE 20; SET a 1; CLIENT PAUSE -1; CLIENT PAUSE x; CLIENT PAUSE 1 SOME; CLIENT PAUSE 0; GET a; ROLE; "
            + "LATENCY LATEST");

    [Fact]
    public void Subscribers_are_listed_and_killed_by_type()
    {
        RespConnection subscriber = Connect();
        subscriber.Must("PSUBSCRIBE", "news*");
        Assert.Matches("^[^\n]* flags=P db=0 sub=0 psub=1 ssub=0 [^\n]*\n$", Node.Must("CLIENT", "LIST", "TYPE", "pubsub").Text);
        Assert.Equal(1, Node.Must("CLIENT", "KILL", "TYPE", "pubsub").Integer);
        AssertClosed(subscriber);
    }

    private void RunScript(Running server) => Connect(server).Pipeline(Script.Split("; ").Select(command => command.Split(' ')));

    private List<string> Counts(Running server)
    {
        server.Must("CONFIG", "RESETSTAT");
        RunScript(server);
        return
        [
            .. server.Info()
                .Where(field => Regex.IsMatch(field.Key, "^(cmdstat_|errorstat_|total_error_replies|total_commands_processed)"))
                .Select(field => $"{field.Key}:{Regex.Replace(field.Value, "usec[^,]*,", "")}").Order(StringComparer.Ordinal),
        ];
    }

    private List<string> Monitored(Running server)
    {
        using RespConnection monitor = server.Process.Connect();
        monitor.Must("MONITOR");
        RunScript(server);
        List<string> lines = [];
        while (lines.LastOrDefault() != "0 \"PING\"")
            lines.Add(Regex.Replace(monitor.Read().Text, @"^\d+\.\d{6} \[(\d+) 127\.0\.0\.1:\d+\]", "$1"));
        return [.. lines, monitor.Call("GET", "a").Text];
    }
}
