namespace ActorKv.EndToEnd.Tests.Clients;

public sealed class BlockingTests(SharedServers servers) : ClientTest(servers)
{
    [Theory]
    [InlineData("RPUSH a 1 2 3 4 5 6 7; BLPOP none a 0; BRPOP a 0; BLMPOP 0 2 none a RIGHT COUNT 2; BLMOVE a b LEFT RIGHT 0; "
        + "BRPOPLPUSH a b 1")]
    [InlineData(
        "ZADD z 1 a 2 b 3 c 4.5 d 5 e; BZPOPMIN none z 0; BZPOPMAX z 0; BZMPOP 0 2 none z MAX COUNT 2; BZMPOP 0.5 1 z MIN")]
    [InlineData("BLPOP a 0.001; BLMOVE a b LEFT LEFT 0.001; BZMPOP 0.001 1 z MIN; PING")]
    [InlineData(
        "MULTI; BLPOP a 0; BLMOVE a b LEFT LEFT 0; BRPOPLPUSH a b 0; BLMPOP 0 1 a LEFT; BZPOPMIN z 0; BZMPOP 0 1 z MIN; EXEC")]
    [InlineData(
        "BLPOP a x; BLPOP a -1; BLMOVE a b UP LEFT x; BLMPOP x 0 a LEFT; BLMPOP x 1 a LEFT; BZMPOP 0 2 z MIN; BZPOPMIN z nan")]
    [InlineData("SET s v; RPUSH a 1; BLPOP s a 0; BZPOPMIN a 0; BLMOVE a s LEFT LEFT 0; BLPOP a s 0")]
    [InlineData("CLIENT UNBLOCK 99999; CLIENT UNBLOCK x; CLIENT UNBLOCK x why; CLIENT UNBLOCK 1 ERROR more")]
    public void Replies_are_those_of_Redis(string script)
    {
        AssertSameReplies(script);
        AssertSameReplies($"FLUSHALL; HELLO 3; {script}");
    }

    [Fact]
    public void Waiters_are_served_in_the_order_of_their_coming()
    {
        RespConnection[] waiters = [.. Enumerable.Range(0, 8).Select(number => Block($"BLPOP own:{number} shared shared 0"))];
        Assert.Equal(9, Node.Must("RPUSH", "shared", 0, 1, 2, 3, 4, 5, 6, 7, 8).Integer);
        Assert.Equal(["0", "1", "2", "3", "4", "5", "6", "7"], waiters.Select(waiter => waiter.Read().Texts[1]));
    }

    [Theory]
    [InlineData("MULTI; RPUSH q gone; DEL q; SET q text; DEL q; RPUSH q other; LPUSH q it; EXEC")]
    [InlineData("SADD q member; DEL q; RPUSH q it")]
    [InlineData("RPUSH from it; RENAME from q")]
    [InlineData("RPUSH from it; COPY from q")]
    [InlineData("SADD from it; SORT from ALPHA STORE q")]
    [InlineData("SELECT 1; RPUSH q it; MOVE q 0")]
    [InlineData("SELECT 1; RPUSH q other; FLUSHALL; RPUSH q it; SWAPDB 0 1")]
    public void Waiter_gets_what_is_there_when_a_request_has_ended(string script)
    {
        RespConnection waiter = Block("BLPOP q 0");
        Connect().Pipeline(script.Split("; ").Select(command => command.Split(' ')));
        Assert.Equal(["q", "it"], waiter.Read().Texts);
    }

    [Fact]
    public void Stored_sorted_set_wakes_a_waiter()
    {
        RespConnection waiter = Block("BZPOPMAX best 0");
        Node.Must("ZADD", "scores", 1, "low", 2, "high");
        Node.Must("ZUNIONSTORE", "best", 1, "scores");
        Assert.Equal(["best", "high", "2"], waiter.Read().Texts);
    }

    [Fact]
    public void Element_runs_down_a_chain_of_moves_before_the_next_command()
    {
        Array.ForEach(["BLMOVE c d LEFT LEFT 0", "BLMOVE a b LEFT LEFT 0", "BRPOPLPUSH b c 0"], command => Block(command));
        Assert.Equal(["it"], Node.Pipeline([["RPUSH", "a", "it"], ["LRANGE", "d", "0", "-1"]])[1].Texts);
    }

    [Fact]
    public void Earlier_replies_leave_at_once_and_later_commands_wait()
    {
        RespConnection waiter = Block("INCR n\r\nBLPOP q 0\r\nINCR n");
        Assert.Equal(1, waiter.Read().Integer);
        Assert.Equal("1", Node.Must("GET", "n").Text);
        Node.Must("RPUSH", "q", "it");
        Assert.Equal(("it", 2), (waiter.Read().Texts[1], waiter.Read().Integer));
    }

    [Fact]
    public void Skipped_reply_of_a_wait_is_not_sent()
    {
        RespConnection waiter = Block("CLIENT REPLY SKIP\r\nBLPOP q 0\r\nPING");
        Node.Must("RPUSH", "q", "it");
        Assert.Equal("PONG", waiter.Read().Text);
    }

    [Theory]
    [InlineData("TIMEOUT", "*(nil)")]
    [InlineData("ERROR", "-UNBLOCKED client unblocked via CLIENT UNBLOCK")]
    public void Unblocked_client_takes_no_element(string reason, string expected)
    {
        RespConnection waiter = Block("CLIENT ID\r\nBLMOVE q to LEFT LEFT 0");
        string id = waiter.Read().Text;
        var replies =
            Node.Pipeline([["CLIENT", "UNBLOCK", id, reason], ["RPUSH", "q", "it"], ["CLIENT", "UNBLOCK", id], ["LLEN", "q"]]);
        Assert.Equal([1, 1, 0, 1], replies.Select(reply => reply.Integer));
        Assert.Equal(expected, waiter.Read().ToString());
    }

    [Fact]
    public void Killed_client_takes_no_element()
    {
        string id = Block("CLIENT ID\r\nBLPOP q 0").Read().Text;
        Assert.Equal(1, Node.Pipeline([["CLIENT", "KILL", "ID", id], ["RPUSH", "q", "it"], ["LLEN", "q"]])[2].Integer);
    }

    [Fact]
    public void Nothing_more_runs_for_a_client_that_left_while_it_waited()
    {
        Node.Must("RPUSH", "full", "it");
        RespConnection waiter = Block("BLPOP empty 0\r\nBLPOP full 0");
        waiter.Socket.Shutdown(System.Net.Sockets.SocketShutdown.Send);
        AssertClosed(waiter);
        Assert.Equal(1, Node.Must("LLEN", "full").Integer);
    }
}
