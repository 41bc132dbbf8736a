using System.Diagnostics.Metrics;
using ActorKv.Cluster;
using ActorKv.Cluster.Inspection;

namespace ActorKv.Hosting.Telemetry;

/// <summary>The cluster as this node sees it. A node on its own has none of these.</summary>
internal sealed class ClusterMetrics(Meter meter, ClusterNode cluster)
{
    private static readonly string[] States = ["up", "syncing", "electing", "leaving", "unreachable", "down"];

    private readonly PerScrape<ClusterStatus> _status = new(() => ClusterStatus.Of(cluster));

    public void Register()
    {
        Gauge("up", "1 while this node serves keys.", status => status.IsUp ? 1 : 0);
        Gauge("epoch", "The number of the slot map in effect.", status => status.Epoch);
        Gauge("primary", "1 if this node is a primary.", _ => cluster.Router.Current.IsPrimary ? 1 : 0);
        Gauge("replica_lag_bytes", "How far this replica is behind its primary.", status => Own(status)?.LagBytes ?? 0);
        meter.CreateObservableGauge("actorkv_cluster_nodes", NodesByState, description: "The number of nodes in each state.");
        if (!cluster.Settings.IsSharded)
            return;
        Gauge("slots", "The slots that this node is the primary of.", status => Own(status)?.Slots ?? 0);
        Gauge("slots_to_move", "Slots that have yet to move for the shares to be even.", status => status.SlotsToMove);
    }

    private static NodeStatus? Own(ClusterStatus status) => status.Nodes.FirstOrDefault(node => node.Id == status.Self);

    private IEnumerable<Measurement<long>> NodesByState()
    {
        IReadOnlyList<NodeStatus> nodes = _status.ReadFor("nodes").Nodes;
        return States.Select(
            state => new Measurement<long>(
                nodes.Count(node => node.State == state), new KeyValuePair<string, object?>("state", state)));
    }

    private void Gauge(string name, string help, Func<ClusterStatus, long> read) =>
        meter.CreateObservableGauge($"actorkv_cluster_{name}", () => read(_status.ReadFor(name)), description: help);
}
