namespace ActorKv.Cluster.Tests.Processes;

public sealed class SettingsTests
{
    [Fact]
    public void A_cluster_without_an_AOF_saves_moved_slots_obeys_a_forced_failover_and_serves_what_it_can()
    {
        string[] settings =
        [
            "--appendonly", "no", "--save", "900", "1", "--cluster-require-full-coverage", "no",
            "--cluster-allow-reads-when-down", "yes",
            "--cluster-announce-hostname", "localhost",
        ];
        using var cluster = new TestCluster(3, primaries: 1, settings);
        cluster.Start().Fill(1000);
        TestNode first = cluster.InRole("primary")[0];
        Assert.Contains("$hostname, $localhost", $"{first.Must("CLUSTER", "SLOTS")}");
        first.Must("CLUSTER", "SCALE", 2);
        cluster.AwaitRest();
        (TestNode second, TestNode replica) = (cluster.InRole("primary")[1], cluster.ReplicasOf(first)[0]);
        (string kept, string lost) = (TestCluster.TagOf(first), TestCluster.TagOf(second));
        Assert.Equal("0", second.Info()["rdb_changes_since_last_save"]);

        replica.Must("CONFIG", "SET", "masterauth", "wrong");
        first.Must("CLIENT", "KILL", "TYPE", "replica");
        first.Must("SET", kept, "unreplicated");
        replica.Must("CLUSTER", "FAILOVER", "FORCE");
        cluster.AwaitRest();
        Assert.True(replica.Must("GET", kept).IsNull);
        Assert.Contains(
            "unreplicated", File.ReadAllText(Assert.Single(Directory.GetFiles(first.Home.Path, "dump.rdb.before-sync-*"))));

        second.Kill();
        cluster.Until(() => replica.Call("GET", lost).Text == "CLUSTERDOWN Hash slot not served");
        replica.Must("SET", kept, "still served");

        first.Kill();
        cluster.Until(
            () => replica.Call("DEL", $"{kept}other").Text == "CLUSTERDOWN The cluster is down and only accepts read commands");
        Assert.Equal("still served", replica.Must("GET", kept).Text);
    }
}
