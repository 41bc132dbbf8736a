using ActorKv.Cluster.Agreement;
using ActorKv.Cluster.Map;
using ActorKv.Commands.Routing;
using ActorKv.Storage;
using ActorKv.Testing.Disk;
using Microsoft.Extensions.Time.Testing;

namespace ActorKv.Cluster.Tests.Logic;

public sealed class AgreementTests
{
    private static readonly string[] Ids = ["a", "b", "c", "d", "e", "f"];

    [Fact]
    public void Rival_coordinators_never_commit_two_maps_for_one_epoch_while_the_roster_changes()
    {
        int commits = Enumerable.Range(0, 150).Sum(CommitsOf);
        Assert.True(commits > 1000, $"Only {commits} maps were committed.");
    }

    [Fact]
    public void A_lone_node_is_no_majority_and_only_one_half_is()
    {
        ClusterMap map = MapOf(Ids[..4]);
        Assert.Equal([false, true, false, true], ((string[])["a", "ad", "bc", "bcd"]).Select(up => map.IsMajority(up.Contains)));
    }

    /// <summary>Without a time-out, as with a node of the first release in the roster, a grant holds for five seconds.</summary>
    [Theory]
    [InlineData(0, 4500)]
    [InlineData(2000, 1800)]
    [InlineData(15_000, 4500)]
    public void A_lease_ends_before_any_majority_can_vote_for_a_successor(int timeout, int leaseMilliseconds)
    {
        var clock = new FakeTimeProvider();
        var router = new Router(clock, (_, _) => { });
        (var lease, ClusterMap map) = (new Lease(router, clock), MapOf(Ids[..3]));
        map.Groups.Add(new Group { Id = 1, Primary = "a", PrimaryEpoch = 1 });
        (map.Nodes[0].NodeTimeoutMs, map.Nodes[1].NodeTimeoutMs, map.Nodes[2].NodeTimeoutMs) = (1000, timeout, 1000);
        long start = clock.GetTimestamp();
        ClusterMap accepted = map;
        var grants = new Grants(clock, () => accepted);
        lease.Follow(map, map.Groups[0]);

        Renew renew = lease.NextRenewal().Value.Renew;
        Assert.True(grants.TryGrant(renew));
        lease.Take(new Grant { Id = "a", Renew = renew });
        Assert.False(router.HasLease);
        lease.Take(new Grant { Id = "b", Renew = renew });

        var deposed = new ClusterMap(map) { Epoch = 2 };
        deposed.Groups[0].IsElecting = true;
        Assert.True(grants.Allow(map));
        accepted = deposed;
        Assert.False(grants.TryGrant(renew));
        for (Assert.True(router.HasLease); router.HasLease; clock.Advance(TimeSpan.FromMilliseconds(100)))
            Assert.False(grants.Allow(deposed));
        Assert.Equal(leaseMilliseconds, clock.GetElapsedTime(start).TotalMilliseconds);
        clock.Advance(TimeSpan.FromMilliseconds(leaseMilliseconds / 9));
        Assert.True(grants.Allow(deposed));

        // A grant that was slow on its way gives no more time.
        lease.Take(new Grant { Id = "c", Renew = renew });
        Assert.False(router.HasLease);
        grants.AssumeEarlierGrants();
        Assert.False(grants.Allow(deposed));
    }

    [Fact]
    public void A_power_cut_at_any_point_leaves_the_old_record_or_the_new_and_after_the_write_the_new()
    {
        static RecordFile On(SimulatedDisk disk) => new(new DataDirectory(disk, "/data", TimeProvider.System));
        var disk = new SimulatedDisk();
        disk.CreateDurableDirectory("/data");
        On(disk).Write(1, new NodeRecord { Id = "a", PromisedTerm = 1 });
        List<SimulatedDisk> moments = [];
        disk.Before = _ => moments.Add(disk.Fork());
        On(disk).Write(2, new NodeRecord { Id = "a", PromisedTerm = 2 });
        disk.Before = null;

        IEnumerable<long> TermsAfterCuts(SimulatedDisk moment) =>
            Enumerable.Range(0, 30).Select(seed => On(moment.Fork().PowerCut(seed)).Read().Value.Record.PromisedTerm);
        Assert.Equal([1, 2], moments.SelectMany(TermsAfterCuts).Distinct().Order());
        Assert.Equal([2], TermsAfterCuts(disk).Distinct());
    }

    [Fact]
    public void Slots_are_those_of_Redis()
    {
        using var home = new TempDirectory();
        using var redis =
            ServerProcess.Redis(home.Path, "--cluster-enabled", "yes", "--cluster-port", $"{ServerProcess.FreePort()}");
        using RespConnection client = redis.Connect();
        var random = new Random(1);
        string[] keys =
            [.. Enumerable.Range(0, 3000).Select(_ => new string(random.GetItems("{}{}ab\0\u00ff".AsSpan(), random.Next(12))))];
        Assert.Equal(
            client.Pipeline(keys.Select(key => new[] { "CLUSTER", "KEYSLOT", key })).Select(reply => (int)reply.Integer),
            keys.Select(key => HashSlot.Of(System.Text.Encoding.Latin1.GetBytes(key))));
    }

    private static ClusterMap MapOf(IEnumerable<string> roster) =>
        new() { ClusterId = "x", Epoch = 1, Nodes = { roster.Select(id => new NodeEntry { Id = id }) } };

    /// <summary>Messages are lost, doubled and overtaken at random.</summary>
    private static int CommitsOf(int seed)
    {
        var random = new Random(seed);
        var records = Ids.ToDictionary(id => id,
            id => Acceptor.Learn(new NodeRecord { Id = id, Committed = new() { ClusterId = "x" } }, MapOf(Ids[..3])));
        Proposer[] rivals = [new(0), new(0), new(0)];
        List<Action> inFlight = [];
        Dictionary<long, int> committed = [];
        for (int step = 0; step < 3000; step++)
        {
            (int rival, string id) = (random.Next(rivals.Length), Ids[random.Next(Ids.Length)]);
            Proposer proposer = rivals[rival] = random.Next(150) == 0 ? new Proposer(records[id].PromisedTerm) : rivals[rival];
            if (proposer is { Committed: { } map, Proposed: null })
            {
                ClusterMap next = MapOf(Ids.Where(each => each == id || random.Next(2) == 0));
                (next.Epoch, next.WantedPrimaries) = (map.Epoch + 1, step);
                next.FormerVoters.Add(map.Voters);
                proposer.Propose(next);
            }

            if (proposer.MessageFor(id) is { } message)
                inFlight.Add(() => Deliver(proposer, id, message));
            for (int left = 2; left > 0 && inFlight.Count > 0; left--)
            {
                int at = random.Next(inFlight.Count);
                if (random.Next(10) > 0)
                    inFlight[at]();
                if (random.Next(10) > 0)
                    inFlight.RemoveAt(at);
            }
        }

        return committed.Count;

        void Deliver(Proposer proposer, string id, object message)
        {
            if (message is Prepare prepare && Acceptor.Promise(records[id], prepare.Term) is { } promised)
            {
                records[id] = promised;
                inFlight.Add(() => proposer.Take(new Promise { Id = id, Term = prepare.Term, Accepted = promised.Accepted }));
            }
            else if (message is Propose { Map: var map } && Acceptor.Accept(records[id], map) is { } accepted)
            {
                records[id] = accepted;
                inFlight.Add(() =>
                {
                    if (proposer.Take(new Accepted { Id = id, Term = map.Term, Epoch = map.Epoch })
                        && !committed.TryAdd(map.Epoch, map.WantedPrimaries))
                        Assert.True(
                            committed[map.Epoch] == map.WantedPrimaries, $"Seed {seed} commits two maps at epoch {map.Epoch}.");
                });
            }
        }
    }
}
