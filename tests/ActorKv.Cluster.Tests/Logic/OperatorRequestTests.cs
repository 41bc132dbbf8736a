using ActorKv.Cluster.Map;
using ActorKv.Cluster.Placement;
using ActorKv.Commands.Routing;
using Kind = ActorKv.Cluster.Map.Change.Types.Kind;

namespace ActorKv.Cluster.Tests.Logic;

/// <summary>The simulated cluster fails any step at which a primary would serve a slot without its data.</summary>
public sealed class OperatorRequestTests
{
    private SimulatedCluster _cluster;

    private ClusterMap Map => _cluster.Map;

    private Group First => Map.Groups[0];

    [Fact]
    public void A_request_that_would_harm_the_cluster_is_refused_and_changes_nothing()
    {
        Form(nodes: 4, primaries: 2, syncReplicas: 1);
        long epoch = Map.Epoch;

        Assert.Equal("Unknown node nobody", Ask(Kind.Remove, "nobody"));
        Assert.Equal("Unknown node nobody", Ask(Kind.Failover, "nobody"));
        Assert.Contains("does not know this request", Ask((Kind)99, "n0"));
        Assert.StartsWith("3 primaries need 6 nodes, and 4 are up", Scale(3));
        Assert.Contains("would lack the replicas", Ask(Kind.Remove, First.InSync[0]));
        Assert.Contains("to a replica", Ask(Kind.Failover, First.Primary));
        _cluster["n2"].Kill();
        _cluster["n3"].Kill();
        Assert.Contains("would be no majority", Ask(Kind.Remove, "n1"));
        Assert.Equal(epoch, Map.Epoch);
    }

    [Fact]
    public void A_primary_hands_over_to_one_replica_at_a_time_and_only_to_one_that_has_caught_up()
    {
        Form(nodes: 3, primaries: 1);
        _cluster["n1"].Restart();
        Assert.Contains("has not caught up", Ask(Kind.Failover, "n1"));
        _cluster.Settle();

        Assert.Null(Ask(Kind.Failover, "n1"));
        Assert.Null(Ask(Kind.Failover, "n1"));
        Assert.Contains("already handing over", Ask(Kind.Failover, "n2"));
        _cluster.Settle();
        Assert.Equal("n1", First.Primary);
    }

    [Fact]
    public void A_handover_to_a_replica_that_dies_is_called_off()
    {
        Form(nodes: 3, primaries: 1);
        Assert.Null(Ask(Kind.Failover, "n1"));
        _cluster["n1"].Kill();

        _cluster.Settle();
        Assert.Equal(("n0", false), (First.Primary, First.IsHandingOver));
    }

    [Fact]
    public void A_handover_that_its_primary_gives_up_is_called_off()
    {
        Form(nodes: 3, primaries: 1);
        Assert.Null(Ask(Kind.Failover, "n1"));
        Dictionary<string, Report> reports =
            _cluster.Up.ToDictionary(node => node.Id, node => new Report(node.Report) { Epoch = Map.Epoch });
        reports["n0"].Handover = new Progress { Id = First.HandoverEpoch, Stage = Progress.Types.Stage.Failed };

        Group next = Decisions.Next(Map, new Observation(reports.Keys.ToHashSet(), reports, IsStable: true)).Groups[0];
        Assert.Equal(("n0", false), (next.Primary, next.IsHandingOver));
    }

    [Fact]
    public void A_node_that_brings_data_of_its_own_or_has_been_removed_is_not_let_in()
    {
        Form(nodes: 3, primaries: 1);
        Assert.Null(Ask(Kind.Remove, "n2"));
        _cluster.Add(2, hosts: 5);
        _cluster["n3"].Report.IsStranger = true;

        _cluster.Settle();
        _cluster.Step();
        Assert.Equal(["n0", "n1", "n4"], Map.Voters);
    }

    [Theory]
    [InlineData("n1")]
    [InlineData("n2")]
    public void A_failover_from_a_dead_primary_needs_force_and_then_goes_to_the_named_replica(string replica)
    {
        Form(nodes: 3, primaries: 1);
        _cluster["n0"].Kill();

        Assert.Contains("FAILOVER FORCE", Ask(Kind.Failover, replica));
        Assert.Null(Ask(Kind.Failover, replica, force: true));
        Assert.True(First.IsElecting);
        _cluster.Settle();
        Assert.Equal(replica, First.Primary);
    }

    [Fact]
    public void A_lost_primary_that_has_a_copy_is_removed_without_force()
    {
        Form(nodes: 3, primaries: 1);
        _cluster["n0"].Kill();
        _cluster.Step();
        Assert.True(First.IsElecting);

        Assert.Null(Ask(Kind.Remove, "n0"));
        _cluster.Settle();
        Assert.Equal(["n1", "n2"], Map.Voters);
        Assert.Contains(First.Primary, Map.Voters);
    }

    [Fact]
    public void The_forced_removal_of_a_lost_primary_leaves_its_slots_to_the_member_with_most_keys()
    {
        Form(nodes: 3, primaries: 1);
        _cluster["n0"].Kill();
        _cluster.Step();
        First.InSync.Clear();
        _cluster["n1"].Report.Keys = 5;

        Assert.Contains("force the removal", Ask(Kind.Remove, "n0"));
        Assert.Null(Ask(Kind.Remove, "n0", force: true));
        _cluster.Settle();
        Assert.Equal("n2", First.Primary);
    }

    [Fact]
    public void A_primary_that_leaves_without_a_replica_borrows_one_from_another_group()
    {
        Form(nodes: 3, primaries: 2);
        Group alone = Map.Groups.Single(group => group.InSync.Count == 0);
        string borrowed = Map.Groups.Single(group => group != alone).InSync[0];

        Assert.Null(Ask(Kind.Remove, alone.Primary));
        _cluster.Settle();
        Assert.Equal((borrowed, 0), (Map.GroupOf(alone.Id).Primary, _cluster.SlotsMoved));
        Assert.Null(Map.NodeOf(alone.Primary));
    }

    [Fact]
    public void A_primary_that_leaves_a_cluster_without_replicas_gives_its_slots_to_the_others()
    {
        Form(nodes: 3, primaries: 3);
        Assert.Null(Ask(Kind.Remove, "n1"));

        _cluster.Settle();
        Assert.Equal(["n0", "n2"], Map.Voters);
        Assert.Equal([HashSlot.Count / 2, HashSlot.Count / 2], Map.Groups.Select(group => group.SlotCount));
    }

    [Fact]
    public void Scaling_up_again_keeps_the_group_that_was_being_emptied()
    {
        Form(nodes: 3, primaries: 3);
        int[] groups = [.. Map.Groups.Select(group => group.Id)];
        Assert.Null(Scale(2));
        _cluster.Step();
        Assert.Single(Map.Groups, group => group.IsRetiring);

        Assert.Null(Scale(3));
        _cluster.Settle();
        Assert.Equal(groups, Map.Groups.Where(group => !group.IsRetiring).Select(group => group.Id));
    }

    [Theory]
    [InlineData(3, false)]
    [InlineData(1, true)]
    public void A_new_node_at_a_dead_primarys_address_replaces_it_only_if_its_data_has_a_copy(int primaries, bool isReplaced)
    {
        Form(nodes: 3, primaries);
        _cluster["n0"].Kill();
        _cluster.Add(1, hosts: 1);
        _cluster["n3"].Report.Addresses = _cluster["n0"].Report.Addresses;

        for (int step = 0; step < 30; step++)
            _cluster.Step();
        Assert.NotNull(Map.NodeOf("n3"));
        Assert.Equal((isReplaced, !isReplaced), (Map.NodeOf("n0") is null, First.IsElecting));
    }

    [Fact]
    public void The_map_remembers_only_the_latest_removals()
    {
        Form(nodes: 3, primaries: 1);
        Map.Removed.Add(Enumerable.Range(0, 200).Select(number => $"gone{number}"));

        Assert.Null(Ask(Kind.Remove, "n2"));
        _cluster["n2"].Kill();
        _cluster.Settle();
        Assert.Equal((200, "gone1", "n2"), (Map.Removed.Count, Map.Removed[0], Map.Removed[^1]));
    }

    private void Form(int nodes, int primaries, int syncReplicas = 0)
    {
        _cluster = new SimulatedCluster(seed: 1, syncReplicas);
        _cluster.Add(nodes, hosts: nodes);
        _cluster.Form(primaries);
        _cluster.Settle();
    }

    private string Ask(Kind kind, string node, bool force = false) =>
        _cluster.Request(new Change { Kind = kind, Node = node, Force = force });

    private string Scale(int primaries) => _cluster.Request(new Change { Kind = Kind.Scale, Primaries = primaries });
}
