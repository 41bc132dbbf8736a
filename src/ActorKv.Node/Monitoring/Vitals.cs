using ActorKv.Node.Aof;
using ActorKv.Node.Ordering;
using ActorKv.Node.Shards;
using ActorKv.Node.Snapshots;

namespace ActorKv.Node.Monitoring;

/// <summary>Figures that the metrics, the status page and gRPC derive from what the actors publish.</summary>
internal sealed class Vitals(NodeEnvironment environment, StatusView status, NodeReadiness readiness, WriteGate writes, ShardSet shards, Sequencer sequencer)
{
    private readonly long _startedAt = environment.Clock.GetTimestamp();

    public StatusView Status => status;

    public NodeReadiness Readiness => readiness;

    public NodeSettings Settings => environment.Settings;

    public TimeSpan Uptime => Since(_startedAt);

    public bool IsLoading => readiness.IsLoading;

    public long UnsavedChanges => IsLoading ? 0 : shards.Changes - Status.Saves.ChangesAtLastSave;

    public long UnsyncedBytes => Status.Aof.State == AofState.Live ? Status.Aof.UnsyncedBytes : 0;

    public TimeSpan UnsyncedAge => Status.Aof.State == AofState.Live ? Since(Status.Aof.UnsyncedSince) : TimeSpan.Zero;

    /// <summary>How long the AOF's current write or sync has taken so far.</summary>
    public TimeSpan DiskWait => TimeSpan.FromTicks(Math.Max(Since(Status.Aof.WritingSince).Ticks, Since(Status.Aof.SyncingSince).Ticks));

    /// <summary>Counts from start-up until the first save, as LASTSAVE does.</summary>
    public double SecondsSinceSave => Math.Max(0, (environment.NowMilliseconds / 1000) - Status.Saves.LastSaveSeconds);

    public string? WriteRefusal => writes.Refusal;

    public bool RefusesWrites => writes.DiskRefusal is not null;

    /// <summary>The size at which the AOF is rewritten; zero for never.</summary>
    public double RewriteThreshold => Settings is { AppendOnly: true, AutoAofRewritePercentage: > 0 } settings
        ? Math.Max(settings.AutoAofRewriteMinSize, Status.Aof.BaseSize * (1 + (settings.AutoAofRewritePercentage / 100.0)))
        : 0;

    public double LoadProgress => !IsLoading ? 1 : Share(Status.Load.LoadedBytes, Status.Load.TotalBytes);

    /// <summary>The share of the keys that the running job of that kind has taken; null if none is running.</summary>
    public double? Progress<TJob>()
        where TJob : SnapshotJob =>
        sequencer.LatestJob is TJob { IsOver: false, Keys: var (taken, atCut) } ? Share(taken, atCut) : null;

    public TimeSpan Since(long timestamp) => timestamp == 0 ? TimeSpan.Zero : environment.Clock.GetElapsedTime(timestamp);

    private static double Share(long part, long whole) => Math.Min(1, (double)part / Math.Max(1, whole));
}
