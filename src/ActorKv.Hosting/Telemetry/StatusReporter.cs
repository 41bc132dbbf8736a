using System.Text.Json;
using System.Text.Json.Serialization;
using ActorKv.Cluster;
using ActorKv.Cluster.Inspection;
using ActorKv.Hosting.Gateway;
using ActorKv.Node;
using ActorKv.Node.Aof;
using ActorKv.Node.Monitoring;
using ActorKv.Node.Shards;
using ActorKv.Node.Snapshots;
using ActorKv.Replication;

namespace ActorKv.Hosting.Telemetry;

/// <summary>Makes what the status page shows: texts by the id of their element, and the figures for its charts.</summary>
internal sealed class StatusReporter(
    NodeEnvironment environment, ShardSet shards, Vitals vitals, ReplicationVitals replication, RespGateway gateway,
    ClientList clients, ClusterNode? cluster)
{
    private static readonly JsonSerializerOptions Json = new(JsonSerializerDefaults.Web)
    {
        Converters = { new JsonStringEnumConverter(JsonNamingPolicy.CamelCase) },
    };

    private readonly RestoreReach _reach = new(environment);
    private readonly StatusView _status = vitals.Status;

    private long AofSize => _status.Aof.State == AofState.Off ? 0 : _status.Aof.Size;

    public string Report()
    {
        ReplicationHealth health = replication.Read();
        Safety safety = Safety.Of(vitals, ReplicationReport.Verdict(health, replication.IsClusterDown));
        long keys = shards.Databases().Sum(database => database.Keys);
        return JsonSerializer.Serialize(
            new
            {
                safety.Level,
                Problems = Problems(),
                Texts = new
                {
                    safety.Headline,
                    safety.Crash,
                    safety.PowerCut,
                    About = $"{Product.Version} · up {Readable.Span(vitals.Uptime)} · {Readable.Count(keys, "key")} · "
                        + $"{Readable.Count(clients.Count, "client")}",
                    Save = Job(vitals.Progress<SaveJob>(), _status.Saves, _status.Saves.LastSuccess),
                    Rewrite = Job(vitals.Progress<RewriteJob>(), _status.Rewrites, _status.Rewrites.LastSuccess),
                    Growth = Growth(),
                    Reach = Describe(_reach.Latest()),
                    Replication = ReplicationReport.Describe(health),
                },
                Replication = new
                {
                    health.Role,
                    health.Link,
                    health.Primary,
                    SilenceSeconds = Math.Round(health.Silence.TotalSeconds, 3),
                    Replicas = health.Replicas.Select(each =>
                        new { each.Address, each.State, each.LagBytes, LagSeconds = Math.Round(each.Lag.TotalSeconds, 3) }),
                },
                Cluster = cluster is null ? null : Describe(ClusterStatus.Of(cluster), cluster.Settings),
                LogShare = vitals.RewriteThreshold is > 0 and double threshold ? Math.Min(1, AofSize / threshold) : (double?)null,
                Charts = new
                {
                    Commands = Math.Round(gateway.Traffic.PerSecond().Commands),
                    Unsynced = vitals.UnsyncedBytes,
                    Log = AofSize,
                    Memory = shards.UsedMemory,
                },
            },
            Json);
    }

    private static object Describe(ClusterStatus status, ClusterSettings settings) => new
    {
        settings.IsSharded,
        Summary = $"{(status.IsUp ? "Up" : "Down")} at epoch "
            + $"{status.Epoch}{(status.Problem is "" ? "" : $": {status.Problem}")}. "
            + (status.SlotsToMove > 0 ? $"{Readable.Count(status.SlotsToMove, "slot")} to move. " : "")
            + (settings.SyncReplicas > 0
                ? $"Each write waits for {Readable.Count(settings.SyncReplicas, "replica")}."
                : "A failover can lose the writes that a replica lacks."),
        Rows = status.Nodes.Select(each => new[]
        {
            each.Address + (each.Id == status.Self ? " (this)" : ""), $"{each.Group}", each.Role, each.State,
            each.Role == "primary" ? $"{each.Slots}" : "", $"{each.Keys}", each.LagBytes is { } lag ? Readable.Size(lag) : "",
            each.Persistence ?? "",
        }),
    };

    private string[] Problems()
    {
        (string What, string? Cause)[] all =
            [("AOF", _status.Aof.Error), ("Save", _status.Saves.LastError), ("Rewrite", _status.Rewrites.LastError)];
        return [.. all.Where(problem => problem.Cause is not null)
            .Select(problem => $"{problem.What}: {problem.Cause!.Split('\n')[0]}")];
    }

    private string Job(double? progress, JobRecord record, Success? last)
    {
        string now = progress is { } share ? $"Running: {Readable.Percent(share)} of the keys.\n"
            : record.LastError is not null ? $"{Readable.Count(record.ConsecutiveFailures, "attempt")} failed.\n"
            : "";
        return now + (last is null
            ? "None has finished since start-up."
            : $"{(now is "" ? "Finished" : "The last good one finished")} {Readable.Span(vitals.Since(last.EndedAt))} ago, "
                + $"and took {Readable.Span(last.Duration)}.");
    }

    private string Growth() => (_status.Aof.State, vitals.RewriteThreshold) switch
    {
        (AofState.Off, _) => vitals.Settings.AppendOnly ? "The AOF is not open yet." : "The AOF is off.",
        (_, 0) => $"{Readable.Size(AofSize)}. Automatic rewrites are off.",
        var (_, threshold) => $"{Readable.Size(AofSize)}. It is rewritten at {Readable.Size(threshold)}.",
    };

    private string Describe(Reach? reach)
    {
        if (reach is not { Error: null })
            return reach is null ? "Waiting for the disk." : $"The files can't be read: {reach.Error}";

        List<string> lines = [];
        if (reach.OldestAof is { } aof)
            lines.Add($"Any moment in the AOF since {Dated(aof)}.");
        if (reach.OldestSnapshot is { } snapshot && !(snapshot >= reach.OldestAof))
            lines.Add($"The oldest snapshot is of {Dated(snapshot)}.");
        if (lines.Count == 0)
            lines.Add("No AOF or snapshot gives a time to go back to.");
        lines.Add(vitals.Settings.HistoryRetention > TimeSpan.Zero
            ? $"The history holds {Readable.Count(reach.KeptFiles, "file")}."
            : "history-retention is off, so replaced files are not kept.");
        return string.Join('\n', lines);
    }

    private string Dated(long time) =>
        $"{Readable.Time(time)} ({Readable.Span(TimeSpan.FromMilliseconds(environment.NowMilliseconds - time))} ago)";
}
