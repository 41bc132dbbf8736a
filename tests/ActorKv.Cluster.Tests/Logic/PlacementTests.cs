using ActorKv.Cluster.Map;
using ActorKv.Commands.Routing;
using Kind = ActorKv.Cluster.Map.Change.Types.Kind;

namespace ActorKv.Cluster.Tests.Logic;

public sealed class PlacementTests
{
    [Theory]
    [InlineData(6, 3, 3)]
    [InlineData(100, 25, 10)]
    [InlineData(100, 33, 7)]
    [InlineData(100, 50, 50)]
    public void A_new_cluster_is_even_and_keeps_a_groups_nodes_on_different_hosts(int nodes, int primaries, int hosts)
    {
        var cluster = new SimulatedCluster(seed: 1);
        cluster.Add(nodes, hosts);
        cluster.Form(primaries);
        cluster.Settle();
        AssertEven(cluster, primaries);
        Assert.Equal(0, cluster.SlotsMoved);
        Assert.All(cluster.Map.Groups,
            group => Assert.Distinct(cluster.Map.MembersOf(group).Select(node => node.Addresses.BusHost)));
    }

    [Fact]
    public void Growing_and_shrinking_move_no_more_slots_than_they_must()
    {
        var cluster = new SimulatedCluster(seed: 2);
        cluster.Add(100, hosts: 10);
        cluster.Form(32);
        cluster.Settle();
        foreach ((int primaries, int moved) in new[] { (40, 8 * 409), (32, 2 * 8 * 409) })
        {
            Assert.Null(cluster.Request(new Change { Kind = Kind.Scale, Primaries = primaries }));
            cluster.Settle();
            AssertEven(cluster, primaries);
            Assert.InRange(cluster.SlotsMoved, moved, moved + 16);
        }
    }

    [Theory]
    [InlineData(3, 0)]
    [InlineData(4, 1)]
    public void A_hundred_nodes_never_serve_a_slot_without_its_data_through_failures_and_changes(int seed, int syncReplicas)
    {
        var (cluster, random) = (new SimulatedCluster(seed, syncReplicas), new Random(seed));
        cluster.Add(100, hosts: 10);
        cluster.Form(30);
        cluster.Settle();
        for (int round = 0; round < 25; round++)
        {
            SimulatedCluster.ModelNode AnyNode() => cluster[cluster.Map.Nodes[random.Next(cluster.Map.Nodes.Count)].Id];
            Assert.Null(cluster.Request(random.Next(3) switch
            {
                0 => new Change { Kind = Kind.Scale, Primaries = random.Next(28, 33) },
                1 => new Change { Kind = Kind.Remove, Node = AnyNode().Id },
                _ => new Change { Kind = Kind.Failover, Node = cluster.Map.Groups[random.Next(20)].InSync[0] },
            }));
            Run(cluster, random.Next(10));
            List<SimulatedCluster.ModelNode> victims = [.. Enumerable.Range(0, 10).Select(_ => AnyNode()).Distinct()];
            victims.ForEach(node => node.Kill());
            Run(cluster, random.Next(15));
            victims.ForEach(node => node.Restart());
            cluster.Add(random.Next(2), hosts: 10);
            cluster.Settle();
            AssertEven(cluster, cluster.Map.WantedPrimaries);
        }
    }

    [Fact]
    public void A_lost_primary_without_a_copy_is_removed_only_by_force()
    {
        var cluster = new SimulatedCluster(seed: 5);
        cluster.Add(3, hosts: 3);
        cluster.Form(3);
        cluster.Settle();
        cluster["n2"].Kill();
        Run(cluster, 10);
        Assert.Contains("5461 slots", cluster.Request(new Change { Kind = Kind.Remove, Node = "n2" }));
        Assert.Null(cluster.Request(new Change { Kind = Kind.Remove, Node = "n2", Force = true }));
        Assert.Equal((2, HashSlot.Count), (cluster.Map.Groups.Count, cluster.Map.Groups.Sum(group => group.SlotCount)));
    }

    [Fact]
    public void A_node_is_not_replaced_by_another_member_that_has_come_to_have_its_address()
    {
        var cluster = new SimulatedCluster(seed: 6);
        cluster.Add(6, hosts: 6);
        cluster.Form(3);
        cluster.Settle();
        cluster["n5"].Kill();
        cluster["n4"].Report.Addresses = cluster["n5"].Report.Addresses;
        Run(cluster, 20);
        Assert.NotNull(cluster.Map.NodeOf("n5"));
    }

    private static void Run(SimulatedCluster cluster, int steps)
    {
        while (steps-- > 0)
            cluster.Step();
    }

    private static void AssertEven(SimulatedCluster cluster, int primaries)
    {
        ClusterMap map = cluster.Map;
        Assert.Equal(Enumerable.Range(0, HashSlot.Count), map.Groups.SelectMany(group => group.Slots).Order());
        Assert.Equal(primaries, map.Groups.Count);
        Assert.InRange(map.Groups.Max(group => group.SlotCount) - map.Groups.Min(group => group.SlotCount), 0, 1);
        Assert.InRange(
            map.Groups.Max(group => map.MembersOf(group).Count()) - map.Groups.Min(group => map.MembersOf(group).Count()), 0, 1);

        // The map travels in one of Akka's frames.
        Assert.InRange(map.CalculateSize(), 0, 64_000);
    }
}
