namespace ActorKv.EndToEnd.Tests.Persistence;

public sealed class AofTests : ServerTest
{
    [Fact]
    public void AOF_can_be_switched_on_and_off()
    {
        Running node = Start();
        node.Must("SET", "before", 1);
        Assert.False(File.Exists(Home[Aof]));
        SwitchOn();
        node.Must("SET", "during", 2);
        List<string> logged = node.Data();
        Assert.Equal($"{new FileInfo(Home[Aof]).Length}", node.Persistence("aof_current_size"));

        node.Set("appendonly", "no");
        node.Must("DEL", "before");
        Assert.Equal("0", node.Persistence("aof_enabled"));
        Assert.Equal(logged, DataIn(Aof));

        SwitchOn();
        Assert.Equal(node.Data(), DataIn(Aof));

        void SwitchOn()
        {
            node.Set("appendonly", "yes");
            node.WaitForJobs();
        }
    }

    [Fact]
    public void Messages_in_an_AOF_from_Redis_are_passed_over()
    {
        File.WriteAllBytes(Home[Aof], RespServerExtensions.Encode(["PUBLISH", "news", "old"], ["SET", "key", "value"]));
        Assert.Equal("value", Start(Logging).Must("GET", "key").Text);
    }

    [Fact]
    public void AOF_is_rewritten_when_it_has_grown_unless_the_percentage_is_zero()
    {
        Running node = Start([.. Logging, "--auto-aof-rewrite-min-size", "100kb", "--auto-aof-rewrite-percentage", "0"]);
        string rewrites = node.Persistence("aof_rewrites");
        node.Pipeline(Enumerable.Repeat(new[] { "INCR", "counter" }, 10_000));

        // A key's active expiry shows that the node's clock has ticked.
        node.Must("SET", "tick", "", "PX", 300);
        Wait.Until(() => node.Info("stats")["expired_keys"] == "1");
        Assert.Equal(rewrites, node.Persistence("aof_rewrites"));

        node.Set("auto-aof-rewrite-percentage", 100);
        Wait.Until(() => new FileInfo(Home[Aof]).Length < 10_000);
        Assert.Equal(node.Data(), DataIn(Aof));
    }

    [Fact]
    public void Failed_rewrite_leaves_the_old_AOF_whole_and_in_use()
    {
        Running node = Start(Logging);
        node.Must("SET", "before", 1);
        Directory.CreateDirectory(Home[$"temp-rewriteaof-bg-{node.Process.Id}.aof/obstacle"]);
        node.Must("BGREWRITEAOF");
        Wait.Until(() => node.Persistence("aof_last_bgrewrite_status") == "err");

        node.Must("SET", "after", 2);
        Assert.Equal(node.Data(), DataIn(Aof));
    }

    [Fact]
    public void Random_and_relative_commands_replay_to_what_they_did()
    {
        Running node = Start(Logging);
        node.Must("SADD", "set", Enumerable.Range(0, 50).Select(member => $"m{member}"));
        node.Must("SORT", "set", "BY", "absent:*", "ALPHA", "STORE", "sorted");
        node.Must("SPOP", "set", 20);
        node.Must("SETEX", "lasting", 1000, 1);
        node.Must("INCRBYFLOAT", "lasting", "0.1");
        node.Must("SET", "reborn", 10, "PX", 1);
        Wait.Until(() => node.Must("EXISTS", "reborn").Integer == 0);
        node.Must("INCR", "reborn");

        List<string> expected = node.Data();
        Assert.Equal(expected, DataIn(Aof));
        node.Process.Kill();
        AssertHolds(expected, Start(Logging));
    }

    [Fact]
    public void Info_has_the_persistence_fields_of_Redis()
    {
        string[] progressOfAFork = ["current_fork_perc", "current_save_keys_processed", "current_save_keys_total"];
        var wanted = StartRedis(Logging).Info("persistence").Keys.Except(progressOfAFork);
        Assert.Empty(wanted.Except(Start(Logging).Info("persistence").Keys));
    }
}
