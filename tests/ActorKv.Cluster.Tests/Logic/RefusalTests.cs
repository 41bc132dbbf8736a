using ActorKv.Cluster.Agreement;
using ActorKv.Cluster.Map;
using ActorKv.Cluster.Placement;
using ActorKv.Commands.Routing;
using Microsoft.Extensions.Time.Testing;

namespace ActorKv.Cluster.Tests.Logic;

/// <summary>What a node or a coordinator must not agree to.</summary>
public sealed class RefusalTests
{
    private readonly FakeTimeProvider _clock = new();

    [Fact]
    public void A_cluster_forms_only_from_enough_nodes_of_which_at_most_one_holds_data()
    {
        static string Obstacle(params bool[] holdData)
        {
            Dictionary<string, Report> reports = holdData.Index().ToDictionary(
                node => $"{node.Index}",
                node => new Report { IsStranger = node.Item, Addresses = new Addresses { Ip = "host", Port = 1 + node.Index } });
            return Decisions.Obstacle(
                new Observation(reports.Keys.ToHashSet(), reports, IsStable: true), primaries: 2, [new SeedAddress("", 0)]);
        }

        Assert.StartsWith("1 of the 2 nodes", Obstacle(false));
        Assert.StartsWith("host:1 and host:3 hold data", Obstacle(true, false, true));
        Assert.Null(Obstacle(true, false));
    }

    [Fact]
    public void A_coordinator_founds_a_cluster_only_once_every_node_has_said_that_it_knows_of_none()
    {
        var proposer = new Proposer(0);
        proposer.Take(new Promise { Id = "a", Term = proposer.Term });
        Assert.False(proposer.MayFound(["a", "b"]));
        proposer.Take(new Promise { Id = "b", Term = proposer.Term });
        Assert.True(proposer.MayFound(["a", "b"]));

        // One node of five is no majority, so its map is not proposed again. It still forbids a second cluster.
        ClusterMap known = MapOf(epoch: 1, "c", "d", "e", "f", "g");
        proposer.Take(new Promise { Id = "c", Term = proposer.Term, Accepted = known });
        Assert.Null(proposer.Proposed);
        Assert.False(proposer.MayFound(["a", "b", "c"]));
    }

    [Theory]
    [InlineData(false, false, null)]
    [InlineData(false, true, "P")]
    [InlineData(true, false, "P")]
    public void A_restarted_primary_waits_for_a_replica_in_sync_until_that_has_had_time_to_join(
        bool isStable, bool isReplicaUp, string? winner)
    {
        Report former = new() { Id = "P", Run = "restarted", HasAof = true, Keys = 10 };
        Report replica = new() { Id = "A", Keys = 10 };
        Assert.Equal(winner, Elect(isStable, isReplicaUp ? [former, replica] : [former]));
    }

    [Theory]
    [InlineData(false, "A")]
    [InlineData(true, null)]
    public void A_replica_that_is_shutting_down_is_not_elected(bool isStopping, string? winner) =>
        Assert.Equal(winner, Elect(isStable: true, [new Report { Id = "A", Followed = "x.1.0", IsStopping = isStopping }]));

    [Fact]
    public void A_node_takes_no_map_that_is_old_or_of_another_cluster_or_made_without_it()
    {
        Assert.Null(Acceptor.Learn(new NodeRecord { Id = "a" }, MapOf(epoch: 5, "b")));
        NodeRecord record = Acceptor.Learn(new NodeRecord { Id = "a" }, MapOf(epoch: 5, "a", "b"));
        var foreign = new ClusterMap(MapOf(epoch: 6, "a", "b")) { ClusterId = "other" };

        Assert.Null(Acceptor.Learn(record, MapOf(epoch: 4, "a", "b")));
        Assert.Null(Acceptor.Learn(record, foreign));
        Assert.Null(Acceptor.Accept(record, foreign));
        Assert.Equal(6, Acceptor.Learn(record, MapOf(epoch: 6, "a", "b")).Committed.Epoch);
    }

    [Fact]
    public void A_grant_for_an_earlier_term_gives_no_lease()
    {
        var router = new Router(_clock, (_, _) => { });
        var lease = new Lease(router, _clock);
        ClusterMap map = MapOf(epoch: 1, "a");
        lease.Follow(map, new Group { Id = 1, PrimaryEpoch = 1 });
        var late = new Grant { Id = "a", Renew = lease.NextRenewal().Value.Renew };

        lease.Follow(map, null);
        lease.Take(late);
        Assert.False(router.HasLease);
        lease.Follow(map, new Group { Id = 1, PrimaryEpoch = 3 });
        lease.Take(late);
        Assert.False(router.HasLease);
        lease.Take(new Grant { Id = "a", Renew = lease.NextRenewal().Value.Renew });
        Assert.True(router.HasLease);
    }

    [Theory]
    [InlineData("x", 4, 1, true)]
    [InlineData("x", 3, 1, false)]
    [InlineData("x", 5, 2, false)]
    [InlineData("x", 6, 6, true)]
    [InlineData("other", 6, 1, false)]
    public void A_lease_goes_only_to_this_clusters_primary_and_not_if_it_is_two_maps_behind(
        string cluster, long epoch, long primaryEpoch, bool isGranted)
    {
        ClusterMap accepted = MapOf(epoch: 5, "a");
        accepted.Groups.Add(new Group { Id = 1, Primary = "a", PrimaryEpoch = 1 });
        var renew = new Renew { ClusterId = cluster, Group = 1, Epoch = epoch, PrimaryEpoch = primaryEpoch };

        Assert.False(new Grants(_clock, () => null).TryGrant(renew));
        Assert.Equal(isGranted, new Grants(_clock, () => accepted).TryGrant(renew));
    }

    /// <summary>P's writes waited for one replica. A was in sync, as was a node that has since left the roster.</summary>
    private static string Elect(bool isStable, Report[] reports)
    {
        var group = new Group { Id = 1, Primary = "P", PrimaryRun = "first", IsElecting = true, SyncReplicas = 1 };
        group.InSync.Add(["A", "removed"]);
        ClusterMap map = MapOf(epoch: 0, "P", "A");
        map.Groups.Add(group);
        map.Nodes[0].Group = map.Nodes[1].Group = group.Id;
        Dictionary<string, Report> byId = reports.ToDictionary(report => report.Id);
        return Election.Winner(new MapBuilder(map, new Observation(byId.Keys.ToHashSet(), byId, isStable)), group)?.Id;
    }

    private static ClusterMap MapOf(long epoch, params string[] roster) =>
        new() { ClusterId = "x", Epoch = epoch, Nodes = { roster.Select(id => new NodeEntry { Id = id }) } };
}
