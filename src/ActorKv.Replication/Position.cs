using ActorKv.Storage.Aof;

namespace ActorKv.Replication;

/// <summary>A place in a history, and the database that the stream has selected there.</summary>
internal sealed record Position(Lineage Lineage, long Offset, int Database)
{
    /// <summary>
    /// How files name a history. A cluster and plain replication don't take up each other's, so that writes which a cluster's
    /// node took while it was started alone never count in an election.
    /// </summary>
    public static string NameOf(Lineage lineage, bool isInCluster) =>
        $"{lineage.Id} {lineage.FormerId ?? "-"} {lineage.SharedUpTo} {Mode(isInCluster)}";

    /// <summary>Null for a history that this node can't take up. Version 0.1 named no mode.</summary>
    public static Position? From(StreamPlace place, bool isInCluster) =>
        place.History.Split(' ') is [var id, var formerId, var shared, .. var rest]
        && (rest is [] || (rest is [var mode] && mode == Mode(isInCluster))) && long.TryParse(shared, out long sharedUpTo)
            ? new Position(new Lineage(id, formerId == "-" ? null : formerId, sharedUpTo), place.Offset, place.Database)
            : null;

    private static string Mode(bool isInCluster) => isInCluster ? "cluster" : "plain";
}
