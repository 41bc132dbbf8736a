namespace ActorKv.EndToEnd.Tests.Clients;

public sealed class AccessTests(SharedServers servers) : ClientTest(servers)
{
    [Theory]
    [InlineData("GET k; PING; MULTI; EXEC; NOSUCH; GET; AUTH wrong; AUTH nobody secret; AUTH a b c; AUTH secret; GET k")]
    [InlineData("AUTH default secret; SET k v; AUTH wrong; GET k; RESET; GET k")]
    [InlineData("HELLO 3 AUTH default wrong; GET k; HELLO 3 AUTH default secret SETNAME me; GET k; CLIENT GETNAME")]
    public void Password_is_asked_for_as_in_Redis(string script)
    {
        Configure("requirepass", "secret");
        Configure("requirepass", "secret", Redis);
        AssertSameReplies(script);
    }

    [Fact]
    public void Client_without_the_password_may_send_only_small_requests()
    {
        Configure("requirepass", "secret");
        RespConnection client = Connect();
        Assert.StartsWith("NOAUTH", client.Call("HELLO", 3).Text, StringComparison.Ordinal);
        Write(client, "*1\r\n$20000\r\n");
        Assert.Equal("ERR Protocol error: unauthenticated bulk length", client.Read().Text);
        AssertClosed(client);
    }

    [Fact]
    public void Client_over_the_limit_is_turned_away_until_another_leaves()
    {
        Wait.Until(() => Node.Info("clients")["connected_clients"] == "1");
        Configure("maxclients", 2);
        RespConnection admitted = Connect(), refused = Connect();
        Assert.Equal("ERR max number of clients reached", refused.Read().Text);
        AssertClosed(refused);

        admitted.Must("QUIT");
        AssertClosed(admitted);
        Assert.Equal("PONG", Connect().Call("PING").Text);
    }

    [Fact]
    public void Idle_client_is_closed_and_a_waiting_one_is_not()
    {
        RespConnection waiting = Connect();
        long id = waiting.Must("CLIENT", "ID").Integer;
        waiting.Send("WAIT", 1, 0);
        RespConnection idle = Connect();
        idle.Must("PING");

        Configure("timeout", 2);
        Wait.Until(() => !Node.Call("PING").IsError && idle.Socket.Poll(0, System.Net.Sockets.SelectMode.SelectRead));
        AssertClosed(idle);
        Assert.Contains("flags=b", Node.Must("CLIENT", "LIST", "ID", id).Text, StringComparison.Ordinal);
    }

    [SkippableFact]
    public void Protected_mode_serves_only_loopback_until_there_is_a_password()
    {
        // The address exists only in a network namespace that holds nothing but this node.
        const string Outside = "192.0.2.1";
        const string SetUp = $"ip link set lo up && ip address add {Outside}/32 dev lo";
        Skip.If(Shell.Run($"unshare -rn sh -c '{SetUp}'").ExitCode != 0, "A network namespace can't be made here.");

        using var directory = new TempDirectory();
        using var node = ServerProcess.Launch(
            "unshare", directory.Path, "-rn", "sh", "-c", $"{SetUp} && exec \"$0\" \"$@\" --bind 127.0.0.1 {Outside}",
            ServerProcess.ActorKvProgram);
        Wait.Until(() => node.Output.Contains("Ready to accept", StringComparison.Ordinal));
        string Cli(string host, string args) =>
            Shell.Run($"nsenter -t {node.Id} -U -n --preserve-credentials redis-cli -h {host} -p {node.Port} {args}").Output;

        Assert.StartsWith("DENIED", Cli(Outside, "PING"), StringComparison.Ordinal);
        Assert.Equal("OK", Cli("127.0.0.1", "CONFIG SET requirepass secret"));
        Assert.Equal("PONG", Cli(Outside, "--no-auth-warning -a secret PING"));
    }
}
