using ActorKv.Node.Aof;
using ActorKv.Node.Lifecycle;
using ActorKv.Node.Monitoring;
using ActorKv.Node.Ordering;
using ActorKv.Storage.Files;
using ActorKv.Testing.Disk;

namespace ActorKv.Node.Tests;

public class ShutdownTests : NodeKit
{
    private static readonly NodeSettings Saving = Logged with { SaveRules = [new(900, 1)] };

    [Fact]
    public async Task Setting_changed_during_a_shutdown_does_not_alter_it()
    {
        Start(Saving);
        Call("SET key value");
        Stall(IsAofSync);
        Task<string> stopping = Node.Shutdown.Prepare(new(Save: null, Force: false));
        WaitForStall();

        Apply(Saving with { AppendOnly = false, SaveRules = [] });
        Unstall();

        Assert.Null(await stopping);
        Assert.Contains("value", TextOf(SnapshotPath));
        Assert.Equal((Phase.Stopped, AofState.Live), (Node.Lifecycle.Phase, Status.Aof.State));
    }

    [Fact]
    public async Task Rewrite_that_a_shutdown_has_ended_is_not_started_again()
    {
        Start(Logged with { AutoAofRewriteMinSize = 1 });
        Stall(IsTemporaryWrite);
        Call($"SET key {new string('v', 1000)}");
        Pass(0.1);
        WaitForStall();

        Task<string> stopping = Node.Shutdown.Prepare(new(Save: null, Force: false));
        Wait.Until(() => Node.Sequencer.LatestJob.IsCancelled);
        Unstall();

        Assert.Null(await stopping);
        Quiesce();
        Assert.Equal(1, Status.Rewrites.Started);
    }

    [Fact]
    public async Task What_waited_for_a_shutdown_that_fails_runs_after_it()
    {
        Start(Saving);
        Stall(IsAofSync);
        Disk.FailNextWrite(IsTemporaryWrite);
        Task<string> stopping = Node.Shutdown.Prepare(new(Save: null, Force: false));
        WaitForStall();
        Client writer = Send("SET key value");
        Task<IFile> backup = Node.Persistence.Backup(CancellationToken.None);
        Apply(Saving with { SaveRules = [] });
        Assert.False(writer.IsAnswered() || backup.IsCompleted);
        Assert.Equal("+PONG", Call("PING"));

        Unstall();

        Assert.NotNull(await stopping);
        Assert.Equal("+OK", writer.Replies());
        (await backup).Dispose();
        Assert.Empty(Node.Environment.Settings.SaveRules);
    }

    [Fact]
    public async Task Shutdown_that_must_not_wait_gives_up_on_a_stalled_disk_and_on_an_earlier_shutdown()
    {
        Start(Saving);
        Stall(IsAofSync);
        Task<string> patient = Node.Shutdown.Prepare(new(Save: null, Force: false));
        WaitForStall();

        Task<string> forced = Node.Shutdown.Prepare(new(Save: false, Force: true, Now: true));
        Clock.Advance(TimeSpan.FromSeconds(1));

        Assert.Null(await forced.WaitAsync(Wait.Limit));
        Assert.False(patient.IsCompleted);
    }

    [Fact]
    public async Task Shutdown_that_must_not_wait_still_syncs_a_sound_disk()
    {
        Start(Logged with { AppendFsync = SyncPolicy.No });
        Call("SET key value");

        Assert.Null(await Node.Shutdown.Prepare(new(Save: false, Force: true, Now: true)));
        Assert.Equal(Disk.ReadAllBytes(AofPath), Disk.Fork().PowerCut(0).ReadAllBytes(AofPath));
    }

    [Fact]
    public async Task Node_that_is_stopped_while_loading_never_serves_or_saves()
    {
        Disk.WriteAllBytes(AofPath, Encode("SET key value"));
        var node = new StorageNode(NewEnvironment(Saving));
        await node.StartActors(Sys);
        Stall(operation => operation.Kind == DiskOperationKind.Truncate);
        Task loading = Task.Run(() => node.Recover(Table));
        WaitForStall();

        Assert.Null(await node.Shutdown.Prepare(new(Save: true, Force: false)));
        Assert.Null(await node.Shutdown.Prepare(new(Save: true, Force: false)));
        Unstall();
        await loading;

        Assert.Equal(Phase.Stopped, node.Lifecycle.Phase);
        Assert.False(Disk.FileExists(SnapshotPath));
        await node.Stop();
    }
}
