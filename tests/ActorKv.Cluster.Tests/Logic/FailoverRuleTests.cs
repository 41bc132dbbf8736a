using ActorKv.Cluster.Agreement;
using ActorKv.Cluster.Map;
using ActorKv.Cluster.Placement;
using Microsoft.Extensions.Time.Testing;

namespace ActorKv.Cluster.Tests.Logic;

public sealed class FailoverRuleTests
{
    private static readonly TimeSpan Beat = TimeSpan.FromMilliseconds(250);

    private readonly ClusterMap _map = new()
    {
        ClusterId = "x",
        Epoch = 5,
        WantedPrimaries = 1,
        Nodes = { "PABCD".Select(id => new NodeEntry { Id = $"{id}", Group = 1, NodeTimeoutMs = 2000, Addresses = new() }) },
        Groups =
        {
            new Group { Id = 1, Primary = "P", PrimaryEpoch = 1, SlotBounds = { 0, 16383 }, InSync = { "A", "B", "C", "D" } },
        },
    };

    private string Term => _map.TermOf(_map.Groups[0]);

    /// <summary>Akka still counts P as a member, as it does for as long as any other node flaps.</summary>
    [Theory]
    [InlineData("ABC", 2000, true)]
    [InlineData("AB", 2000, false)]
    [InlineData("ABCD", 0, false)]
    public void A_primary_is_deposed_once_a_majority_has_seen_its_lease_lapse(string witnesses, int timeoutOfP, bool isDeposed)
    {
        _map.Nodes[0].NodeTimeoutMs = timeoutOfP;
        Dictionary<string, Report> reports = Followers("ABCD");
        foreach (char id in witnesses)
            reports[$"{id}"].Lapsed.Add(Term);

        Assert.Equal(isDeposed, Next(reports)?.Groups[0].IsElecting == true);
    }

    [Fact]
    public void A_primary_that_Akka_has_downed_still_gets_its_whole_time_out()
    {
        Dictionary<string, Report> reports = Followers("ABCD");
        Assert.Null(Decisions.Next(_map, new Observation(reports.Keys.ToHashSet(), reports, IsStable: true)));
    }

    [Fact]
    public void Replicas_that_can_go_on_stay_in_sync_and_must_reach_the_new_terms_start_to_be_elected()
    {
        _map.Groups[0].IsElecting = true;
        Dictionary<string, Report> reports = Followers("ABC");
        (reports["A"].Offset, reports["B"].Offset, reports["C"].Followed) = (9, 7, "");

        Group next = Next(reports).Groups[0];

        Assert.Equal(("A", "B", 9), (next.Primary, string.Concat(next.InSync), next.LeastOffset));
    }

    [Fact]
    public void A_lease_lapses_after_the_time_out_but_not_through_the_watchers_own_pause()
    {
        var clock = new FakeTimeProvider();
        var grants = new Grants(clock, () => _map);
        var watch = new LeaseWatch(grants, clock);
        int BeatsUntilLapse(TimeSpan beat) => Enumerable.Range(1, 100).First(_ =>
        {
            clock.Advance(beat);
            return watch.Lapsed(_map).Contains(Term);
        });
        void Renew()
        {
            clock.Advance(Beat);
            Assert.True(grants.TryGrant(new Renew { ClusterId = "x", Group = 1, PrimaryEpoch = 1, Epoch = 5 }));
            Assert.Empty(watch.Lapsed(_map));
        }

        Renew();
        Assert.Equal(8, BeatsUntilLapse(Beat));

        // A watcher that is paused again and again gets there too.
        Renew();
        Assert.Equal(5, BeatsUntilLapse(TimeSpan.FromMinutes(1)));
    }

    [Theory]
    [InlineData("A", "ABC", false, 0)]
    [InlineData("C", "ABC", false, 1000)]
    [InlineData("A", "AB", false, null)]
    [InlineData("A", "ABCD", true, null)]
    [InlineData("P", "P", true, 0)]
    public void A_node_coordinates_for_a_majority_after_older_ones_have_had_their_turn(
        string self, string looking, bool hasFirstRelease, int? delay)
    {
        var candidacy = new Candidacy(self, _map, [.. _map.Voters], hasFirstRelease);
        Assert.Equal(
            delay, candidacy.HasSupport(looking.Contains) ? (int)candidacy.Delay(looking.Contains).TotalMilliseconds : null);
    }

    [Theory]
    [InlineData("new", "", 0, 9, "new", 9, true)]
    [InlineData("new", "", 0, 8, "new", 9, false)]
    [InlineData("new", "old", 5, 9, "old", 5, true)]
    [InlineData("new", "old", 5, 9, "old", 6, false)]
    [InlineData("new", "", 0, 9, "other", 1, false)]
    public void Offsets_are_compared_only_within_one_history(
        string id, string formerId, int sharedUpTo, int offset, string otherId, int otherOffset, bool covers)
    {
        var one = new Report { Offset = offset, History = new() { Id = id, FormerId = formerId, SharedUpTo = sharedUpTo } };
        Assert.Equal(covers, one.Covers(new Report { Offset = otherOffset, History = new() { Id = otherId } }));
    }

    [Theory]
    [InlineData(3, 1, false, false)]
    [InlineData(3, 2, false, true)]
    [InlineData(4, 2, false, false)]
    [InlineData(3, 1, true, true)]
    public void A_cluster_is_founded_by_a_majority_of_the_seeds_or_by_an_operator(int seeds, int up, bool isTold, bool isFounded)
    {
        // The last node is no seed.
        var reports = Enumerable.Range(0, up).Append(99).ToDictionary(
            port => $"{port}",
            port =>
                new Report { Addresses = new() { BusHost = "host", BusPort = port }, IsBootstrapping = isTold && port == 99 });
        string obstacle = Decisions.Obstacle(
            new Observation(reports.Keys.ToHashSet(), reports, IsStable: true), primaries: 1,
            [.. Enumerable.Range(0, seeds).Select(port => new SeedAddress("host", port))]);

        Assert.Equal(isFounded, obstacle is null);
    }

    private Dictionary<string, Report> Followers(string ids) => ids.ToDictionary(
        id => $"{id}", id => new Report { Id = $"{id}", Epoch = 5, Followed = Term, NodeTimeoutMs = 2000, Addresses = new() });

    private ClusterMap Next(Dictionary<string, Report> reports) =>
        Decisions.Next(_map, new Observation(reports.Keys.ToHashSet(), reports, IsStable: true) { Silent = ["P"] });
}
