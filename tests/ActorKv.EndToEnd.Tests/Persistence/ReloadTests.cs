namespace ActorKv.EndToEnd.Tests.Persistence;

public sealed class ReloadTests : ServerTest
{
    private static readonly string[] Debugging = [.. Logging, "--enable-debug-command", "local", "--shards", "3"];

    [Fact]
    public void Debug_is_refused_by_default() =>
        Assert.StartsWith("ERR DEBUG command not allowed", Start().Call("DEBUG", "RELOAD").Text);

    [Fact]
    public async Task Reloads_among_writes_and_rewrites_lose_and_repeat_nothing()
    {
        Running node = Start(Debugging);
        node.AddBallast(2000);
        using var done = new CancellationTokenSource();
        Task<long> writing = Task.Run(() =>
        {
            using RespConnection writer = node.Process.Connect();
            long count = 0;
            while (!done.IsCancellationRequested)
                Assert.Equal(++count, writer.Pipeline([["INCR", "n"], ["BGREWRITEAOF"]])[0].Integer);
            return count;
        });
        Wait.Until(() => node.Must("EXISTS", "n").Integer == 1);
        for (int i = 0; i < 6; i++)
            node.Must("DEBUG", i % 2 == 0 ? "RELOAD" : "LOADAOF");
        await done.CancelAsync();

        Assert.Equal(await writing, node.Must("GET", "n").Integer);
        Assert.Equal(2001, node.Must("DBSIZE").Integer);
        List<string> data = node.Data();
        node.Process.Kill();
        AssertHolds(data, Start(Debugging));
    }

    [Fact]
    public void A_key_that_expired_before_a_reload_stays_gone_in_the_AOF()
    {
        Running node = Start(Debugging);
        node.Must("DEBUG", "SET-ACTIVE-EXPIRE", 0);
        node.Pipeline(
            [["RPUSH", "list", "old"], ["PEXPIRE", "list", "1"], ["DEBUG", "SLEEP", "0.01"], ["DEBUG", "RELOAD"],
            [
                "RPUSH", "list", "new",
            ]]);
        node.Must("DEBUG", "LOADAOF");
        Assert.Equal(["new"], node.Must("LRANGE", "list", 0, -1).Texts);
    }

    [Fact]
    public void A_load_that_fails_ends_the_node_without_a_save()
    {
        Running node = Start(Debugging);
        node.Must("SET", "key", "value");
        using (var aof = new FileStream(Home[Aof], FileMode.Open, FileAccess.Write, FileShare.ReadWrite))
            aof.Write("damage"u8);
        node.Connection.Send("DEBUG", "LOADAOF");
        Assert.Equal(1, node.Process.WaitForExit());
        Assert.False(File.Exists(Home[Dump]));
    }
}
