using ActorKv.Node.Aof;
using ActorKv.Node.Monitoring;
using ActorKv.Node.Snapshots;

namespace ActorKv.Node.Tests;

public class RewriteSupervisorTests : NodeKit
{
    [Fact]
    public void AOF_is_rewritten_once_it_is_past_the_least_size_and_has_doubled()
    {
        Start(Logged with { AutoAofRewriteMinSize = 3000 });
        Assert.Equal([0, 1, 1, 2], new[] { ("a", 2000), ("b", 2000), ("a", 3000), ("a", 1500) }.Select(write =>
        {
            Call($"SET {write.Item1} {new string('v', write.Item2)}");
            Pass(0.1);
            WaitForJobs();
            return Status.Rewrites.Started;
        }).ToArray());
    }

    [Fact]
    public void Failed_rewrites_back_off_while_the_old_AOF_takes_writes()
    {
        Start(Logged with { AutoAofRewriteMinSize = 0 });
        for (int failures = 0; failures < 3; failures++)
            Disk.FailNextWrite(IsTemporaryWrite);
        Call("SET a 1");
        Pass(0.1);
        foreach (int delay in new[] { 1, 2, 4 })
        {
            WaitForJobs();
            long started = Status.Rewrites.Started;
            Assert.Equal("+OK", Call("SET a 1"));
            Pass(delay - 0.1);
            Assert.Equal(started, Status.Rewrites.Started);
            Pass(0.1);
            Assert.Equal(started + 1, Status.Rewrites.Started);
        }

        WaitForJobs();
        Assert.Equal((null, 0), (Status.Rewrites.LastError, Status.Rewrites.ConsecutiveFailures));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task Writes_before_during_and_after_a_rewrite_are_each_replayed_once(bool wasOn)
    {
        Start(wasOn ? Logged : Plain);
        Call("INCR a");
        Stall(IsTemporaryWrite);
        Apply(Logged);
        Assert.Equal(wasOn ? JobStart.Started : JobStart.AlreadyRunning, await Node.Persistence.Rewrite());
        WaitForStall();
        Send("INCR a");
        Unstall();
        WaitForJobs();
        Assert.Equal(":3", Call("INCR a"));
        Start(Logged);
        Assert.Equal("$1 3", Call("GET a"));
    }

    [Fact]
    public void Switching_off_syncs_the_AOF_and_stops_writing_to_it()
    {
        Start(Logged);
        Call("SET a earlier");
        Apply(Plain);
        Call("SET a later");
        Wait.Until(() => Status.Aof.State == AofState.Off);
        Assert.DoesNotContain("later", TextOf(AofPath));
        Assert.Contains("earlier", System.Text.Encoding.Latin1.GetString(Disk.PowerCut(0).ReadAllBytes(AofPath)));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Switches_during_the_first_rewrite_end_as_the_last_one_says(bool endsOn)
    {
        Start(Plain);
        Stall(IsTemporaryWrite);
        Apply(Logged);
        WaitForStall();
        Apply(Plain);
        Call("SET a between");
        Apply(endsOn ? Logged : Plain);
        Unstall();
        WaitForJobs();
        Assert.Equal(endsOn ? ["appendonly.aof"] : [], Disk.List("/data"));
        Assert.Equal(endsOn, Status.Aof.State == AofState.Live && TextOf(AofPath).Contains("between"));
    }
}
