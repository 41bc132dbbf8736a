using ActorKv.Node.Aof;
using ActorKv.Node.Snapshots;
using ActorKv.Storage.Files;
using ActorKv.Testing.Disk;

namespace ActorKv.Node.Tests;

/// <summary>
/// The transitions of the snapshot actors that no rule or failure brings about: requests in each state, and retiring.
/// </summary>
public class SnapshotStateTests : NodeKit
{
    private Persistence Persistence => Node.Persistence;

    [Fact]
    public async Task Cancelled_background_save_leaves_no_file_and_is_no_failure()
    {
        Start(Plain);
        await StallIn(() => Persistence.BackgroundSave(orSchedule: false));
        Task cancel = Persistence.EndBackgroundSave();
        Quiesce();
        Assert.False(cancel.IsCompleted);

        Unstall();
        await cancel;
        Assert.Empty(Disk.List("/data"));
        Assert.True(Status.Saves is { StartedAt: null, LastError: null, Failures: 0 });
    }

    [Fact]
    public async Task Idle_coordinator_forgets_a_scheduled_save_that_is_cancelled()
    {
        Start(Logged);
        await StallIn(Persistence.Rewrite);
        Assert.Equal(JobStart.Scheduled, await Persistence.BackgroundSave(orSchedule: true));
        await Persistence.EndBackgroundSave();
        Unstall();
        WaitForJobs();
        Assert.Equal(0, Status.Saves.Started);
    }

    [Fact]
    public async Task Foreground_save_is_not_cancelled_and_a_second_one_runs_after_it()
    {
        Start(Plain);
        Stall(IsTemporaryWrite);
        Task<string> first = Persistence.Save(preempts: false);
        WaitForStall();
        Task cancel = Persistence.EndBackgroundSave();
        Task<string> second = Persistence.Save(preempts: true);
        Assert.Equal(JobStart.AlreadyRunning, await Persistence.BackgroundSave(orSchedule: true));

        Unstall();
        await cancel;
        Assert.Equal((null, null, 2), (await first, await second, Status.Saves.Started));
    }

    [Fact]
    public async Task Changes_that_a_load_made_need_no_save()
    {
        Start(Logged);
        Call("MSET a 1 b 2");
        Start(Logged);
        Call("SET c 3");
        Assert.Null(await Node.NewReloader(() => Table).FromAof());
        Assert.Equal(1, Node.Shards.Changes - Status.Saves.ChangesAtLastSave);
    }

    [Fact]
    public async Task Rewrite_waits_for_the_slot_and_the_goal_is_built_only_once_it_has_ended()
    {
        Start(Plain);
        await StallIn(() => Persistence.BackgroundSave(orSchedule: false));
        Apply(Logged);
        Assert.Equal(JobStart.Scheduled, await Persistence.Rewrite());
        Assert.True(Status.Rewrites is { Goal: AofGoal.ToBuild, StartedAt: null });

        Task<string> finished = Persistence.FinishNeededRewrite();
        Unstall();
        Assert.Equal((null, AofGoal.Built), (await finished, Status.Rewrites.Goal));
        Apply(Plain);
        Assert.Equal(AofGoal.Off, Status.Rewrites.Goal);
    }

    [Fact]
    public async Task Wait_for_a_needed_rewrite_ends_when_the_AOF_is_switched_off_before_it_starts()
    {
        Start(Plain);
        await StallIn(() => Persistence.BackgroundSave(orSchedule: false));
        Apply(Logged);
        Task<string> finished = Persistence.FinishNeededRewrite();
        Apply(Plain);
        Quiesce();
        Assert.Null(await finished.WaitAsync(Wait.Limit));
    }

    [Fact]
    public void Write_after_a_switch_that_nobody_waited_for_does_not_reach_the_AOF()
    {
        Start(Logged);
        for (int round = 0; round < 20; round++)
        {
            Node.Settings.Apply(Plain);
            Call($"SET a round-{round}");
            Assert.DoesNotContain($"round-{round}", TextOf(AofPath));
            Apply(Logged);
            WaitForJobs();
        }
    }

    [Fact]
    public async Task Load_that_ends_after_the_node_has_stopped_waits_for_no_actor()
    {
        Start(Plain);
        await Node.Stop();
        Assert.True(Persistence.NoteLoaded(1).IsCompleted);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task Shutdown_finishes_a_rewrite_only_if_the_data_depends_on_it(bool isNeeded)
    {
        Start(isNeeded ? Plain : Logged);
        Stall(IsTemporaryWrite);
        Apply(Logged);
        await Persistence.Rewrite();
        WaitForStall();
        Task<string> finished = Persistence.FinishNeededRewrite();
        Quiesce();
        Unstall();
        Assert.Equal(
            (null, isNeeded, AofState.Live), (await finished, Status.Rewrites.LastSuccess is not null, Status.Aof.State));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task Rewrite_that_is_cancelled_while_the_journal_switches_files_runs_to_its_end(bool retires)
    {
        Start(Logged);
        Call("INCR a");
        Stall(operation => operation.Kind == DiskOperationKind.Rename);
        await Persistence.Rewrite();
        WaitForStall();
        Task ended = retires ? Persistence.Retire(Wait.Limit) : Persistence.FinishNeededRewrite();
        SnapshotJob job = Node.Sequencer.LatestJob;
        Wait.Until(() => job.IsCancelled);

        Unstall();
        await ended;
        Assert.Equal((true, ":2"), (job.Succeeded, Call("INCR a")));
        Start(Logged);
        Assert.Equal("$1 2", Call("GET a"));
    }

    [Fact]
    public async Task Backups_take_turns_and_a_cancelled_one_gives_its_turn_up_whether_it_runs_or_waits()
    {
        Start(Plain);
        using var giveUp = new CancellationTokenSource();
        Stall(IsTemporaryWrite);
        Task<IFile>[] cancelled = [Persistence.Backup(giveUp.Token), Persistence.Backup(giveUp.Token)];
        Task<IFile> last = Persistence.Backup(CancellationToken.None);
        WaitForStall();
        await giveUp.CancelAsync();
        foreach (Task<IFile> backup in cancelled)
            await Assert.ThrowsAnyAsync<OperationCanceledException>(() => backup);

        Unstall();
        using IFile file = await last;
        Assert.True(file.Length > 0);
        Assert.Equal(2, Operations.Count(operation => operation.Kind == DiskOperationKind.Create));
    }

    [Fact]
    public async Task Failed_backup_tells_its_caller_and_changes_nothing()
    {
        Start(Plain with { SaveRules = [new(100, 1)] });
        Disk.FailNextWrite(IsTemporaryWrite);
        await Assert.ThrowsAsync<IOException>(() => Persistence.Backup(CancellationToken.None));
        Assert.Equal(("+OK", 0), (Call("SET a 1"), Status.Saves.Failures));
    }

    [Theory]
    [InlineData("save")]
    [InlineData("rewrite")]
    [InlineData("backup")]
    public async Task Retiring_actor_stops_only_when_its_writer_has_tidied_up(string job)
    {
        Start(Plain);
        Stall(IsTemporaryWrite);
        _ = job switch
        {
            "save" => Persistence.BackgroundSave(orSchedule: false),
            "rewrite" => Persistence.Rewrite(),
            _ => (Task)Persistence.Backup(CancellationToken.None),
        };
        WaitForStall();
        Task retired = Persistence.Retire(Wait.Limit);
        Wait.Until(() => Node.Sequencer.LatestJob.IsCancelled);
        Assert.False(retired.IsCompleted);

        Unstall();
        await retired;
        Assert.Equal((0, 0), (Disk.List("/data").Count, Disk.OpenFiles));
    }

    private async Task StallIn(Func<Task<JobStart>> start)
    {
        Stall(IsTemporaryWrite);
        Assert.Equal(JobStart.Started, await start());
        WaitForStall();
    }
}
