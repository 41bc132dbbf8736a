using ActorKv.Node.Aof;
using ActorKv.Testing.Disk;
using static ActorKv.Node.Aof.JournalState;

namespace ActorKv.Node.Tests;

/// <summary>Every transition of the journal. A rewrite that stalls on its temporary file holds it in a state.</summary>
public class JournalStateTests : NodeKit
{
    [Fact]
    public void Off_goes_through_building_to_live_with_the_writes_of_both()
    {
        Start(Plain);
        Call("INCR a");
        StartBuilding();
        Assert.Equal((":2", AofState.Off), (Call("INCR a"), Status.Aof.State));
        Unstall();
        Reach(Live);

        Start(Logged);
        Assert.Equal((Live, "$1 2"), (Status.Aof.Journal, Call("GET a")));
    }

    [Fact]
    public void Building_goes_off_when_its_rewrite_fails_and_writes_go_on()
    {
        Start(Plain);
        Disk.FailNextWrite(IsTemporaryWrite);
        StartBuilding();
        Unstall();
        Reach(Off);
        Assert.Equal("+OK", Call("SET a 1"));
    }

    [Theory]
    [InlineData(nameof(Building))]
    [InlineData(nameof(Live))]
    [InlineData(nameof(Distrusted))]
    [InlineData(nameof(Rebuilding))]
    public void Any_state_goes_off_with_the_setting_and_takes_writes_again(string state)
    {
        StartIn(Enum.Parse<JournalState>(state));
        Apply(Plain);
        Reach(Off);
        Assert.Equal(("+OK", null), (Call("SET a 1"), Status.Aof.Error));

        Unstall();
        WaitForJobs();
        Assert.Equal(Off, Status.Aof.Journal);
    }

    [Fact]
    public async Task Live_stays_live_through_a_failed_write_and_through_a_rewrite()
    {
        Start(Logged);
        Disk.FailNextWrite(IsAofWrite);
        Assert.StartsWith("-MISCONF", Call("SET a 1"));
        Assert.Equal(Live, Status.Aof.Journal);
        Pass(0.1);

        await Node.Persistence.Rewrite();
        WaitForJobs();
        Assert.Equal((Live, null, "+OK"), (Status.Aof.Journal, Status.Rewrites.LastError, Call("SET a 2")));
    }

    [Fact]
    public void Distrusted_refuses_writes_until_rebuilding_has_made_it_live()
    {
        StartIn(Rebuilding);
        Assert.Equal(AofState.Distrusted, Status.Aof.State);
        Assert.StartsWith("-MISCONF", Call("SET a 2"));
        Unstall();
        Reach(Live);
        WaitForJobs();
        Assert.Equal("+OK", Call("SET a 2"));
    }

    [Fact]
    public void Rebuilding_is_distrusted_again_when_its_rewrite_fails()
    {
        StartIn(Rebuilding);
        Disk.FailNextWrite(IsTemporaryWrite);
        Unstall();
        Reach(Distrusted);
        Assert.StartsWith("-MISCONF", Call("SET a 2"));
    }

    [Theory]
    [InlineData(nameof(Off), nameof(Off))]
    [InlineData(nameof(Building), nameof(Distrusted))]
    [InlineData(nameof(Live), nameof(Distrusted))]
    [InlineData(nameof(Rebuilding), nameof(Distrusted))]
    public void Full_sync_makes_any_file_distrusted(string before, string after)
    {
        StartIn(Enum.Parse<JournalState>(before));
        Node.Sequencer.SendToJournal(new JournalActor.Supersede());
        Quiesce();
        Assert.Equal(after, $"{Status.Aof.Journal}");
    }

    [Fact]
    public async Task Live_is_distrusted_when_its_file_is_deleted()
    {
        Start(Logged);
        Disk.Delete(AofPath);
        Assert.False(await Node.Persistence.SyncAof());
        Assert.Equal(Distrusted, Status.Aof.Journal);
    }

    [Fact]
    public void Off_is_distrusted_when_start_up_can_not_carry_the_AOF_on()
    {
        Start(Plain);
        Node.Sequencer.SendToJournal(new JournalActor.Replace("it is read-only"));
        Reach(Distrusted);
        Assert.EndsWith("it is read-only", Call("SET a 1"));
    }

    private bool IsRewriteWrite(DiskOperation operation) =>
        IsTemporaryWrite(operation) && operation.Path == Node.Environment.Directory.TemporaryAof;

    private void Reach(JournalState state) => Wait.Until(() => Status.Aof.Journal == state);

    private void StartBuilding()
    {
        Stall(IsRewriteWrite);
        Apply(Logged);
        WaitForStall();
        Reach(Building);
    }

    private void StartIn(JournalState state)
    {
        Start(state is Off or Building ? Plain : Logged with { AppendFsync = SyncPolicy.Always });
        if (state is Building)
            StartBuilding();
        if (state is Distrusted or Rebuilding)
        {
            Disk.FailNextSync(IsAofSync);
            Call("SET a 1");
        }

        if (state is Rebuilding)
        {
            Stall(IsRewriteWrite);
            Pass(0.1);
            WaitForStall();
        }

        Reach(state);
    }
}
