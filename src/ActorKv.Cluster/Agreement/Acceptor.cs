using ActorKv.Cluster.Map;

namespace ActorKv.Cluster.Agreement;

/// <summary>
/// A node's part in agreeing on maps. Each rule gives the record that must be on disk before the node answers or acts,
/// or null for a refusal.
/// </summary>
internal static class Acceptor
{
    public static NodeRecord? Promise(NodeRecord record, long term) =>
        term < record.PromisedTerm ? null : new(record) { PromisedTerm = term };

    public static NodeRecord? Accept(NodeRecord record, ClusterMap map) =>
        map.Term < record.PromisedTerm || IsBefore(map, record.Accepted) || !Concerns(record, map)
            ? null
            : new(record) { PromisedTerm = map.Term, Accepted = map };

    /// <summary>Takes a map that a majority has accepted.</summary>
    public static NodeRecord? Learn(NodeRecord record, ClusterMap map)
    {
        if (map.Epoch <= record.Committed?.Epoch || !Concerns(record, map))
            return null;

        Group? group = map.GroupOfNode(record.Id);
        return new(record)
        {
            Committed = map,
            PromisedTerm = Math.Max(record.PromisedTerm, map.Term),
            Accepted = IsBefore(map, record.Accepted) && record.Accepted.ClusterId == map.ClusterId ? record.Accepted : map,
            MayHoldOwnWrites = group?.Primary == record.Id
                || (record.MayHoldOwnWrites && group?.InSync.Contains(record.Id) != true),
        };
    }

    private static bool IsBefore(ClusterMap map, ClusterMap? other) =>
        other is not null && map.Ballot.CompareTo(other.Ballot) < 0;

    private static bool Concerns(NodeRecord record, ClusterMap map) =>
        record.Committed is { } known
            ? known.ClusterId == map.ClusterId
            : map.Voters.Concat(map.FormerVoters).Contains(record.Id);
}
