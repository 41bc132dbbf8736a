using System.Text.RegularExpressions;
using ActorKv.Node.Ordering;

namespace ActorKv.Node.Tests;

public class JournalActorTests : NodeKit
{
    private static readonly NodeSettings Always = Logged with { AppendFsync = SyncPolicy.Always };

    private int Syncs => Operations.Count(IsAofSync);

    private int Marks => Regex.Count(TextOf(AofPath), "#AKV1 M");

    [Fact]
    public void Batches_that_finish_early_wait_for_their_turn_and_share_one_write()
    {
        Start(Logged);
        Akka.Actor.IActorRef journal = Node.Sequencer.Journal;
        Node.Sequencer.Journal = TestActor;
        Client[] clients = [Send($"SET {KeyOn(0)} first"), Send($"SET {KeyOn(1)} second"), Send($"SET {KeyOn(0)} third")];
        Batch[] batches = [.. ReceiveN(3).Cast<Batch>().OrderBy(batch => batch.Number)];
        Node.Sequencer.Journal = journal;

        journal.Tell(batches[2], TestActor);
        journal.Tell(batches[1], TestActor);
        Quiesce();
        Assert.Empty(Operations);
        Assert.DoesNotContain(clients, client => client.IsAnswered());

        journal.Tell(batches[0], TestActor);
        Assert.All(clients, client => Assert.Equal("+OK", client.Replies()));
        Assert.Matches("(?s)first.*second.*third", TextOf(AofPath));
        Assert.True(IsAofWrite(Assert.Single(Operations)));
    }

    [Theory]
    [InlineData(nameof(SyncPolicy.No))]
    [InlineData(nameof(SyncPolicy.EverySecond))]
    public void Reply_waits_for_the_write_but_not_for_a_sync(string policy)
    {
        Start(Logged with { AppendFsync = Enum.Parse<SyncPolicy>(policy) });
        Stall(IsAofWrite);
        Client writer = Send("SET a 1");
        WaitForStall();
        Assert.False(writer.IsAnswered());
        Unstall();
        Assert.Equal(("+OK", 0), (writer.Replies(), Syncs));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(20_000)]
    public void Under_always_no_one_sees_a_write_before_its_sync_and_waiting_writers_share_the_next(int padding)
    {
        Start(Always);
        Stall(IsAofSync);
        Client writer = Send($"MSET a 1 padding {new string('x', padding)}");
        WaitForStall();
        Client[] clients = [writer, Send("GET a"), Send("INCR a"), Send("INCR a")];

        // The journal syncs a small group itself, and can't be asked meanwhile.
        Wait.Until(() => Node.Shards.Changes == 4);
        if (padding > 1)
            Quiesce();
        Assert.DoesNotContain(clients, client => client.IsAnswered());

        Unstall();
        Assert.Equal(["+OK", "$1 1", ":2", ":3"], clients.Select(client => client.Replies()));
        Assert.Equal(("$1 3", 2), (Call("GET a"), Syncs));
    }

    [Fact]
    public void Under_everysec_each_write_is_synced_within_half_a_second_and_under_no_never()
    {
        Start(Logged);
        for (int round = 1; round <= 3; round++)
        {
            Call("INCR a");
            Pass(0.5);
            Wait.Until(() => !Status.Aof.IsSyncing);
            Assert.Equal(round, Syncs);
        }

        Apply(Logged with { AppendFsync = SyncPolicy.No });
        Call("INCR a");
        Pass(2);
        Assert.Equal((false, 3), (Status.Aof.IsSyncing, Syncs));
    }

    [Fact]
    public void Under_everysec_writers_wait_once_a_second_is_at_risk_and_readers_do_not()
    {
        Start(Logged);
        Stall(IsAofSync);
        Call("INCR a");
        Pass(0.9);
        Assert.Equal(":2", Call("INCR a"));

        Pass(0.1);
        Client writer = Send("INCR a");
        Assert.Equal("$-1", Call("GET b"));
        Quiesce();
        Assert.Equal((false, 1), (writer.IsAnswered(), Status.Aof.DelayedSyncs));
        Unstall();
        Assert.Equal(":3", writer.Replies());
    }

    [Fact]
    public async Task No_appendfsync_on_rewrite_puts_syncs_off_until_the_job_ends()
    {
        Start(Always with { NoAppendFsyncOnRewrite = true });
        Stall(IsTemporaryWrite);
        await Node.Persistence.BackgroundSave(orSchedule: false);
        Assert.Equal("+OK", Call("SET a 1"));
        Pass(1);
        Assert.Equal(0, Syncs);

        Unstall();
        WaitForJobs();
        Pass(0.1);
        Wait.Until(() => Syncs == 1);
    }

    [Fact]
    public void One_mark_follows_a_sync_and_then_an_idle_AOF_is_left_alone()
    {
        Start(Always);
        Call("SET a 1");
        Assert.Equal(0, Marks);
        Pass(2);
        Assert.Equal((1, 2, 1), (Marks, Operations.Count(IsAofWrite), Syncs));
    }

    [Fact]
    public void Writes_that_a_kill_left_unmarked_get_a_mark_after_the_restart_and_only_once()
    {
        Start(Logged);
        Call("SET a 1");
        for (int restart = 0; restart < 2; restart++)
        {
            Start(Logged);
            Pass(0.2);
            Assert.Equal(1, Marks);
        }
    }

    [Fact]
    public async Task Clean_stop_leaves_a_synced_mark_on_disk()
    {
        Start(Logged with { AppendFsync = SyncPolicy.No });
        Call("SET a 1");
        Assert.Null(await Node.Shutdown.Prepare(new(Save: false, Force: false)));
        Assert.Matches(@"\n#AKV1 M \w+ 2 1 .*\n$", System.Text.Encoding.Latin1.GetString(Disk.PowerCut(0).ReadAllBytes(AofPath)));
    }

    [Fact]
    public void Full_disk_refuses_writes_serves_reads_and_recovers_by_itself()
    {
        Start(Logged);
        Disk.Capacity = Disk.UsedBytes + 10;
        Assert.StartsWith("-MISCONF This write is not durable", Call("SET a 1"));
        Assert.StartsWith("-MISCONF Errors writing", Call("SET a 2"));
        Assert.Equal("$1 1", Call("GET a"));

        Disk.Capacity = long.MaxValue;
        Pass(0.1);
        Assert.Equal(":2", Call("INCR a"));
        Start(Logged);
        Assert.Equal("$1 2", Call("GET a"));
    }

    [Fact]
    public void Batch_whose_effects_and_frames_fill_several_buffers_survives_a_failed_write_and_a_restart()
    {
        Start(Logged);
        Call($"SETRANGE source {(9 << 20) - 1} x");
        Disk.FailNextWrite(IsAofWrite);
        Call([.. Enumerable.Range(0, 5).Select(at => $"EVAL redis.call('set','copy{at}',redis.call('get','source')..{at}) 0")]);
        Pass(0.1);
        Call("SET after 1");

        Start(Logged);
        Assert.Equal("$2 x0 $2 x2 $2 x4 $1 1", Call("GETRANGE copy0 -2 -1", "GETRANGE copy2 -2 -1", "GETRANGE copy4 -2 -1", "GET after"));
    }

    [Fact]
    public void Failed_sync_gives_no_ok_and_writes_resume_only_on_a_new_file()
    {
        Start(Always);
        Disk.FailNextSync(IsAofSync);
        Assert.StartsWith("-MISCONF This write is not durable", Call("SET a 1"));
        Assert.StartsWith("-MISCONF Errors writing", Call("SET a 2"));
        Pass(0.1);
        WaitForJobs();
        Assert.Equal((1, 1, ":2"), (Syncs, Status.Rewrites.Started, Call("INCR a")));
    }
}
