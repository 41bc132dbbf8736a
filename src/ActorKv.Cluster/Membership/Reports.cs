using ActorKv.Cluster.Map;
using ActorKv.Node;
using ActorKv.Replication.Roles;

namespace ActorKv.Cluster.Membership;

/// <summary>What a node tells the coordinator of itself.</summary>
internal static class Reports
{
    public static Report Of(ClusterNode node)
    {
        // The epoch is read first: all that is read after it is at least as new.
        Report report = node.Reconciler.Report();
        report.Id = node.Id;
        report.Run = node.Run;
        report.Addresses = node.Host.Addresses;
        report.SyncReplicas = node.Settings.SyncReplicas;
        report.IsUnsharded = !node.Settings.IsSharded;
        report.NodeTimeoutMs = node.Host.NodeTimeoutMilliseconds;
        report.Keys = node.Keys;
        report.IsStranger = node.IsStranger;
        report.IsStalled = node.Stalls.IsStalled;
        report.IsBootstrapping = node.IsBootstrapping;
        report.HasAof = node.Environment.Settings.AppendOnly;
        report.Persistence = node.Writes.DiskRefusal is null ? PersistenceOf(node.Environment.Settings) : "failing";

        Role role = node.Replicator.Role;
        report.Offset = role.Feed?.Backlog.End ?? 0;
        if (role is { Feed.ExactEnd: not null, Lineage: var lineage })
            report.History = new History { Id = lineage.Id, FormerId = lineage.FormerId ?? "", SharedUpTo = lineage.SharedUpTo };
        return report;
    }

    private static string PersistenceOf(NodeSettings settings) => settings switch
    {
        { AppendOnly: true, AppendFsync: SyncPolicy.Always } => "log, always",
        { AppendOnly: true, AppendFsync: SyncPolicy.No } => "log, no sync",
        { AppendOnly: true } => "log, everysec",
        { SaveRules.Count: > 0 } => "snapshots",
        _ => "none",
    };
}
