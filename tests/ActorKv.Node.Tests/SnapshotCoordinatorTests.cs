using ActorKv.Node.Snapshots;

namespace ActorKv.Node.Tests;

public class SnapshotCoordinatorTests : NodeKit
{
    [Fact]
    public void Rule_needs_both_its_time_and_its_changes_since_the_last_save()
    {
        Start(Plain with { SaveRules = [new(1, 2)] });
        Call("MSET a 1 b 2");
        Pass(0.9);
        Assert.Equal(0, Status.Saves.Started);
        Pass(0.1);
        WaitForJobs();
        Assert.True(Disk.FileExists(SnapshotPath));

        Call("SET a 2");
        Pass(2);
        Assert.Equal(1, Status.Saves.Started);
        Call("SET a 3");
        Pass(0.1);
        Assert.Equal(2, Status.Saves.Started);
    }

    [Fact]
    public async Task Write_during_a_background_save_is_not_in_it_and_counts_towards_the_next()
    {
        Start(Plain);
        Call("SET a earlier");
        Stall(IsTemporaryWrite);
        Assert.Equal(JobStart.Started, await Node.Persistence.BackgroundSave(orSchedule: false));
        Assert.Equal(JobStart.AlreadyRunning, await Node.Persistence.BackgroundSave(orSchedule: false));
        Assert.Equal("Background save already in progress", await Node.Persistence.Save(preempts: false));
        Call("SET a later");
        Unstall();
        WaitForJobs();
        Assert.Contains("earlier", TextOf(SnapshotPath));
        Assert.Equal(1, Node.Shards.Changes - Status.Saves.ChangesAtLastSave);
    }

    [Fact]
    public async Task Save_that_preempts_ends_a_background_save_and_holds_the_later_data()
    {
        Start(Plain);
        Stall(IsTemporaryWrite);
        await Node.Persistence.BackgroundSave(orSchedule: false);
        Call("SET a later");
        Task<string> save = Node.Persistence.Save(preempts: true);
        Quiesce();
        Unstall();
        Assert.Null(await save);
        Assert.Contains("later", TextOf(SnapshotPath));
        Assert.Equal(["dump.rdb"], Disk.List("/data"));
    }

    [Fact]
    public async Task Clients_wait_for_a_foreground_save_and_go_on_even_if_it_fails()
    {
        Start(Plain);
        Stall(IsTemporaryWrite);
        Disk.FailNextWrite(IsTemporaryWrite);
        Task<string> save = Node.Persistence.Save(preempts: false);
        WaitForStall();
        Client client = Send("SET a 1");
        Quiesce();
        Assert.False(client.IsAnswered());
        Unstall();
        Assert.Contains("Input/output error", await save);
        Assert.Equal("+OK", client.Replies());
    }

    [Fact]
    public async Task Save_scheduled_during_a_rewrite_starts_when_that_ends()
    {
        Start(Logged);
        Stall(IsTemporaryWrite);
        await Node.Persistence.Rewrite();
        Assert.Equal(JobStart.Busy, await Node.Persistence.BackgroundSave(orSchedule: false));
        Assert.Equal(JobStart.Scheduled, await Node.Persistence.BackgroundSave(orSchedule: true));
        Unstall();
        WaitForJobs();
        Assert.True(Disk.FileExists(SnapshotPath));
    }

    [Fact]
    public void Failed_save_keeps_the_old_file_stops_writes_and_is_tried_again_after_five_seconds()
    {
        Start(Plain with { SaveRules = [new(0, 1)] });
        SetAndSave("old");
        Disk.FailNextWrite(IsTemporaryWrite);
        SetAndSave("new");
        Assert.Contains("old", TextOf(SnapshotPath));
        Assert.Equal(["dump.rdb"], Disk.List("/data"));
        Assert.StartsWith("-MISCONF", Call("SET b 1"));

        Pass(4.9);
        Assert.Equal(2, Status.Saves.Started);
        Pass(0.1);
        WaitForJobs();
        Assert.Contains("new", TextOf(SnapshotPath));
        Assert.Equal("+OK", Call("SET b 1"));
    }

    private void SetAndSave(string value)
    {
        Call($"SET a {value}");
        Pass(0.1);
        WaitForJobs();
    }
}
