using System.Diagnostics.Metrics;
using ActorKv.Commands;
using ActorKv.Commands.Observation;
using ActorKv.Hosting.Access;
using ActorKv.Hosting.Gateway;
using ActorKv.Node;
using ActorKv.Node.Aof;
using ActorKv.Node.Monitoring;
using ActorKv.Node.Ordering;
using ActorKv.Node.Shards;
using ActorKv.Node.Snapshots;
using Akka.Actor;

namespace ActorKv.Hosting.Telemetry;

/// <summary>The metrics that are read off the node's counters when they are collected. No label holds a client's text.</summary>
internal sealed class NodeMetrics(Meter meter, ShardSet shards, Sequencer sequencer, TimeProvider clock, Vitals vitals, RespGateway gateway, ClientList clients, DenialLog denials)
{
    private readonly StatusView _status = vitals.Status;

    public void Register()
    {
        Process();
        Commands();
        Data();
        Log();
        Jobs();
    }

    private static Measurement<double> Labelled(double value, string label, string text) => new(value, new KeyValuePair<string, object?>(label, text));

    private static string? UnitOf(string name) => name.Split('_')[^1] switch { "seconds" => "s", "bytes" => "By", _ => null };

    private static int MailboxOf(IActorRef actor) => actor is ActorRefWithCell local ? local.Underlying.NumberOfMessages : 0;

    private void Process()
    {
        Gauge("build_info", "Always 1; the label has the version.", () => [Labelled(1, "version", Product.Version)]);
        Gauge("uptime_seconds", "Time since the process started.", () => vitals.Uptime.TotalSeconds);
        Flag("ready", "1 while /health/ready gives 200.", () => vitals.Readiness.WhyNotReady is null);
        Flag("writes_refused", "1 while a failing AOF or save makes the node refuse writes.", () => vitals.RefusesWrites);
        Gauge("load_progress_ratio", "How much of the data has been loaded.", () => vitals.LoadProgress);
        Counter("cpu_seconds", "CPU time of the process.", () => Environment.CpuUsage.TotalTime.TotalSeconds);
        Counter("gc_pause_seconds", "Time for which the garbage collector stopped the process.", () => GC.GetTotalPauseDuration().TotalSeconds);
    }

    private void Commands()
    {
        double unitsPerSecond = clock.TimestampFrequency;
        Counter("commands", "Commands that ran.", () => ByCommand(figures => figures.Calls));
        Counter("command_time_seconds", "Time spent running commands.", () => ByCommand(figures => figures.Time / unitsPerSecond));
        Counter("command_errors", "Commands that failed or were refused.", () => ByCommand(figures => figures.Failed + figures.Rejected));
        Gauge("mailbox_depth", "Messages that wait for an actor.", Mailboxes);
        Gauge("clients", "Connected RESP clients.", () => clients.Count);
        Counter("connections_rejected", "Connections refused by maxclients or protected mode.", () => clients.Rejected);
        Counter("network_received_bytes", "Bytes from RESP clients.", () => gateway.Loops.Sum(loop => loop.BytesIn));
        Counter("network_sent_bytes", "Bytes to RESP clients.", () => gateway.Loops.Sum(loop => loop.BytesOut));
        Counter("access_denied", "Failed log-ins, and commands that an ACL forbade.", () =>
            Enum.GetValues<Reason>().Select(reason => Labelled(denials.CountOf(reason), "reason", reason.ToString().ToLowerInvariant())));
    }

    private void Data()
    {
        CommandContext[] contexts = shards.Contexts;
        Gauge("keys", "Keys in all databases.", () => shards.Databases().Sum(database => database.Keys));
        Gauge("keys_expiring", "Keys with an expiry time.", () => shards.Databases().Sum(database => database.ExpiringKeys));
        Counter("keys_expired", "Keys removed because their time had passed.", () => contexts.Sum(context => context.Counters.Expired));
        Counter("keys_evicted", "Keys removed to stay under maxmemory.", () => contexts.Sum(context => context.Counters.Evicted));
        Counter("keyspace_hits", "Reads that found their key.", () => contexts.Sum(context => context.Counters.Hits));
        Counter("keyspace_misses", "Reads that found no key.", () => contexts.Sum(context => context.Counters.Misses));
        Gauge("memory_used_bytes", "The memory that maxmemory bounds.", () => shards.UsedMemory);
        Gauge("memory_limit_bytes", "maxmemory; 0 for no limit.", () => vitals.Settings.Memory.Limit);
        Gauge("memory_resident_bytes", "The resident size of the process.", () => Environment.WorkingSet);
    }

    private void Log()
    {
        Flag("log_enabled", "1 with appendonly yes.", () => vitals.Settings.AppendOnly);
        Gauge("log_size_bytes", "The size of the AOF.", () => _status.Aof.State == AofState.Off ? 0 : _status.Aof.Size);
        Gauge("log_rewrite_threshold_bytes", "The size at which the AOF is rewritten; 0 for never.", () => vitals.RewriteThreshold);
        Gauge("log_unsynced_bytes", "Writes in the AOF that no finished sync covers.", () => vitals.UnsyncedBytes);
        Gauge("log_unsynced_age_seconds", "The age of the oldest of those writes.", () => vitals.UnsyncedAge.TotalSeconds);
        Gauge("log_disk_wait_seconds", "How long the AOF's current write or sync has taken.", () => vitals.DiskWait.TotalSeconds);
        Counter("log_delayed_syncs", "Times that writers waited for a slow sync under everysec.", () => _status.Aof.DelayedSyncs);
    }

    private void Jobs()
    {
        Gauge("unsaved_changes", "Changes since the last good save.", () => vitals.UnsavedChanges);
        Gauge("last_save_age_seconds", "Time since the last good save, or else since start-up.", () => vitals.SecondsSinceSave);
        Flag("save_rules_enabled", "1 if there is a save rule.", () => vitals.Settings.SaveRules.Count > 0);
        Flag("save_in_progress", "1 during a save.", () => vitals.Progress<SaveJob>() is not null);
        Gauge("save_progress_ratio", "The share of the keys that the running save has taken.", () => vitals.Progress<SaveJob>() ?? 0);
        Flag("rewrite_in_progress", "1 during a rewrite.", () => _status.Rewrites.StartedAt is not null);
        Gauge("rewrite_progress_ratio", "The share of the keys that the running rewrite has taken.", () => vitals.Progress<RewriteJob>() ?? 0);
        Flag("save_failing", "1 from a failed background save until a save succeeds.", () => _status.Saves.LastError is not null);
        Flag("rewrite_failing", "1 if the latest rewrite failed.", () => _status.Rewrites.LastError is not null);
        Counter("failures", "Failures of the disk work.", () =>
        [
            Labelled(_status.Saves.Failures, "operation", "save"),
            Labelled(_status.Rewrites.Failures, "operation", "rewrite"),
            Labelled(_status.Aof.FailedWrites, "operation", "log_write"),
            Labelled(_status.Aof.FailedSyncs, "operation", "log_sync"),
        ]);
    }

    private IEnumerable<Measurement<double>> ByCommand(Func<CommandFigures, double> figure) => gateway.Tallies
        .SelectMany(tally => tally.Figures)
        .AggregateBy(figures => figures.Command!.Name, 0.0, (sum, figures) => sum + figure(figures))
        .Select(pair => Labelled(pair.Value, "command", pair.Key));

    private IEnumerable<Measurement<double>> Mailboxes() =>
    [
        .. sequencer.Shards.Select((shard, index) => Labelled(MailboxOf(shard) + shards.Stashes[index].Count, "actor", $"shard-{index}")),
        Labelled(MailboxOf(sequencer.Journal), "actor", "journal"),
    ];

    private void Flag(string name, string help, Func<bool> read) => Gauge(name, help, () => read() ? 1 : 0);

    private void Gauge(string name, string help, Func<double> read) => meter.CreateObservableGauge($"actorkv_{name}", read, UnitOf(name), help);

    private void Gauge(string name, string help, Func<IEnumerable<Measurement<double>>> read) =>
        meter.CreateObservableGauge($"actorkv_{name}", read, UnitOf(name), help);

    private void Counter(string name, string help, Func<double> read) => meter.CreateObservableCounter($"actorkv_{name}", read, UnitOf(name), help);

    private void Counter(string name, string help, Func<IEnumerable<Measurement<double>>> read) =>
        meter.CreateObservableCounter($"actorkv_{name}", read, UnitOf(name), help);
}
