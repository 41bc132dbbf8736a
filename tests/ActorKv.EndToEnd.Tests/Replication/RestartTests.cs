namespace ActorKv.EndToEnd.Tests.Replication;

public sealed class RestartTests : ReplicationTest
{
    [Theory]
    [InlineData("yes")]
    [InlineData("no")]
    public void Clean_restarts_continue(string appendOnly)
    {
        string[] settings = ["--appendonly", appendOnly];
        TempDirectory standby = NewDirectory();
        Running primary = Start(isRedis: false, Home, settings);
        Running replica = Start(standby, [.. settings, .. Following(primary.Process.Port)]);
        AwaitSync(primary, replica);
        Churn(primary);
        primary.Must("SELECT", 3);
        primary.Must("SET", "selects", 3);
        AwaitSync(primary, replica);

        replica.ShutDown();
        primary.Must("SET", "while-away", 1);
        replica = Start(standby, [.. settings, .. Following(primary.Process.Port)]);
        AssertSame(primary, replica);
        Assert.Equal(("1", "1"), Syncs(primary));

        // A key that expires while the primary is down must still leave the replica.
        primary.Must("SET", "brief", 1, "PX", 200);
        primary.ShutDown();
        primary = Start(isRedis: false, Home, settings);
        Follow(replica, primary);
        Churn(primary);
        AssertSame(primary, replica);
        Assert.Equal(("0", "1"), Syncs(primary));
        replica.Must("SELECT", 3);
        primary.Must("SELECT", 3);
        Wait.Until(() => replica.Must("DBSIZE").Integer == primary.Must("DBSIZE").Integer);
    }

    [Fact]
    public void Position_is_not_trusted_beside_another_dump()
    {
        Running primary = Start();
        Running replica = StartRedis(Following(primary.Process.Port));
        AwaitSync(primary, replica);
        primary.Must("SAVE");
        TempDirectory backup = CopyOf(Dump);
        primary.Must("SET", "taken-back", 1);
        primary.ShutDown();

        File.Copy(backup[Dump], Home[Dump], overwrite: true);
        primary = Start();
        Follow(replica, primary);
        AwaitSync(primary, replica);
        Assert.Empty(replica.Data());
    }

    [Fact]
    public void Damaged_or_cut_snapshot_leaves_the_old_data_and_files()
    {
        Running primary = Start(isRedis: true, NewDirectory());
        primary.AddBallast(3000);
        Running replica = Start(Logging);
        replica.Must("SET", "old", "data");
        List<string> old = replica.Data();
        Relay relay = Own(new Relay(primary.Process.Port) { DamageAt = 30_000 });

        replica.Must("REPLICAOF", "127.0.0.1", relay.Port);
        Wait.Until(() => replica.Process.Output.Contains("The primary's snapshot", StringComparison.Ordinal));
        relay.StallsAfter = 20_000;
        Wait.Until(() => relay.HasStalled);
        relay.Cut();
        Assert.Equal(old, replica.Data());

        replica.Must("REPLICAOF", "NO", "ONE");
        Assert.Empty(Directory.GetFiles(Home.Path, "temp-*"));
        AssertHolds(old, replica);
        AssertHolds(old, Start(Logging));
    }
}
