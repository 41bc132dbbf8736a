using ActorKv.Cluster.Inspection;

namespace ActorKv.Cluster.Tests.Processes;

public sealed class OperatorMistakeTests
{
    [Fact]
    public void A_first_seed_with_an_empty_disk_founds_no_second_cluster_while_the_others_are_silent()
    {
        using var cluster = new TestCluster(3, primaries: 1);
        cluster.Start().Fill(100);
        TestNode first = cluster.Nodes[0];
        cluster.Nodes[1..].ForEach(node => node.Process.Signal("STOP"));
        first.Kill();
        first.EmptyDisk();
        first.Start();

        Wait.Until(() => first.Status() is { } status && (status.IsUp || status.Problem.Contains("only 1 of the 3 seeds")));
        Assert.StartsWith("CLUSTERDOWN", first.Call("SET", "key", "value").Text);

        cluster.Nodes[1..].ForEach(node => node.Process.Signal("CONT"));
        cluster.AwaitRest();
        cluster.AssertFilled(100);
    }

    [Fact]
    public void A_restarted_primary_whose_AOF_was_off_yields_and_a_copy_of_a_members_directory_is_refused()
    {
        using var cluster = TestCluster.Unsharded(["--cluster-node-timeout", "30000"]).Start();
        TestNode primary = cluster.InRole("primary")[0];
        primary.Must("SET", "early", "1");
        primary.Must("CONFIG", "SET", "appendonly", "no");
        cluster.Fill(2000);
        primary.Kill();
        cluster.Start().AssertFilled(2000);

        TestNode successor = cluster.InRole("primary")[0];
        Assert.NotEqual(primary, successor);
        (long epoch, string syncs) = (successor.Status().Epoch, successor.Info()["sync_partial_ok"]);
        foreach (TestNode original in new[] { successor, primary })
        {
            using var copy = TempDirectory.CopyOf(original.Home.Path);
            string[] drill =
            [
                "--appendonly", "yes", "--cluster-enabled", "yes", "--cluster-sharded", "no",
                "--cluster-port", $"{ServerProcess.FreePort()}", "--cluster-seeds", $"{primary.Host}:{primary.BusPort}",
            ];
            using (var twin = ServerProcess.Launch(ServerProcess.ActorKvProgram, copy.Path, drill))
            {
                Assert.Equal(1, twin.WaitForExit());
                Assert.Contains($"The node at {original.Host}:{original.BusPort} has this node's identity", twin.Output);
                Assert.Contains("start it with cluster-enabled no", twin.Output);
            }

            using var alone = ServerProcess.ActorKv(copy.Path, [.. drill, "--cluster-enabled", "no"]);
            using RespConnection client = alone.Connect();
            Assert.Equal(2001, client.Must("DBSIZE").Integer);
            alone.WaitForOutput("this node runs alone and ignores its other cluster settings");
        }

        Assert.Equal((epoch, syncs), (successor.Status().Epoch, successor.Info()["sync_partial_ok"]));
    }

    [Fact]
    public void After_a_stop_of_every_node_a_primary_that_loads_an_old_snapshot_yields_and_a_differing_setting_is_named()
    {
        using var cluster = TestCluster.Unsharded().Start();
        TestNode primary = cluster.InRole("primary")[0];
        primary.Pipeline([["SET", "early", "1"], ["SAVE"]]);
        cluster.Fill(500);
        cluster.Nodes.ForEach(node => node.Kill());

        primary.OwnArgs = ["--appendonly", "no", "--cluster-sync-replicas", "1"];
        cluster.Start().AssertFilled(500);

        Assert.Contains("This node has cluster-sync-replicas 1, and its primary has 0", primary.Output);
        cluster.Until(() => primary.Status().Problem == "the nodes differ in cluster-sync-replicas");
    }

    [Fact]
    public void A_lone_node_is_bootstrapped_and_keeps_to_its_mode()
    {
        using var cluster = TestCluster.Unsharded();
        (TestNode lone, TestNode sharded) = (cluster.Nodes[1], cluster.Nodes[2]);
        lone.Start();
        cluster.Until(() => lone.Output.Contains("Ready to accept connections"));
        Assert.Contains("not in a cluster", lone.Call("CLUSTER", "REVIVE").Text);
        Assert.StartsWith("READONLY", lone.Call("SET", "key", "value").Text);

        Assert.StartsWith("The cluster is up", Tool(lone, "bootstrap").Split('\n').First(line => !line.StartsWith("Wait")));
        lone.Must("SET", "key", "value");
        Assert.Contains("in a cluster already", lone.Call("CLUSTER", "BOOTSTRAP").Text);

        sharded.OwnArgs = ["--cluster-sharded", "yes"];
        sharded.Start();
        cluster.Until(() => sharded.Output.Contains("formed with cluster-sharded no"));
        Assert.Single(lone.Status().Nodes);

        lone.Kill();
        lone.OwnArgs = sharded.OwnArgs;
        lone.Start();
        Assert.Equal(1, lone.Process.WaitForExit());
        Assert.Contains("formed with cluster-sharded no", lone.Process.Output);
    }

    [Fact]
    public void A_cluster_that_has_lost_its_majority_is_revived_by_one_command_and_the_lost_nodes_stay_out()
    {
        using var cluster = new TestCluster(5, primaries: 1, ["--cluster-sharded", "no"]);
        cluster.Start().Fill(100);
        TestNode primary = cluster.InRole("primary")[0];
        List<TestNode> survivors = cluster.ReplicasOf(primary)[..2];
        Assert.Contains("has a majority", survivors[0].Call("CLUSTER", "REVIVE").Text);
        cluster.Nodes.Except(survivors).ToList().ForEach(node => node.Kill());

        Assert.Contains("The cluster is up", Tool(survivors[1], "revive"));
        Assert.Matches($"An operator revives the cluster with .*{survivors[0].Address}.* removes .*{primary.Address}",
            survivors[1].Output);
        cluster.AwaitRest();
        cluster.AssertFilled(100);
        cluster.Must("SET", "after", "1");

        primary.Start();
        cluster.Until(() => primary.Status()?.Problem == ClusterStatus.HasBeenRemoved);
        Assert.StartsWith("READONLY", primary.Call("SET", "key", "value").Text);
        Assert.Equal(2, survivors[0].Status().Nodes.Count);
    }

    [Fact]
    public void A_survivor_is_not_revived_beside_a_new_cluster_on_the_lost_nodes_addresses()
    {
        using var cluster = TestCluster.Unsharded().Start();
        TestNode survivor = cluster.Nodes[2];
        cluster.Nodes.ForEach(node => node.Kill());
        cluster.Nodes[..2].ForEach(node => node.EmptyDisk());
        cluster.Start(2);
        survivor.Start();
        cluster.Until(() => cluster.Nodes[0].Output.Contains($":{survivor.BusPort} belongs to another cluster"));

        Assert.Contains("actorkv cluster revive --help", survivor.Status().Problem);
        Assert.Contains("now belongs to another cluster", survivor.Call("CLUSTER", "REVIVE").Text);
    }

    private static string Tool(TestNode node, string command)
    {
        (int exitCode, string output) =
            Shell.Run($"{ServerProcess.ActorKvProgram} cluster {command} --port {node.Port}", 2 * Wait.Limit);
        Assert.True(exitCode == 0, output);
        return output;
    }
}
