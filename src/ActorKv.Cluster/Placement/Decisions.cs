using ActorKv.Cluster.Map;
using ActorKv.Commands.Routing;
using ActorKv.Replication;

namespace ActorKv.Cluster.Placement;

/// <summary>All that the coordinator decides by itself, as a function of the map and what it has seen.</summary>
internal static class Decisions
{
    /// <summary>Null if the map is right as it is.</summary>
    public static ClusterMap? Next(ClusterMap map, Observation seen)
    {
        var builder = new MapBuilder(map, seen);
        Roster.Update(builder);
        foreach (Group group in builder.Map.Groups)
            Leadership.Update(builder, group);
        Groups.Update(builder);
        Replicas.Place(builder);
        Slots.Update(builder);
        return builder.Finish();
    }

    /// <summary>Whether every request has been carried out, and every node that is up has finished its part.</summary>
    public static bool IsAtRest(ClusterMap map, Observation seen)
    {
        var builder = new MapBuilder(map, seen);
        return map is { Move: null, FormerVoters: [] } && map.Groups.Count == map.WantedPrimaries
            && Slots.Excesses(map)
                .TrueForAll(each => each.Excess == 0 && builder.OfSteadyPrimary(each.Group) is { IsClean: true })
            && map.Nodes.All(node => !node.IsLeaving && (!builder.IsPresent(node.Id) || (builder.Current(node.Id) is not null
                && map.GroupOf(node.Group) is { } group && (group.Primary == node.Id || group.InSync.Contains(node.Id)))));
    }

    /// <summary>Why the first map can't be made yet; null if it can.</summary>
    public static string? Obstacle(Observation seen, int primaries, IReadOnlyList<SeedAddress> seeds) =>
        LackOfSeeds(seen, [.. seeds.Distinct()]) is { } lack ? lack
            : seen.Reports.Values.Where(report => report.IsStranger).ToList() is { Count: > 1 } full
            ? $"{string.Join(" and ", full.Select(report => report.Addresses.ForPeople))} hold data, "
                + "and a new cluster can start from only one such node"
            : seen.Reports.Values.DistinctBy(report => report.IsUnsharded).Count() > 1 ? "the nodes differ in cluster-sharded"
            : seen.Reports.Count < primaries
                ? $"{seen.Reports.Count} of the {primaries} nodes that cluster-primaries asks for are up"
            : null;

    /// <summary>A node that holds data starts with every slot, and the others get theirs by moves.</summary>
    public static ClusterMap First(Observation seen, int primaries)
    {
        bool isUnsharded = seen.Reports.Values.First().IsUnsharded;
        var builder = new MapBuilder(
            new ClusterMap { ClusterId = Lineage.NewId(), WantedPrimaries = primaries, IsUnsharded = isUnsharded }, seen);
        List<Report> inTurn =
        [
            .. seen.Reports.Values
                .OrderByDescending(report => report.IsStranger).ThenBy(report => report.Addresses.BusHost, StringComparer.Ordinal)
                .ThenBy(report => report.Addresses.BusPort)
                .GroupBy(report => report.Addresses.BusHost).SelectMany(host => host.Index())
                .OrderBy(place => place.Index).Select(place => place.Item),
        ];
        builder.Map.Nodes.Add(inTurn.Select(Roster.EntryOf));

        int sharers = inTurn[0].IsStranger ? 1 : primaries;
        int StartOf(int index) => (int)Math.Round((double)Math.Min(index, sharers) * HashSlot.Count / sharers);
        for (int index = 0; index < primaries; index++)
            Groups.Found(builder, builder.Map.Nodes[index]).Slots =
                Enumerable.Range(StartOf(index), StartOf(index + 1) - StartOf(index));
        Replicas.Place(builder);
        return builder.Finish()!;
    }

    /// <summary>A seed that is silent may hold a cluster. Two majorities share a seed, so they can't found one each.</summary>
    private static string? LackOfSeeds(Observation seen, List<SeedAddress> seeds)
    {
        int present =
            seen.Reports.Values.Count(report => seeds.Contains(new(report.Addresses.BusHost, report.Addresses.BusPort)));
        return 2 * present > seeds.Count || seen.Reports.Values.Any(report => report.IsBootstrapping)
            ? null
            : $"only {present} of the {seeds.Count} seeds have answered, and the others may have a cluster already. "
                + "Start them, or found a cluster without them with: actorkv cluster bootstrap";
    }
}
