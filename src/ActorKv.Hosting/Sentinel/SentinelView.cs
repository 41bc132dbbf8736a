using ActorKv.Cluster;
using ActorKv.Cluster.Map;
using ActorKv.Hosting.Failover;
using Fields = System.Collections.Generic.List<(string Name, object Value)>;

namespace ActorKv.Hosting.Sentinel;

/// <summary>
/// The cluster in Sentinel's words. Some clients fail where a field is missing, so those that describe Sentinel's own links and
/// timers are there too, as zeros.
/// </summary>
internal sealed class SentinelView(ClusterNode cluster, PrimaryWatch watch, string name, bool usesTls)
{
    public string Name => name;

    /// <summary>Null if this node can't vouch for any, so that the client asks another.</summary>
    public NodeEntry? Primary => watch.Current?.Primary;

    public (string Host, int Port) AddressOf(NodeEntry node) =>
        (node.Addresses.Endpoint, usesTls ? node.Addresses.TlsPort : node.Addresses.Port);

    /// <summary>While there is no primary, the last one is shown as down. Null until the cluster has formed.</summary>
    public Fields? Master()
    {
        NodeEntry? serving = Primary;
        if (cluster.LatestMap is not { Groups: [var group, ..] } map || (serving ?? map.NodeOf(group.Primary)) is not { } node)
            return null;
        return
        [
            .. Instance(name, AddressOf(node), node, serving is null ? "s_down,o_down,master" : "master"),
            .. Reported("master"),
            ("config-epoch", group.PrimaryEpoch),
            ("num-slaves", map.ReplicasOf(group).Count()),
            ("num-other-sentinels", OtherSentinels(map).Count()),
            ("quorum", (map.Nodes.Count / 2) + 1),
            ("failover-timeout", (long)ClusterNode.ChangeTimeout.TotalMilliseconds),
            ("parallel-syncs", map.ReplicasOf(group).Count()),
        ];
    }

    /// <summary>Only a replica that has caught up is shown as fit, since clients send reads to those.</summary>
    public List<Fields> Replicas()
    {
        if (cluster.LatestMap is not { Groups: [var group, ..] } map)
            return [];

        (string Host, int Port) primary = map.NodeOf(group.Primary) is { } node ? AddressOf(node) : ("?", 0);
        return [.. map.ReplicasOf(group).Select(Describe)];

        Fields Describe(NodeEntry replica)
        {
            (string host, int port) = AddressOf(replica);
            bool isFit = IsFit(replica, group);
            string flags = isFit ? "slave" : IsReachable(replica) ? "s_down,slave" : "s_down,slave,disconnected";
            return
            [
                .. Instance(new SeedAddress(host, port).ToString(), (host, port), replica, flags),
                .. Reported("slave"),
                ("master-link-down-time", 0),
                ("master-link-status", isFit && !group.IsElecting ? "ok" : "err"),
                ("master-host", primary.Host),
                ("master-port", primary.Port),
                ("slave-priority", 100),
                ("slave-repl-offset", OffsetOf(replica)),
                ("replica-announced", 1),
            ];
        }
    }

    public List<Fields> Sentinels() => cluster.LatestMap is { } map ? [.. OtherSentinels(map).Select(AsSentinel)] : [];

    /// <summary>The replica that a planned handover should go to; null if none has caught up.</summary>
    public NodeEntry? BestReplica() => cluster.LatestMap is { Groups: [var group, ..] } map
        ? map.ReplicasOf(group).Where(replica => IsFit(replica, group) && !replica.IsLeaving).MaxBy(OffsetOf)
        : null;

    public bool IsReachable(NodeEntry node) => node.Id == cluster.Id || cluster.Presence.Members.GetValueOrDefault(node.Id);

    private static Fields Reported(string role) => [("info-refresh", 0), ("role-reported", role), ("role-reported-time", 0)];

    private Fields Instance(string label, (string Host, int Port) address, NodeEntry node, string flags) =>
    [
        ("name", label), ("ip", address.Host), ("port", address.Port), ("runid", node.Id), ("flags", flags),
        ("link-pending-commands", 0), ("link-refcount", 1), ("last-ping-sent", 0), ("last-ok-ping-reply", 0),
        ("last-ping-reply", 0), ("down-after-milliseconds", cluster.Host.NodeTimeoutMilliseconds),
    ];

    private Fields AsSentinel(NodeEntry node) =>
    [
        .. Instance(node.Id, (node.Addresses.Endpoint, node.Addresses.SentinelPort), node,
            IsReachable(node) ? "sentinel" : "s_down,sentinel,disconnected"),
        ("last-hello-message", 0), ("voted-leader", "?"), ("voted-leader-epoch", 0),
    ];

    private IEnumerable<NodeEntry> OtherSentinels(ClusterMap map) =>
        map.Nodes.Where(node => node.Id != cluster.Id && node.Addresses.SentinelPort != 0);

    private bool IsFit(NodeEntry replica, Group group) => IsReachable(replica) && group.InSync.Contains(replica.Id);

    private long OffsetOf(NodeEntry node) => cluster.Overview?.Reports.FirstOrDefault(each => each.Id == node.Id)?.Offset ?? 0;
}
