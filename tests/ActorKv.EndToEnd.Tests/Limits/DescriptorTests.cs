using System.Net;
using System.Net.Security;
using System.Net.Sockets;
using System.Text.RegularExpressions;

namespace ActorKv.EndToEnd.Tests.Limits;

public sealed class DescriptorTests : LimitsTest
{
    private const int Limit = 1024;
    private const int TooMany = 1100;

    private static readonly string[] Limited = ["prlimit", $"--nofile={Limit}"];

    [Fact]
    public void Maxclients_is_lowered_to_what_fits_and_a_full_node_still_does_everything()
    {
        File.WriteAllText(Home["redis.conf"], "maxclients 5000\n");
        Running node = StartUnder(Limited, [Home["redis.conf"], .. Logging, "--logfile", Home["log"]]);
        int most = MaxClients(node);
        Assert.InRange(most, 500, Limit - 200);
        Assert.Equal($"{most}", node.Info("clients")["maxclients"]);

        IReadOnlyList<Socket> flood = Flood(node.Process.Port, TooMany);
        Assert.Equal("ERR max number of clients reached", Reply.Read(new NetworkStream(flood[^1])).Text);
        Wait.Until(() => node.Info("clients")["connected_clients"] == $"{most}");

        AssertWorks(node);
        node.Must("CONFIG", "REWRITE");
        Assert.Contains("maxclients 5000", File.ReadAllLines(Home["redis.conf"]));
        node.Set("save", "1 1");
        node.Must("SET", "due", "1");
        Wait.Until(() => node.Persistence("rdb_changes_since_last_save") == "0");
        node.ShutDown();
        Assert.Matches($"maxclients has been reduced from 5000 to {most},", File.ReadAllText(Home["log"]));
    }

    [Fact]
    public void Config_set_refuses_more_clients_than_fit_as_Redis_does()
    {
        File.WriteAllText(Home["redis.conf"], "");
        Running node = StartUnder(Limited, Home["redis.conf"]);
        int most = MaxClients(node);

        Assert.Equal(
            "ERR CONFIG SET failed (possibly related to argument 'maxclients') - "
            + $"The operating system is not able to handle the specified number of clients, try with {most}",
            node.Call("CONFIG", "SET", "timeout", 7, "maxclients", most + 1).Text);
        Assert.Equal((most, "0"), (MaxClients(node), node.Must("CONFIG", "GET", "timeout").Texts[1]));
        node.Set("maxclients", 10);
        node.Set("maxclients", most);
        node.Must("CONFIG", "REWRITE");
        Assert.Contains($"maxclients {most}", File.ReadAllLines(Home["redis.conf"]));
    }

    [Fact]
    public void Floods_on_every_port_at_once_leave_the_reserve()
    {
        Running node = StartUnder(Limited, [.. Logging, .. WithKestrel, .. AsCluster, .. WithTls()]);
        Wait.Until(() => !node.Call("SET", "k", "v").IsError);

        foreach (int port in new[] { GrpcPort, TlsPort, node.Process.Port, HttpPort, BusPort })
            Flood(port, TooMany);
        WaitForOutput(node, "Connections are being refused");

        Assert.InRange(OpenFiles(node), 0, Limit - 40);
        AssertWorks(node);
        Assert.DoesNotContain("Accepting a client failed", node.Process.Output, StringComparison.Ordinal);
        EndFloods();
        Wait.Until(() => AskByTls("GET k") == "v");
        Assert.Equal(("v", "ready\n"), (GetByGrpc("k"), Fetch("/health/ready")));
    }

    [Fact]
    public void Flood_on_one_port_does_not_shut_out_the_others()
    {
        Running node = StartUnder(Limited, [.. WithKestrel, .. AsCluster]);
        Wait.Until(() => !node.Call("SET", "k", "v").IsError);
        int idle = OpenFiles(node);

        foreach (int port in new[] { HttpPort, BusPort, GrpcPort, node.Process.Port })
        {
            Socket last = Flood(port, TooMany)[^1];
            Assert.True(last.Poll(Wait.Limit, SelectMode.SelectRead));
            if (port == node.Process.Port)
                Assert.Equal("ready\n", Fetch("/health/ready"));
            else
                Assert.Equal("v", Own(node.Process.Connect()).Must("GET", "k").Text);
            EndFloods();
            Wait.Until(() => OpenFiles(node) < idle + 20);
        }
    }

    [Fact]
    public void As_many_TLS_clients_fit_as_maxclients_says()
    {
        Running node = StartUnder(["prlimit", "--nofile=512"], WithTls());
        int most = MaxClients(node);
        Wait.Until(() => node.Info("clients")["connected_clients"] == "1");

        for (int count = 1; count < most; count++)
        {
#pragma warning disable CA5359 // The server is this test's own.
            var secure = Own(new SslStream(new NetworkStream(Flood(TlsPort, 1)[0]), false, (_, _, _, _) => true));
#pragma warning restore CA5359
            secure.AuthenticateAsClient("localhost");
            secure.Write("PING\r\n"u8);
            Assert.Equal("PONG", Reply.Read(secure).Text);
        }

        Assert.Contains("max number of clients reached", AskByTls("PING"), StringComparison.Ordinal);
        AssertWorks(node);
    }

    [Fact]
    public void Migrations_and_unread_full_syncs_leave_the_reserve()
    {
        Running node = StartUnder(Limited, "--rdbcompression", "no");
        node.Must("SET", "small", "v");
        node.Must("SETRANGE", "more than a socket holds", 5 << 20, "v");
        int silentPort = ServerProcess.FreePort();
        Own(new TcpListener(IPAddress.Loopback, silentPort)).Start(Limit);
        List<RespConnection> clients = [.. Enumerable.Range(0, MaxClients(node) - 10).Select(_ => Own(node.Process.Connect()))];
        Wait.Until(() => int.Parse(node.Info("clients")["connected_clients"]) > clients.Count);
        (List<RespConnection> replicas, List<RespConnection> movers) = (clients[..40], clients[40..]);

        movers.ForEach(mover => mover.Send("MIGRATE", "127.0.0.1", silentPort, "small", 0, 600_000));
        Wait.Until(() => movers.Exists(mover => mover.Socket.Available > 0));
        Assert.StartsWith("IOERR", movers.Find(mover => mover.Socket.Available > 0).Read().Text, StringComparison.Ordinal);
        AssertWorks(node);

        replicas.ForEach(replica => replica.Send("SYNC"));
        WaitForOutput(node, "is kept for saving and logging");
        Assert.InRange(OpenFiles(node), 0, Limit - 40);
        AssertWorks(node);
    }

    [Fact]
    public void Running_out_anyway_gives_errors_and_the_node_recovers()
    {
        File.WriteAllText(Home["redis.conf"], "");
        Running node = StartUnder(
            Limited,
            [Home["redis.conf"], .. Logging, .. WithKestrel, .. AsCluster, .. WithTls(), "--enable-debug-command", "yes"]);
        Wait.Until(() => !node.Call("SET", "k", "v").IsError);
        string[] loaded = Libraries(node);

        SetOpenFiles(node.Process, 3);
        foreach (int port in new[] { GrpcPort, TlsPort, node.Process.Port, HttpPort, BusPort })
            Flood(port, 2);
        WaitForOutput(node, "Accepting a client failed");
        Assert.Equal(1, node.Must("EVAL", "return redis.call('INCR', KEYS[1])", 1, "count").Integer);
        Assert.Equal("1", node.Info()["aof_enabled"]);
        Assert.True(node.Call("SAVE").IsError);
        Assert.True(node.Call("DEBUG", "LOADAOF").IsError);
        Assert.True(node.Call("CONFIG", "REWRITE").IsError);
        Assert.Matches("^IOERR", node.Call("MIGRATE", "127.0.0.1", node.Process.Port, "k", 0, 1000).Text);
        node.Must("BGREWRITEAOF");
        Wait.Until(() => node.Persistence("aof_last_bgrewrite_status") == "err");
        node.Process.Signal("TERM");
        WaitForOutput(node, "Can't exit");

        SetOpenFiles(node.Process, Limit);
        AssertWorks(node);
        node.Must("CONFIG", "REWRITE");
        Assert.Equal(("v", "v"), (AskByTls("GET k"), GetByGrpc("k")));
        Assert.All(["/metrics", "/status.json"], path => Assert.NotEmpty(Fetch(path)));
        Assert.Empty(Libraries(node).Except(loaded));
    }

    [SkippableFact]
    public void No_listener_spins_while_the_system_has_no_descriptors()
    {
        Skip.If(Shell.Run("strace -o /dev/null true").ExitCode != 0, "It needs strace, and the right to trace.");
        string[] failing = ["--trace=accept4", "--inject=accept4:error=ENFILE"];
        File.WriteAllText(Home["calls"], "");
        Launch(["strace", "-f", "--seccomp-bpf", "-o", Home["calls"], .. failing], [.. WithKestrel, .. AsCluster]);
        List<string> Tries() =>
            [.. Regex.Matches(File.ReadAllText(Home["calls"]), @"accept4\(\d+,").Select(match => match.Value)];
        Wait.Until(() => Tries().Distinct().Count() == 4);
        int before = Tries().Count;

        // Listeners that all pause keep pace with each other.
        int[] Counts() => [.. Tries().Skip(before).CountBy(call => call).Select(pair => pair.Value)];
        Wait.Until(() => Counts().Count(count => count >= 5) == 4);
        int[] counts = Counts();

        Assert.InRange(counts.Max(), 5, 10 * counts.Min());
    }

    [Fact]
    public void Plain_node_loads_no_library_after_start_up()
    {
        Running primary = Start(Own(new TempDirectory()));
        Running node = Start([.. Logging, "--enable-debug-command", "yes"]);
        string[] loaded = Libraries(node);

        AssertWorks(node);
        node.Must("DEBUG", "RELOAD");
        node.Must("ACL", "SETUSER", "someone", "on", ">secret");
        node.Must("COMMAND", "DOCS");
        node.Must("MIGRATE", "localhost", primary.Process.Port, "saved", 0, 60_000);
        node.Must("REPLICAOF", "localhost", primary.Process.Port);
        Wait.Until(() => node.Info("replication")["master_link_status"] == "up");

        Assert.Empty(Libraries(node).Except(loaded));
    }

    [Theory]
    [InlineData(100)]
    [InlineData(260)]
    public void Limit_too_low_to_run_stops_start_up_and_says_so(int limit)
    {
        ServerProcess node = Launch(["prlimit", $"--nofile={limit}"], [.. WithKestrel, .. AsCluster]);

        Assert.Equal(1, node.WaitForExit());
        Assert.Contains($"actorkv: The limit of {limit} open files is too low to start.", node.Output, StringComparison.Ordinal);
    }

    private static int MaxClients(Running node) => int.Parse(node.Must("CONFIG", "GET", "maxclients").Texts[1]);

    private static int OpenFiles(Running node) => Directory.GetFileSystemEntries($"/proc/{node.Process.Id}/fd").Length;

    private static string[] Libraries(Running node) =>
        [.. Regex.Matches(File.ReadAllText($"/proc/{node.Process.Id}/maps"), @"[^/]+\.(dll|so)\b").Select(match => match.Value)];

    private static void AssertWorks(Running node)
    {
        node.Must("SAVE");
        Wait.Until(() => !node.Call("SET", "saved", "1").IsError);
        Assert.Equal("[1]", node.Must("EVAL", "return cjson.encode({1})", 0).Text);
        Assert.NotEqual("0", node.Info()["used_memory_rss"]);
        node.Finish("BGREWRITEAOF");
        node.Finish("BGSAVE");
    }
}
