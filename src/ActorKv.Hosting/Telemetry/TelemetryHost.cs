using System.Diagnostics;
using System.Diagnostics.Metrics;
using ActorKv.Cluster;
using ActorKv.Hosting.Access;
using ActorKv.Hosting.Gateway;
using ActorKv.Hosting.Settings;
using ActorKv.Node;
using ActorKv.Node.Monitoring;
using ActorKv.Replication;
using OpenTelemetry.Metrics;

namespace ActorKv.Hosting.Telemetry;

/// <summary>All telemetry, made only if some is asked for. Disposing of it sends what has not been exported yet.</summary>
internal sealed class TelemetryHost : IDisposable
{
    private readonly Meter _meter = new(Exporters.Name);
    private readonly ActivitySource _source = new(Exporters.Name);
    private readonly IDisposable _metrics;
    private readonly IDisposable? _traces;
    private readonly HttpGateway? _http;

    public TelemetryHost(
        StorageNode node, Replicator replicator, LiveSettings settings, RespGateway gateway, ClientList clients, UserDirectory users, ClusterNode? cluster)
    {
        (NodeEnvironment environment, Vitals vitals) = (node.Environment, node.Vitals);
        new NodeMetrics(_meter, node.Shards, node.Sequencer, environment.Clock, vitals, gateway, clients, users.Denials).Register();
        var replication = new ReplicationVitals(environment, replicator, cluster);
        new ReplicationMetrics(_meter, replication).Register();
        if (cluster is not null)
            new ClusterMetrics(_meter, cluster).Register();
        environment.Instruments = new NodeInstruments(_meter, _source, environment.Clock);
        MeterProvider metrics = Exporters.Metrics(isScraped: settings.Current.HttpPort != 0);
        (_metrics, _traces) = (metrics, OtlpSignal.Traces.IsExported ? Exporters.Traces() : null);
        if (settings.Current.HttpPort == 0)
            return;

        var reporter = new StatusReporter(environment, node.Shards, vitals, replication, gateway, clients, cluster);
        _http = new HttpGateway(environment, vitals.Readiness, settings, users, reporter);
        _http.Start(metrics);
    }

    public static bool IsWanted(ServerSettings settings) => settings.HttpPort != 0 || OtlpSignal.Metrics.IsExported || OtlpSignal.Traces.IsExported;

    public void Dispose()
    {
        // Each waits up to five seconds for a collector that doesn't answer.
        Parallel.Invoke(_metrics.Dispose, () => _traces?.Dispose());
        _source.Dispose();
        _meter.Dispose();
        GC.KeepAlive(_http);
    }
}
