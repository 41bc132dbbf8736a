namespace ActorKv.Crash.Tests;

/// <summary>Each test is crashed at every file operation. See <see cref="ReplicatedLife"/> for what must always hold.</summary>
public sealed class PositionTests
{
    private static readonly NodeSettings Always = Simulation.Defaults with { AppendFsync = SyncPolicy.Always };

    [Theory]
    [InlineData(true, true)]
    [InlineData(false, false)]
    public void Position_survives_rewrites_promotions_and_changes_of_id(bool syncsAlways, bool hasPreamble) => Run(
        Always with
        {
            AppendFsync = syncsAlways ? SyncPolicy.Always : SyncPolicy.No,
            AofUseRdbPreamble = hasPreamble,
            AofTimestampEnabled = !hasPreamble,
        },
        life =>
        {
            life.TakeFullSync(offset: 5000);
            life.KeepsPosition(() =>
            {
                life.Write();
                life.Rewrite();
                life.Send(["PING"]);
                life.ContinueUnderNewId();
                life.Write();
                life.Promote();
                life.Write();
                life.Rewrite();
                life.ContinueUnderNewId();
                life.Write();
            });
            life.End();
        });

    [Fact]
    public void Former_primary_recovers_its_position_through_a_flush_and_a_shutdown() => Run(Always, life =>
    {
        new Client(life.Node).Must("SET", "before", "any replica");
        life.GetReplica();
        life.KeepsPosition(() => life.Write());
        life.Send(["SET", "a", "1"], ["FLUSHALL"]);
        life.Write(1);
        life.Send(["FLUSHDB"]);
        life.KeepsPosition(() => Assert.Null(life.Node.Node.Shutdown.Prepare(new(Save: true, Now: true)).Result));
        life.End();
    });

    [Fact]
    public void Full_sync_never_gives_the_old_data_the_new_position() => Run(Always, life =>
    {
        life.TakeFullSync(offset: 100);
        life.Write();
        life.TakeFullSync(offset: 90_000);
        Assert.Equal(90_000, life.End()?.Offset);
    });

    [Fact]
    public void Aof_that_was_switched_off_keeps_its_own_lower_position() => Run(Always, life =>
    {
        life.GetReplica();
        life.Write();
        long left = life.Node.Replicator.Feed!.Backlog.End;
        life.Node.Apply(life.Settings with { AppendOnly = false });
        life.Write();

        // Only the settings of the next start: the node never hears of them.
        life.Node.Node.Environment.Settings = Always;
        Assert.Equal(left, life.End()?.Offset);
    });

    [Fact]
    public void Aof_that_is_switched_on_has_a_position_as_soon_as_it_exists() => Run(Always with { AppendOnly = false }, life =>
    {
        life.TakeFullSync(offset: 100);
        life.Write();
        life.Node.Apply(life.Settings with { AppendOnly = true });
        life.Write();
        life.Node.AwaitJobs();
        life.KeepsPosition(() => life.Write());
        life.End();
    });

    [Fact]
    public void Snapshot_has_the_position_of_its_save() => Run(Always with { AppendOnly = false }, life =>
    {
        life.TakeFullSync(offset: 100);
        long saved = 0;
        for (int saves = 0; saves < 2; saves++)
        {
            saved = life.Node.Replicator.Feed!.Backlog.End;
            new Client(life.Node).Must("SAVE");
            life.Write();
        }

        Assert.Equal(saved, life.End()?.Offset);
    });

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Own_write_of_a_replica_ends_its_claim(bool appendOnly) => Run(
        Always with { AppendOnly = appendOnly, Replication = new() { IsReadOnly = false } },
        life =>
        {
            life.TakeFullSync(offset: 100);
            life.Write();
            new Client(life.Node).Must("SET", "own", "write");
            life.Write();
            if (appendOnly)
                life.Rewrite();
            Assert.Null(life.Node.Node.Shutdown.Prepare(new(Save: true)).Result);
            Assert.Null(life.End());
        });

    [Fact]
    public void Position_comes_back_once_a_full_disk_has_room() => Run(Always, life =>
    {
        life.GetReplica();
        life.Write();
        life.Disk.Capacity = life.Disk.UsedBytes + 60;
        life.Write(1);
        Assert.NotNull(life.Node.Status.Aof.Error);
        life.Disk.Capacity = long.MaxValue;
        life.Node.Tick();
        life.KeepsPosition(() => life.Write());
        life.End();
    });

    private static void Run(NodeSettings settings, Action<ReplicatedLife> steps) => Seeds.ForEach(quickCount: 1, seed =>
    {
        using var life = new ReplicatedLife(new Simulation(seed), settings);
        steps(life);
    });
}
