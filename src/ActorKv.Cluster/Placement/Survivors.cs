using ActorKv.Cluster.Map;

namespace ActorKv.Cluster.Placement;

/// <summary>The map with which a minority goes on, when an operator has given the other nodes up.</summary>
internal static class Survivors
{
    /// <summary>How far epochs and terms skip, so that nothing that the lost nodes agreed on among themselves is later.</summary>
    public const long Leap = 100_000;

    public static ClusterMap MapFor(ClusterMap latest, IReadOnlySet<string> survivors, long term)
    {
        var builder = new MapBuilder(latest, new Observation(survivors, new Dictionary<string, Report>(), IsStable: true));
        ClusterMap map = builder.Map;
        foreach (NodeEntry lost in map.Nodes.Where(node => !survivors.Contains(node.Id)).ToList())
            Roster.Remove(builder, lost);

        foreach (Group group in map.Groups)
        {
            bool hasPrimary = survivors.Contains(group.Primary);
            if (!hasPrimary)
                Leadership.Depose(builder, group);

            // Without its primary, any copy that a group has left is better than none.
            string[] copies =
                [.. map.ReplicasOf(group).Select(node => node.Id).Where(id => !hasPrimary || group.InSync.Contains(id))];
            group.InSync.Clear();
            group.InSync.Add(copies);
        }

        map.Move = null;
        map.FormerVoters.Clear();
        map.Epoch += Leap;
        map.Term = term;
        return map;
    }
}
