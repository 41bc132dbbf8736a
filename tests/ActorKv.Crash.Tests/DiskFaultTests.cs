using ActorKv.Node.Aof;
using ActorKv.Node.Ordering;
using ActorKv.Node.Recovery;
using static ActorKv.Crash.Tests.Harness.SimulatedNode;

namespace ActorKv.Crash.Tests;

public sealed class DiskFaultTests
{
    private static readonly NodeSettings Always = Simulation.Defaults with { AppendFsync = SyncPolicy.Always };

    private static readonly Dictionary<string, Action<Life>> Jobs = new()
    {
        ["save"] = Operator.Save,
        ["bgsave"] = Operator.BackgroundSave,
        ["rewrite"] = Operator.Rewrite,
        ["switch"] = life => Array.ForEach<Action<Life>>([Operator.SwitchAofOff, Operator.SwitchAofOn], step => step(life)),
    };

    private readonly Simulation _simulation = new(seed: 2) { Outcomes = 1, FollowUps = 0 };

    public static TheoryData<string> JobNames => [.. Jobs.Keys];

    [Theory]
    [InlineData("Always")]
    [InlineData("EverySecond")]
    [InlineData("No")]
    public void Full_disk_refuses_writes_serves_reads_and_heals(string policy)
    {
        using Life life = Start(Simulation.Defaults with { AppendFsync = Enum.Parse<SyncPolicy>(policy) });
        life.Disk.Capacity = life.Disk.UsedBytes + 20;

        Assert.True(life.Send(Unit.Of("SET", "caught", "in flight")).IsNotDurable);
        life.Ticks(2);
        Assert.True(life.Send(Unit.Of("SET", "key", "refused")).IsRefused);
        Assert.Equal("value", life.Call("GET", "key").Text);
        Assert.True(life.Call("SAVE").IsError);
        Assert.Equal(0, life.Call("WAITAOF", 0, 0, 0).Items![0].Integer);
        life.Heal();
        life.WaitForAof();
        life.End();
    }

    [Fact]
    public void Refused_script_that_meets_an_expired_key_is_not_said_to_have_been_applied()
    {
        using Life life = Start(Always);
        life.Node.Node.Expiry.IsOn = false;
        life.Send(Unit.Of("SET", "brief", "1", "PX", 50));
        life.Ticks(2);
        life.Disk.Capacity = life.Disk.UsedBytes;
        life.Send(Unit.Of("SET", "caught", "in flight"));

        Assert.True(life.Send(Unit.Of("EVAL", "return {redis.pcall('incr', 'n'), redis.call('get', 'brief')}", 0)).IsRefused);
    }

    [Fact]
    public void AOF_that_fails_under_a_transaction_does_not_stop_its_script_halfway()
    {
        using Life life = Start(Always);
        life.Node.Node.Sequencer.SuspendDispatch();
        var unit = new Unit(["SET", "first", "1"], ["EVAL", "return redis.call('set', 'second', '2')", "0"]);
        Action receive = life.Begin(0, unit).Receive;
        ((AofStatus)life.Node.Status.Aof).Error = "No space left on device";
        life.Node.Node.Sequencer.ResumeDispatch();
        receive();

        Assert.True(unit.IsNotDurable);
        Assert.Equal(["1", "2"], life.Call("MGET", "first", "second").Texts);
    }

    [Theory]
    [MemberData(nameof(JobNames))]
    public void Disk_that_fills_during_a_job_loses_nothing_and_leaks_nothing(string job)
    {
        foreach (int room in new[] { 0, 100, 400, 1500 })
        {
            using Life life = Start(Always, new Simulation(room) { Sampling = 8, Outcomes = 1, FollowUps = 0 });
            life.Disk.Capacity = life.Disk.UsedBytes + room;
            Jobs[job](life);
            HealAndEnd(life);
        }
    }

    [Theory]
    [MemberData(nameof(JobNames))]
    public void Error_at_any_operation_of_a_job_loses_nothing_and_leaks_nothing(string job)
    {
        for (int operation = 1; ; operation++)
        {
            using Life life = Start(Always, new Simulation(seed: 3) { Sampling = 16, Outcomes = 1, FollowUps = 0 });
            life.Recorder.FailIn(operation);
            Jobs[job](life);
            if (!life.Recorder.HasFailed)
                break;
            HealAndEnd(life);
        }
    }

    [Fact]
    public void Failed_sync_refuses_writes_until_a_rewrite_succeeds()
    {
        using Life life = Start(Always);
        life.Recorder.FailIn(2);
        Assert.True(life.Send(Unit.Of("SET", "dropped", new string('d', 2000))).IsNotDurable);

        life.Disk.Capacity = life.Disk.UsedBytes;
        life.TickUntil(() => life.Node.Status.Rewrites.ConsecutiveFailures > 1, "rewrites to fail");
        Assert.True(life.Send(Unit.Of("SET", "key", "refused")).IsRefused);
        Assert.Equal(0, life.Call("WAITAOF", 0, 0, 0).Items![0].Integer);
        Assert.False(life.Shutdown(save: false));
        HealAndEnd(life);
    }

    [Fact]
    public void Failed_sync_is_not_trusted_after_a_restart()
    {
        using Life life = Start(Always);
        life.Recorder.FailIn(2);
        life.Send(Unit.Of("SET", "dropped", new string('d', 2000)));
        life.Node.Await(() => life.Disk.FileExists(MarkerPath), "the marker");

        HealAndEnd(_simulation.Start(Always, life.End()[^1].After(null)));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Error_at_any_operation_of_start_up_is_not_trusted_by_the_next_start(bool isTorn)
    {
        using Life life = Start(Simulation.Defaults with { AppendFsync = SyncPolicy.No });
        life.Send(Unit.Of("SET", "unsynced", new string('u', 2000)));
        Moment killed = life.End()[^1].After(null);
        using (var aof = killed.Disk.OpenWrite(AofPath))
            aof.Write(aof.Length, isTorn ? "#AKV1 W"u8 : []);

        for (int operation = 1; ; operation++)
        {
            var recorder = new Recorder(killed with { Disk = killed.Disk.Fork() });
            recorder.FailIn(operation);
            Exception? error = Record.Exception(() => new SimulatedNode(recorder.Now.Disk, Always, killed.Time).Dispose());
            if (!recorder.HasFailed)
                break;
            Assert.IsType<StartUpException>(error);
            HealAndEnd(_simulation.Start(Always, recorder.Now));
        }
    }

    [Fact]
    public void Torn_end_on_a_full_disk_waits_for_room_while_reads_are_served()
    {
        using Life life = Start(Always);
        Moment torn = life.End()[^1].After(0);
        byte[] end = [.. "#AKV1 W torn"u8, .. new byte[2000]];
        torn.Disk.WriteAllBytes(AofPath, [.. torn.Disk.ReadAllBytes(AofPath), .. end]);
        torn.Disk.Capacity = torn.Disk.UsedBytes;

        using var next = new Life(_simulation, torn, Always) { MayFail = true };
        next.Ticks(5);
        Assert.Equal("value", next.Call("GET", "key").Text);
        Assert.True(next.Send(Unit.Of("SET", "key", "refused")).IsRefused);
        next.Call("BGREWRITEAOF");
        next.Node.AwaitJobs();
        Assert.Equal(end, next.Disk.ReadAllBytes(AofPath)[^end.Length..]);

        next.Heal();
        Assert.Equal(end, next.Disk.ReadAllBytes($"/data/{next.Disk.List("/data").Single(name => name.Contains(".torn-"))}"));
        HealAndEnd(next);
    }

    [Fact]
    public void AOF_that_must_be_rewritten_on_a_full_disk_waits_for_room_while_reads_are_served()
    {
        using Life life = Start(Always);
        Moment killed = life.End()[^1].After(null);
        killed.Disk.WriteAllBytes(MarkerPath, []);
        killed.Disk.Capacity = killed.Disk.UsedBytes;

        using var next = new Life(_simulation, killed, Always) { MayFail = true };
        Assert.Equal("value", next.Call("GET", "key").Text);
        Assert.True(next.Send(Unit.Of("SET", "key", "refused")).IsRefused);
        next.Heal();
        Assert.Equal(["appendonly.aof"], next.Disk.List("/data"));
        HealAndEnd(next);
    }

    [Fact]
    public void Rewrite_mends_an_AOF_that_takes_no_more_writes()
    {
        using Life life = Start(Always);
        for (int faults = 0; faults < 10; faults++)
            life.Disk.FailNextWrite(operation => operation.Path == AofPath);
        Assert.True(life.Send(Unit.Of("SET", "caught", "in flight")).IsNotDurable);

        life.Call("BGREWRITEAOF");
        life.Node.AwaitJobs();
        Assert.Equal("in flight", life.Call("GET", "caught").Text);
        Assert.Equal(1, life.Call("WAITAOF", 1, 0, 0).Items![0].Integer);
        life.End();
    }

    [Theory]
    [InlineData("Always", 1)]
    [InlineData("Always", 20_000)]
    [InlineData("EverySecond", 1)]
    public void Stalled_sync_makes_writers_wait_with_one_batch_each(string policy, int firstBytes)
    {
        using Life life = Start(Simulation.Defaults with { AppendFsync = Enum.Parse<SyncPolicy>(policy) });
        using Stall stall = life.Recorder.StallAt(operation => operation.Kind == DiskOperationKind.Sync);
        var first = life.Begin(0, Unit.Of("SET", "first", new string('x', firstBytes)));
        life.Node.Await(() => first.Client.HasAnswer || stall.IsMet, "the first write");
        life.Recorder.Change(now => now with { Time = now.Time.AddSeconds(1) });
        life.Node.Clock.Advance(TimeSpan.FromSeconds(1));
        life.Node.Await(() => stall.IsMet, "the sync");

        var flood = new Client(life.Node);
        long size = life.Node.Status.Aof.Size;
        flood.Send(Enumerable.Repeat<string[]>(["SET", "key", "value"], 20_000));

        // Under always the journal syncs a small group itself, and writes nothing meanwhile.
        bool goesOnWriting = policy != "Always" || firstBytes > 1;
        life.Node.Await(() => goesOnWriting ? life.Node.Status.Aof.Size > size + 1000 : life.Node.Node.Shards.Changes > 2, "the first batch");
        Assert.Equal("PONG", life.Call("PING").Text);
        Assert.False(flood.HasAnswer);
        Assert.InRange(life.Node.Status.Aof.Size - size, 0, 50_000);

        stall.Dispose();
        first.Receive();
        Assert.Equal(20_000, flood.Receive().Count(reply => reply.Text == "OK"));
    }

    private static void HealAndEnd(Life life)
    {
        life.Heal();
        life.WaitForAof();
        life.Node.Await(() => life.Disk.OpenFiles == 1, "all files but the AOF to be closed");
        Assert.DoesNotContain(life.Disk.List("/data"), name => name.EndsWith("sync-failed", StringComparison.Ordinal));
        Assert.All(life.Node.Node.Environment.Directory.Leftovers, name => Assert.Empty(life.Disk.ReadAllBytes($"/data/{name}")));
        life.End();
    }

    private Life Start(NodeSettings settings, Simulation? simulation = null)
    {
        Life life = (simulation ?? _simulation).Start(settings);
        life.Send(Unit.Of("SET", "key", "value"));
        life.MayFail = true;
        return life;
    }
}
