using ActorKv.V1;
using Google.Protobuf;
using Google.Protobuf.WellKnownTypes;
using Grpc.Core;

namespace ActorKv.EndToEnd.Tests.Rpc;

public sealed class UnaryTests(GrpcNode node) : GrpcTest(node)
{
    [Fact]
    public void Any_bytes_come_back_and_empty_differs_from_absent()
    {
        byte[] large = new byte[6 << 20];
        new Random(1).NextBytes(large);
        ByteString key = ByteString.CopyFrom(0, 255, 13, 10);
        Assert.False(Data.Get(new GetRequest { Key = key }).HasValue);
        foreach (ByteString value in (ByteString[])[ByteString.Empty, ByteString.CopyFrom(large)])
        {
            Assert.True(Data.Set(new SetRequest { Key = key, Value = value }).Applied);
            Assert.Equal(new GetResponse { Value = value }, Data.Get(new GetRequest { Key = key }));
        }
    }

    [Fact]
    public void Set_says_whether_its_condition_was_met()
    {
        foreach ((Condition condition, bool exists, bool returns) in
            from condition in System.Enum.GetValues<Condition>()
            from flags in Enumerable.Range(0, 4)
            select (condition,
                flags < 2, flags % 2 == 0))
        {
            Resp.Must(exists ? "SET" : "DEL", "k", "old");
            SetResponse response =
                Data.Set(new SetRequest { Key = B("k"), Value = B("new"), Condition = condition, ReturnPrevious = returns });
            bool applies = condition == Condition.Unspecified || exists == (condition == Condition.IfPresent);
            Assert.Equal((applies, exists && returns), (response.Applied, response.HasPreviousValue));
            Assert.Equal(applies, Resp.Must("GET", "k").Text == "new");
        }

        Fails(StatusCode.InvalidArgument, () => Data.Set(new SetRequest { Condition = (Condition)9 }));
    }

    [Fact]
    public void Expiry_is_rounded_up_kept_or_cleared()
    {
        Data.Set(new SetRequest { Key = B("k"), ExpireTime = new Timestamp { Seconds = 9_000_000_000, Nanos = 1 } });
        Data.Set(new SetRequest { Key = B("k"), KeepTtl = true });
        Assert.Equal(9_000_000_000_001, Resp.Must("PEXPIRETIME", "k").Integer);
        Data.Set(new SetRequest { Key = B("k"), Ttl = new Duration { Seconds = 5000 } });
        Assert.InRange(Resp.Must("TTL", "k").Integer, 4000, 5000);
        Data.Set(new SetRequest { Key = B("k") });
        Assert.Equal(-1, Resp.Must("TTL", "k").Integer);
        foreach (long seconds in (long[])[0, -1, long.MaxValue])
            Fails(StatusCode.InvalidArgument, () => Data.Set(new SetRequest { Ttl = new Duration { Seconds = seconds } }));
    }

    [Fact]
    public void Several_keys_are_written_read_and_deleted_together()
    {
        Entry[] entries = [new() { Key = B("a"), Value = B("1") }, new() { Key = B("b") }];
        Assert.True(Data.MultiSet(new MultiSetRequest { Entries = { entries } }).Applied);
        Assert.False(Data.MultiSet(new MultiSetRequest { Entries = { entries }, Condition = Condition.IfAbsent }).Applied);
        Assert.Equal(
            [new GetResponse { Value = B("1") }, new GetResponse(), new GetResponse { Value = B("") }],
            Data.MultiGet(new MultiGetRequest { Keys = { B("a"), B("none"), B("b") } }).Results);
        Assert.Equal(2, Data.Delete(new DeleteRequest { Keys = { B("a"), B("b"), B("none") } }).Deleted);
        Fails(StatusCode.InvalidArgument, () => Data.Delete(new DeleteRequest()));
    }

    [Fact]
    public async Task Concurrent_increments_each_get_their_own_value()
    {
        IncrementResponse[] responses = await Task.WhenAll(
            Enumerable.Range(0, 500).Select(_ => Data.IncrementAsync(new IncrementRequest { Key = B("n") }).ResponseAsync));
        Assert.Equal(Enumerable.Range(1, 500), responses.Select(response => (int)response.Value).Order());
        Assert.Equal(500, Data.Increment(new IncrementRequest { Key = B("n"), Delta = 0 }).Value);
        Fails(StatusCode.FailedPrecondition, () => Data.Increment(new IncrementRequest { Key = B("n"), Delta = long.MaxValue }));
    }

    [Fact]
    public void A_database_holds_for_one_call_and_a_bad_one_writes_nothing()
    {
        Data.Set(new SetRequest { Key = B("k"), Value = B("three"), Database = 3 });
        Fails(StatusCode.InvalidArgument, () => Data.Set(new SetRequest { Key = B("k"), Database = uint.MaxValue }));
        Assert.Equal(":0", Execute("DBSIZE"));
        Assert.Equal(B("three"), Data.Get(new GetRequest { Key = B("k"), Database = 3 }).Value);
    }

    [Theory]
    [InlineData("return redis.call('ping')", "+PONG")]
    [InlineData("return {-7, 'text', false, {}, {err='MINE oops'}}", "[:-7 text nil [] -MINE]")]
    [InlineData("redis.setresp(3) return {true, {double=1.5}, {double=-1/0}, {big_number='12'}}", "[#True ,1.5 ,-Infinity (12]")]
    [InlineData("return {{map={a={set={b=true}}}}, {verbatim_string={format='mkd', string='hi'}}}", "[%[a ~[b]] =mkd:hi]")]
    public void Replies_keep_their_type(string script, string expected) => Assert.Equal(expected, Evaluate(script));

    [Fact]
    public void A_reply_too_deep_for_protobuf_is_cut_and_the_rest_is_kept() =>
        Assert.Matches(@"^\[+-ERR\]+ after\]$", Evaluate("local t = {'x', 1} for i = 1, 60 do t = {t} end return {t, 'after'}"));

    [Fact]
    public void Errors_get_a_status_and_keep_their_code()
    {
        Resp.Must("LPUSH", "list", "x");
        RpcException error = Fails(StatusCode.FailedPrecondition, () => Data.Get(new GetRequest { Key = B("list") }));
        Assert.Equal("WRONGTYPE", error.Trailers.GetValue("actorkv-error-code"));
        Fails(StatusCode.InvalidArgument, () => Data.Execute(new ExecuteRequest()));
        Fails(StatusCode.InvalidArgument, () => Execute("NOSUCH"));
        Fails(StatusCode.InvalidArgument, () => Evaluate("return {err=string.rep('\\255', 100000)}"));
        Fails(StatusCode.NotFound, () => Execute("EVALSHA ffffffffffffffffffffffffffffffffffffffff 0"));
        Configure("proto-max-bulk-len", 1 << 20);
        Fails(StatusCode.ResourceExhausted, () => Execute($"SET k {new string('x', 2 << 20)}"));
        Configure("maxmemory", 1);
        Fails(StatusCode.ResourceExhausted, () => Execute("SET k v"));
    }

    [Fact]
    public void Commands_that_change_a_connection_are_refused()
    {
        foreach (string command
            in "SELECT 1;multi;EXEC;WATCH k;SUBSCRIBE c;MONITOR;HELLO 2;AUTH x;RESET;QUIT;CLIENT REPLY OFF".Split(';'))
        {
            Assert.Contains("state of a connection", Fails(StatusCode.InvalidArgument, () => Execute(command)).Status.Detail);
            Fails(StatusCode.InvalidArgument, () => Transact($"SET k v;{command};SET k v"));
        }

        Assert.Equal(":0", Execute("DBSIZE"));
    }

    [Fact]
    public void A_transaction_runs_whole_or_not_at_all()
    {
        Assert.Equal("+OK -WRONGTYPE :2 nil", Transact("SET k 1;LPUSH k x;INCR k;BLPOP none 0"));
        Fails(StatusCode.InvalidArgument, () => Transact("INCR k;GET"));
        foreach (string rules in (string[])["~* +@all -multi", "~* +@all -exec", "~k +@all"])
            Fails(StatusCode.PermissionDenied, () => Transact("INCR k;INCR other", NewUser(rules)));
        Assert.Equal("2", Execute("GET k"));
        Assert.Empty(Data.Transaction(new TransactionRequest()).Replies);
    }

    [Fact]
    public async Task A_blocked_call_is_served_and_a_cancelled_one_takes_no_element()
    {
        var pop = new ExecuteRequest { Command = Line("BLPOP jobs 0") };
        using (Data.ExecuteAsync(pop))
            WaitForBlocked(1);
        WaitForBlocked(0);
        await Fails(
            StatusCode.DeadlineExceeded, Data.ExecuteAsync(pop, deadline: DateTime.UtcNow.AddMilliseconds(200)).ResponseAsync);
        Wait.Until(() => !Resp.Must("CLIENT", "LIST").Text.Contains("lib-name=grpc", StringComparison.Ordinal));

        using var served = Data.ExecuteAsync(pop, deadline: Soon);
        WaitForBlocked(1);
        Resp.Must("RPUSH", "jobs", "first", "second");
        Assert.Equal("[jobs first]", Show((await served).Reply));
        Assert.Equal("[second]", Execute("LRANGE jobs 0 -1"));
    }

    [Fact]
    public void A_synced_write_needs_the_AOF()
    {
        Data.Set(new SetRequest { Key = B("k"), Sync = true });
        Resp.Set("appendonly", "no");
        Fails(StatusCode.FailedPrecondition, () => Data.Delete(new DeleteRequest { Keys = { B("k") }, Sync = true }));
        Resp.Set("appendonly", "yes");
        Assert.Equal(1, Data.Delete(new DeleteRequest { Keys = { B("k") }, Sync = true }, deadline: Soon).Deleted);
        Resp.WaitForJobs();
    }

    [Fact]
    public void Calls_count_in_the_statistics()
    {
        Resp.Must("CONFIG", "RESETSTAT");
        Execute("STRLEN k");
        Assert.StartsWith("calls=1,", Resp.Info("commandstats")["cmdstat_strlen"]);
    }

    private string Evaluate(string script) =>
        Show(Data.Execute(new ExecuteRequest { Command = new() { Args = { B("EVAL"), B(script), B("0") } } }).Reply);
}
