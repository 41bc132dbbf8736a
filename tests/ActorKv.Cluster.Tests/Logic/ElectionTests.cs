using ActorKv.Cluster.Map;
using ActorKv.Cluster.Placement;

namespace ActorKv.Cluster.Tests.Logic;

public sealed class ElectionTests
{
    /// <summary>
    /// The former primary P is down, the same process, restarted with its AOF, with a snapshot, or empty, or else replaced.
    /// Each of the replicas A and B is down, silent, stalled, stuck on an old map, still unlinked in this term, restarted,
    /// restarted and no longer in sync, or has followed up to an offset.
    /// A restarted node may know its offset, which follows an @.
    /// </summary>
    [Theory]
    [InlineData(0, "down", "5", "7", "B")]
    [InlineData(0, "down", "5", "down", "A")]
    [InlineData(1, "down", "5", "down", null)]
    [InlineData(1, "down", "5", "restarted", null)]
    [InlineData(2, "down", "5", "down", "A")]
    [InlineData(0, "down", "2", "down", null)]
    [InlineData(0, "down", "restarted", "restarted", null)]
    [InlineData(0, "same", "5", "7", "P")]
    [InlineData(1, "same", "5", "7", "B")]
    [InlineData(1, "same", "5", "down", "P")]
    [InlineData(1, "down", "5", "2", "A")]
    [InlineData(1, "down", "5", "unlinked", "A")]
    [InlineData(1, "log@4", "silent", "down", null)]
    [InlineData(1, "log@4", "stalled@5", "down", null)]
    [InlineData(1, "log@6", "stalled@5", "down", "P")]
    [InlineData(0, "log", "5", "7", "B")]
    [InlineData(0, "log@6", "5", "7", "B")]
    [InlineData(0, "log@7", "5", "7", "B")]
    [InlineData(0, "log@8", "5", "7", "P")]
    [InlineData(1, "log@8", "5", "7", "B")]
    [InlineData(1, "log", "5", "down", null)]
    [InlineData(1, "log@4", "5", "down", null)]
    [InlineData(1, "log@6", "5", "down", "P")]
    [InlineData(1, "log@4", "5", "restarted@6", "B")]
    [InlineData(0, "log@4", "restarted@6", "restarted@5", "A")]
    [InlineData(1, "log", "restarted@6", "restarted@7", "B")]
    [InlineData(1, "snapshot", "restarted@7", "restarted@6", "A")]
    [InlineData(1, "log", "restarted@6", "down", null)]
    [InlineData(0, "log@6", "restarted@6", "restarted@5", "P")]
    [InlineData(0, "down", "5", "restarted@6", "B")]
    [InlineData(0, "stalled", "5", "7", "B")]
    [InlineData(1, "log", "5", "7", "B")]
    [InlineData(1, "log", "restarted", "down", "P")]
    [InlineData(0, "snapshot", "5", "down", "A")]
    [InlineData(0, "snapshot", "restarted", "down", null)]
    [InlineData(0, "snapshot", "restarted", "restarted", "P")]
    [InlineData(1, "snapshot", "5", "restarted", "A")]
    [InlineData(0, "down", "5", "stuck", "A")]
    [InlineData(1, "down", "5", "stuck", null)]
    [InlineData(0, "empty", "dropped", "dropped", "A")]
    [InlineData(0, "snapshot", "dropped", "dropped", "P")]
    [InlineData(0, "empty", "down", "down", null)]
    [InlineData(0, "empty", "restarted", "restarted", "A")]
    [InlineData(0, "replaced", "restarted", "down", null)]
    [InlineData(0, "replaced", "restarted", "restarted", "A")]
    public void The_copy_that_lacks_least_wins_or_the_group_waits(
        int syncReplicas, string primary, string a, string b, string? winner)
    {
        var group = new Group
        {
            Id = 1,
            Primary = "P",
            PrimaryRun = "same",
            IsElecting = true,
            SyncReplicas = syncReplicas,
            LeastOffset = 3,
        };
        (string Id, string State)[] nodes =
            [.. new[] { ("P", primary), ("A", a), ("B", b) }.Where(node => node.Item2 != "replaced")];
        group.InSync.Add(nodes.Where(node => node is not ("P", _) and not (_, "dropped")).Select(node => node.Id));
        var map = new ClusterMap
        {
            Epoch = 9,
            Groups = { group },
            Nodes = { nodes.Select(node => new NodeEntry { Id = node.Id, Group = 1 }) },
        };
        var reports = nodes.Where(node => node.State is not ("down" or "silent")).ToDictionary(node => node.Id, node => new Report
        {
            Id = node.Id,
            Epoch = node.State == "stuck" ? 8 : 9,
            Run = node.State == "stalled" ? "same" : node.State,
            IsStalled = node.State.StartsWith("stalled", StringComparison.Ordinal),
            Keys = node.State == "empty" ? 0 : 10,
            HasAof = node.State != "snapshot",
            Followed = int.TryParse(node.State, out _) ? map.TermOf(group) : node.State == "unlinked" ? "earlier" : "",
            History = int.TryParse(node.State.Split('@')[^1], out int offset) ? new History { Id = "stream" } : null,
            Offset = offset,
        });
        Observation Seen() => new(reports.Keys.ToHashSet(), reports, IsStable: true)
        {
            Stuck = ["B"],
            Silent = a == "silent" ? ["A"] : [],
        };
        string Elect() => Election.Winner(new MapBuilder(map, Seen()), group)?.Id;
        Assert.Equal(winner, Elect());

        // A replica that has not heard of the election may still be confirming writes.
        reports["A"] = new Report(reports.GetValueOrDefault("A", new Report())) { Epoch = 8 };
        Assert.Null(Elect());
    }

    [Fact]
    public void The_checker_tells_a_lost_write_from_a_second_owner()
    {
        Push kept = new("key", "new", Node: 1, Length: 1, SentAt: 10, AnsweredAt: 11);
        Push lost = new("key", "before", Node: 0, Length: 1, SentAt: 1, AnsweredAt: 2);
        Push stale = new("key", "after", Node: 0, Length: 2, SentAt: 30, AnsweredAt: 31);
        Push second = new("key", "next", Node: 1, Length: 2, SentAt: 20, AnsweredAt: 21);
        var findings =
            Findings.Of([kept, lost, stale, second], new Dictionary<string, string[]> { ["key"] = ["new", "next", "new"] });
        Assert.Equal([lost, stale], findings.Lost);
        Assert.Equal([stale], findings.BySecondOwner);
        Assert.Equal(["new"], findings.Doubled);
    }
}
