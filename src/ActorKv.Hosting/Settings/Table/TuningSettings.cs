namespace ActorKv.Hosting.Settings.Table;

/// <summary>
/// Redis's and Valkey's settings that tune what ActorKv does in another way, or a feature that can't be turned on.
/// </summary>
internal static class TuningSettings
{
    public static IReadOnlyList<(string Names, string Default)> All { get; } =
    [
        // The process
        ("activerehashing", "yes"), ("dynamic-hz", "yes"), ("hz", "10"), ("active-expire-effort", "1"),
        ("always-show-logo", "no"), ("set-proc-title", "no"), ("proc-title-template", ""), ("io-threads-do-reads", "yes"),
        ("disable-thp", "no"), ("jemalloc-bg-thread", "no"), ("oom-score-adj", "no"), ("oom-score-adj-values", "0 200 800"),
        ("ignore-warnings", ""), ("crash-log-enabled", "yes"), ("crash-memcheck-enabled", "no"), ("use-exit-on-panic", "no"),
        ("watchdog-period", "0"), ("hide-user-data-from-log", "no"), ("locale-collate", ""), ("socket-mark-id", "0"),
        ("bind-source-addr", ""), ("shutdown-timeout", "10"), ("max-new-connections-per-cycle", "10"),
        ("server-cpulist|server_cpulist", ""), ("bio-cpulist|bio_cpulist", ""), ("aof-rewrite-cpulist|aof_rewrite_cpulist", ""),
        ("bgsave-cpulist|bgsave_cpulist", ""), ("syslog-ident", "redis"), ("syslog-facility", "local0"),
        ("unixsocketgroup", ""), ("events-per-io-thread", "2"), ("prefetch-batch-max-size", "16"),
        ("min-io-threads-avoid-copy-reply", "7"), ("min-string-size-avoid-copy-reply", "16384"),
        ("min-string-size-avoid-copy-reply-threaded", "65536"), ("extended-redis-compatibility", "no"),
        ("enable-debug-assert", "no"), ("debug-context", ""), ("mptcp", "no"), ("rdma-bind", ""), ("rdma-rx-size", "1048576"),
        ("rdma-completion-vector", "-1"),

        // Encodings
        ("hash-max-listpack-entries|hash-max-ziplist-entries", "512"), ("hash-max-listpack-value|hash-max-ziplist-value", "64"),
        ("list-max-listpack-size|list-max-ziplist-size", "-2"), ("list-max-ziplist-entries", "512"),
        ("list-max-ziplist-value", "64"), ("list-compress-depth", "0"), ("set-max-intset-entries", "512"),
        ("set-max-listpack-entries", "128"), ("set-max-listpack-value", "64"),
        ("zset-max-listpack-entries|zset-max-ziplist-entries", "128"), ("zset-max-listpack-value|zset-max-ziplist-value", "64"),

        // Memory
        ("lazyfree-lazy-eviction", "no"), ("lazyfree-lazy-expire", "no"), ("lazyfree-lazy-server-del", "no"),
        ("lazyfree-lazy-user-del", "no"), ("lazyfree-lazy-user-flush", "no"),
        ("maxmemory-eviction-tenacity", "10"), ("activedefrag", "no"),
        ("active-defrag-cycle-min", "1"), ("active-defrag-cycle-max", "25"), ("active-defrag-cycle-us", "500"),
        ("active-defrag-threshold-lower", "10"), ("active-defrag-threshold-upper", "100"),
        ("active-defrag-max-scan-fields", "1000"), ("active-defrag-ignore-bytes", "104857600"),
        ("tracking-table-max-keys", "1000000"),

        // Files
        ("aof-rewrite-incremental-fsync", "yes"), ("rdb-save-incremental-fsync", "yes"), ("rdb-del-sync-files", "no"),
        ("aof-disable-auto-gc", "no"), ("rdb-key-save-delay", "0"), ("key-load-delay", "0"),
        ("loading-process-events-interval-bytes", "2097152"), ("sanitize-dump-payload", "no"), ("rdb-version-check", "strict"),

        // Diagnostics and scripts
        ("commandlog-request-larger-than", "1048576"),
        ("commandlog-reply-larger-than", "1048576"), ("commandlog-large-request-max-len", "128"),
        ("commandlog-large-reply-max-len", "128"), ("latency-monitor-threshold", "0"), ("latency-tracking", "no"),
        ("latency-tracking-info-percentiles", "50 99 99.9"),
        ("lua-replicate-commands", "yes"),
        ("lua-enable-insecure-api|lua-enable-deprecated-api", "no"),

        // Replication
        ("repl-backlog-ttl", "3600"), ("repl-disable-tcp-nodelay", "no"), ("repl-diskless-load", "disabled"),
        ("repl-diskless-sync", "yes"), ("repl-diskless-sync-delay", "5"), ("repl-diskless-sync-max-replicas", "0"),
        ("repl-mptcp", "no"), ("replica-ignore-disk-write-errors", "no"),
        ("replica-lazy-flush|slave-lazy-flush", "no"),
        ("propagation-error-behavior", "ignore"), ("dual-channel-replication-enabled", "no"),

        // Cluster
        ("cluster-config-file", "nodes.conf"),
        ("cluster-ping-interval", "0"), ("cluster-migration-barrier", "1"), ("cluster-allow-pubsubshard-when-down", "yes"),
        ("cluster-allow-replica-migration", "yes"), ("cluster-replica-no-failover|cluster-slave-no-failover", "no"),
        ("cluster-replica-validity-factor|cluster-slave-validity-factor", "10"), ("cluster-link-sendbuf-limit", "0"),
        ("cluster-announce-human-nodename", ""), ("cluster-announce-client-ipv4", ""), ("cluster-announce-client-ipv6", ""),
        ("cluster-blacklist-ttl", "60"), ("cluster-slot-stats-enabled", "no"), ("cluster-manual-failover-timeout", "5000"),

        // TLS
        ("tls-dh-params-file", ""), ("tls-ciphers", ""), ("tls-ciphersuites", ""),
        ("tls-prefer-server-ciphers", "no"),
        ("tls-session-caching", "yes"), ("tls-session-cache-size", "20480"), ("tls-session-cache-timeout", "300"),
        ("max-new-tls-connections-per-cycle", "1"),
    ];
}
