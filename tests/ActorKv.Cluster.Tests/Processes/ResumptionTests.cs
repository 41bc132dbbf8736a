namespace ActorKv.Cluster.Tests.Processes;

public sealed class ResumptionTests
{
    [Fact]
    public void A_killed_primary_needs_no_full_sync_unless_it_has_taken_writes_alone_which_are_then_kept()
    {
        using var cluster = new TestCluster(3, primaries: 1);
        cluster.Start().Fill(100);
        TestNode former = cluster.InRole("primary")[0];
        former.Pipeline([["SET", "last", "1"], ["WAIT", "2", "0"]]);
        former.Kill();
        cluster.Must("SET", "later", 1);
        TestNode successor = cluster.InRole("primary")[0];

        Rejoin();
        Assert.Equal("0", successor.Info()["sync_full"]);

        former.Kill();
        using (var alone = ServerProcess.ActorKv(former.Home.Path, "--appendonly", "yes"))
        {
            using RespConnection client = alone.Connect();
            Assert.Equal("0", client.Info()["master_repl_offset"]);
            client.Must("SET", "taken-alone", 1);
        }

        Rejoin();
        Assert.Equal("1", successor.Info()["sync_full"]);
        Assert.Contains("taken-alone", File.ReadAllText(Assert.Single(Directory.GetFiles(former.Home.Path, "*.before-sync-*"))));

        void Rejoin()
        {
            former.Start();
            cluster.Until(() => former.TryCall("INFO", "replication")?.Text.Contains("master_link_status:up") == true);
        }
    }
}
