namespace ActorKv.Cluster.Tests.Processes;

public sealed class RestartTests
{
    private const int Keys = 2000;

    [Fact]
    public void The_map_and_the_data_outlast_a_kill_of_every_node_and_a_lost_disk()
    {
        using var cluster = new TestCluster(4, primaries: 2);
        cluster.Start().Fill(Keys);
        Reply map = cluster.Nodes[0].Must("CLUSTER", "SLOTS");

        // The last node to come back is a primary, and long after its replica.
        TestNode late = cluster.InRole("primary")[0];
        string unreplicated = TestCluster.TagOf(late);
        cluster.ReplicasOf(late)[0].Kill();
        late.Must("SET", unreplicated, "kept");
        cluster.Nodes.ForEach(node => node.Kill());
        foreach (TestNode node in cluster.Nodes.Except([late]))
            node.Start();
        string advice = $"is held up: group 1 has no primary, and the latest writes may be only on {late.Address}.";
        cluster.Until(() => cluster.Running.Any(node => node.Output.Contains(advice)));
        cluster.Start().AssertFilled(Keys);
        Assert.Equal(map, late.Must("CLUSTER", "SLOTS"));
        Assert.Equal("kept", late.Must("GET", unreplicated).Text);

        // Now nobody has an offset to go by, and the primary has nothing.
        TestNode replica = cluster.ReplicasOf(late)[0];
        cluster.Nodes.ForEach(node => node.Kill());
        late.EmptyDisk();
        cluster.Start().AssertFilled(Keys);
        Assert.Equal([late], cluster.ReplicasOf(replica));
        Assert.Equal(4, cluster.Status().Nodes.Count);

        // This one keeps its identity, and loses only its data.
        replica.Kill();
        File.Delete(replica.Home["appendonly.aof"]);
        cluster.Start().AssertFilled(Keys);
        Assert.Equal([replica], cluster.ReplicasOf(late));
    }
}
