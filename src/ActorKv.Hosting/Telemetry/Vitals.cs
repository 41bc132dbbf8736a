using ActorKv.Node;
using ActorKv.Node.Monitoring;
using ActorKv.Node.Ordering;
using ActorKv.Node.Snapshots;

namespace ActorKv.Hosting.Telemetry;

/// <summary>Figures that both the metrics and the status page derive from what the actors publish.</summary>
internal sealed class Vitals(StorageNode node)
{
    private readonly long _startedAt = node.Environment.Clock.GetTimestamp();

    public PersistenceStatus Status => node.Status;

    public NodeSettings Settings => node.Environment.Settings;

    public TimeSpan Uptime => Since(_startedAt);

    public bool IsLoading => node.Lifecycle.IsLoading;

    public long UnsavedChanges => IsLoading ? 0 : node.Shards.Changes - Status.ChangesAtLastSave;

    public long UnsyncedBytes => Status.AofState == AofState.Live ? Status.UnsyncedBytes : 0;

    public TimeSpan UnsyncedAge => Status.AofState == AofState.Live ? Since(Status.UnsyncedSince) : TimeSpan.Zero;

    /// <summary>How long the AOF's current write or sync has taken so far.</summary>
    public TimeSpan DiskWait => TimeSpan.FromTicks(Math.Max(Since(Status.WritingSince).Ticks, Since(Status.SyncingSince).Ticks));

    /// <summary>Counts from start-up until the first save, as LASTSAVE does.</summary>
    public double SecondsSinceSave => Math.Max(0, (node.Environment.NowMilliseconds / 1000) - Status.LastSaveSeconds);

    public bool RefusesWrites => Status.DiskRefusal(Settings) is not null;

    /// <summary>The size at which the AOF is rewritten; zero for never.</summary>
    public double RewriteThreshold => Settings is { AppendOnly: true, AutoAofRewritePercentage: > 0 } settings
        ? Math.Max(settings.AutoAofRewriteMinSize, Status.AofBaseSize * (1 + (settings.AutoAofRewritePercentage / 100.0)))
        : 0;

    public double LoadProgress => !IsLoading ? 1 : Share(Status.LoadedBytes, Status.LoadTotalBytes);

    /// <summary>The share of the keys that the running job of that kind has taken; null if none is running.</summary>
    public double? Progress<TJob>()
        where TJob : SnapshotJob =>
        node.Sequencer.LatestJob is TJob { IsOver: false, Keys: var (taken, atCut) } ? Share(taken, atCut) : null;

    public TimeSpan Since(long timestamp) => timestamp == 0 ? TimeSpan.Zero : node.Environment.Clock.GetElapsedTime(timestamp);

    private static double Share(long part, long whole) => Math.Min(1, (double)part / Math.Max(1, whole));
}
