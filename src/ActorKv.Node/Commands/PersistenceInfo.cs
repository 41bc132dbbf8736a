using ActorKv.Node.Monitoring;
using ActorKv.Node.Ordering;

namespace ActorKv.Node.Commands;

/// <summary>The fields of INFO persistence, under Redis's names.</summary>
internal static class PersistenceInfo
{
    public static List<(string Name, object Value)> Fields(StorageNode node)
    {
        (PersistenceStatus status, TimeProvider clock) = (node.Status, node.Environment.Clock);
        (JobRecord saves, JobRecord rewrites, bool isLoading) = (status.Saves, status.Rewrites, node.Lifecycle.IsLoading);
        long Running(JobRecord job) => job.StartedAt is { } start ? (long)clock.GetElapsedTime(start).TotalSeconds : -1;
        long Last(JobRecord job) => (long)(job.LastDuration?.TotalSeconds ?? -1);
        string Verdict(string? error) => error is null ? "ok" : "err";

        (long keysTaken, long keys) = node.Sequencer.LatestJob is { IsOver: false } snapshot ? snapshot.Keys : default;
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
            ("rdb_changes_since_last_save", isLoading ? 0 : node.Shards.Changes - status.ChangesAtLastSave),
            ("rdb_bgsave_in_progress", saves.StartedAt is not null),
            ("rdb_last_save_time", status.LastSaveSeconds),
            ("rdb_last_bgsave_status", Verdict(saves.LastError)),
            ("rdb_last_bgsave_time_sec", Last(saves)),
            ("rdb_current_bgsave_time_sec", Running(saves)),
            ("rdb_saves", saves.Started),
            ("rdb_last_cow_size", 0),
            ("rdb_last_load_keys_expired", status.KeysExpiredAtLoad),
            ("rdb_last_load_keys_loaded", status.KeysLoaded),
            ("aof_enabled", node.Environment.Settings.AppendOnly),
            ("aof_rewrite_in_progress", rewrites.StartedAt is not null),
            ("aof_rewrite_scheduled", rewrites.IsScheduled),
            ("aof_last_rewrite_time_sec", Last(rewrites)),
            ("aof_current_rewrite_time_sec", Running(rewrites)),
            ("aof_last_bgrewrite_status", Verdict(rewrites.LastError)),
            ("aof_rewrites", rewrites.Started),
            ("aof_rewrites_consecutive_failures", rewrites.ConsecutiveFailures),
            ("aof_last_write_status", Verdict(status.AofError)),
            ("aof_last_cow_size", 0),
            ("module_fork_in_progress", 0),
            ("module_fork_last_cow_size", 0),
        ];
        if (node.Environment.Settings.AppendOnly)
        {
            fields.AddRange(
                ("aof_current_size", status.AofSize),
                ("aof_base_size", status.AofBaseSize),
                ("aof_pending_rewrite", rewrites.IsScheduled),
                ("aof_buffer_length", status.UnwrittenAofBytes),
                ("aof_pending_bio_fsync", status.IsSyncing),
                ("aof_delayed_fsync", status.DelayedSyncs));
        }

        if (isLoading && status.LoadTotalBytes > 0)
            fields.AddRange(LoadingFields(status, clock.GetUtcNow() - status.LoadStartedAt));
        return fields;
    }

    private static (string, object)[] LoadingFields(PersistenceStatus status, TimeSpan elapsed)
    {
        (long loaded, long total) = (status.LoadedBytes, status.LoadTotalBytes);
        return
        [
            ("loading_start_time", status.LoadStartedAt.ToUnixTimeSeconds()),
            ("loading_total_bytes", total),
            ("loading_loaded_bytes", loaded),
            ("loading_loaded_perc", $"{100.0 * loaded / total:F2}"),
            ("loading_eta_seconds", loaded == 0 ? 1 : (long)(elapsed.TotalSeconds * (total - loaded) / loaded)),
        ];
    }
}
