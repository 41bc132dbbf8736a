using System.Diagnostics.Metrics;
using System.Text.Json;
using ActorKv.Replication;

namespace ActorKv.Hosting.Telemetry;

/// <summary>Role, link and lag. A replica gives its own address, which is a client's text, so no label holds one.</summary>
internal sealed class ReplicationMetrics(Meter meter, ReplicationVitals vitals)
{
    private readonly PerScrape<ReplicationHealth> _health = new(vitals.Read);

    public void Register()
    {
        ByState<NodeRole>("role", "role", "1 for the node's role.", (health, role) => health.Role == role ? 1 : 0);
        ByState<LinkHealth>("link", "state", "1 for the state of a replica's link.",
            (health, link) => health.Link == link ? 1 : 0);
        ByState<ReplicaState>("replicas", "state", "This node's replicas.", (health, state) => health.Count(state));
        Gauge("primary_silence_seconds", "s", "Time since a replica heard from its primary.",
            health => health.Silence.TotalSeconds);
        Gauge("offset_bytes", "By", "The node's place in the replication stream.", health => health.Offset);
        Gauge("lag_bytes", "By", "The most that a following replica has yet to confirm.",
            health => Worst(health, each => each.LagBytes));
        Gauge("lag_seconds", "s", "The longest that a following replica is behind.",
            health => Worst(health, each => each.Lag.TotalSeconds));
        Gauge("writes_refused", null, "1 while writes are refused for want of replicas.", health => health.LacksReplicas ? 1 : 0);
    }

    private static double Worst(ReplicationHealth health, Func<ReplicaHealth, double> figure) => health.Replicas
        .Where(each => each.State is ReplicaState.Online or ReplicaState.Lagging).Select(figure).DefaultIfEmpty().Max();

    private void Gauge(string name, string? unit, string help, Func<ReplicationHealth, double> read) =>
        meter.CreateObservableGauge($"actorkv_replication_{name}", () => read(_health.ReadFor(name)), unit, help);

    private void ByState<TState>(string name, string label, string help, Func<ReplicationHealth, TState, long> read)
        where TState : struct, Enum
    {
        meter.CreateObservableGauge($"actorkv_replication_{name}", Measure, description: help);

        IEnumerable<Measurement<long>> Measure()
        {
            ReplicationHealth health = _health.ReadFor(name);
            return Enum.GetValues<TState>().Select(state => new Measurement<long>(
                read(health, state),
                new KeyValuePair<string, object?>(label, JsonNamingPolicy.SnakeCaseLower.ConvertName($"{state}"))));
        }
    }
}
