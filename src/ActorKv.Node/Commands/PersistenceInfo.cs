using ActorKv.Node.Monitoring;
using ActorKv.Node.Ordering;
using ActorKv.Node.Recovery;
using ActorKv.Node.Snapshots;

namespace ActorKv.Node.Commands;

/// <summary>The fields of INFO persistence, under Redis's names.</summary>
internal sealed class PersistenceInfo(NodeEnvironment environment, Vitals vitals, Sequencer sequencer)
{
    public List<(string Name, object Value)> Fields()
    {
        TimeProvider clock = environment.Clock;
        StatusView status = vitals.Status;
        SaveStatus saves = status.Saves;
        RewriteStatus rewrites = status.Rewrites;
        LoadStatus load = status.Load;
        bool isLoading = vitals.IsLoading;

        // A transaction that switches the AOF on can't wait for the supervisor to hear of it.
        bool isRewriteScheduled = rewrites.IsScheduled
            || (environment.Settings.AppendOnly && rewrites.Goal == AofGoal.Off && !isLoading);
        long Running(JobRecord job) => job.StartedAt is { } start ? (long)clock.GetElapsedTime(start).TotalSeconds : -1;
        long Last(JobRecord job) => (long)(job.LastDuration?.TotalSeconds ?? -1);
        string Verdict(string? error) => error is null ? "ok" : "err";

        (long keysTaken, long keys) = sequencer.LatestJob is { IsOver: false } snapshot ? snapshot.Keys : default;
        List<(string, object)> fields =
        [
            ("loading", isLoading),
            ("async_loading", 0),
            ("current_cow_peak", 0),
            ("current_cow_size", 0),
            ("current_cow_size_age", 0),
            ("current_fork_perc", $"{(keys == 0 ? 0 : 100.0 * keysTaken / keys):F2}"),
            ("current_save_keys_processed", keysTaken),
            ("current_save_keys_total", keys),
            ("rdb_changes_since_last_save", vitals.UnsavedChanges),
            ("rdb_bgsave_in_progress", saves.StartedAt is not null),
            ("rdb_last_save_time", saves.LastSaveSeconds),
            ("rdb_last_bgsave_status", Verdict(saves.LastError)),
            ("rdb_last_bgsave_time_sec", Last(saves)),
            ("rdb_current_bgsave_time_sec", Running(saves)),
            ("rdb_saves", saves.Started),
            ("rdb_last_cow_size", 0),
            ("rdb_last_load_keys_expired", load.KeysExpired),
            ("rdb_last_load_keys_loaded", load.KeysLoaded),
            ("aof_enabled", environment.Settings.AppendOnly),
            ("aof_rewrite_in_progress", rewrites.StartedAt is not null),
            ("aof_rewrite_scheduled", isRewriteScheduled),
            ("aof_last_rewrite_time_sec", Last(rewrites)),
            ("aof_current_rewrite_time_sec", Running(rewrites)),
            ("aof_last_bgrewrite_status", Verdict(rewrites.LastError)),
            ("aof_rewrites", rewrites.Started),
            ("aof_rewrites_consecutive_failures", rewrites.ConsecutiveFailures),
            ("aof_last_write_status", Verdict(status.Aof.Error)),
            ("aof_last_cow_size", 0),
            ("module_fork_in_progress", 0),
            ("module_fork_last_cow_size", 0),
        ];
        if (environment.Settings.AppendOnly)
        {
            fields.AddRange(
                ("aof_current_size", status.Aof.Size),
                ("aof_base_size", status.Aof.BaseSize),
                ("aof_pending_rewrite", isRewriteScheduled),
                ("aof_buffer_length", status.Aof.UnwrittenBytes),
                ("aof_pending_bio_fsync", status.Aof.IsSyncing),
                ("aof_delayed_fsync", status.Aof.DelayedSyncs));
        }

        if (isLoading && load.TotalBytes > 0)
            fields.AddRange(LoadingFields(load, clock.GetUtcNow() - load.StartedAt));
        return fields;
    }

    private static (string, object)[] LoadingFields(LoadStatus load, TimeSpan elapsed)
    {
        (long loaded, long total) = (load.LoadedBytes, load.TotalBytes);
        return
        [
            ("loading_start_time", load.StartedAt.ToUnixTimeSeconds()),
            ("loading_total_bytes", total),
            ("loading_loaded_bytes", loaded),
            ("loading_loaded_perc", $"{100.0 * loaded / total:F2}"),
            ("loading_eta_seconds", loaded == 0 ? 1 : (long)(elapsed.TotalSeconds * (total - loaded) / loaded)),
        ];
    }
}
