groups:
  - name: actorkv
    rules:
      - alert: ActorKvDown
        expr: up{job="actorkv"} == 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} does not answer."

      - alert: ActorKvRefusingWrites
        expr: actorkv_writes_refused == 1
        for: 15s
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} refuses writes, because its AOF or its saves are failing."

      - alert: ActorKvDiskStalled
        expr: actorkv_log_disk_wait_seconds > 5
        for: 15s
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} has waited more than 5 seconds for one write or sync."

      - alert: ActorKvLogSyncFailed
        expr: increase(actorkv_failures_total{operation="log_sync"}[15m]) > 0
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} could not sync its AOF, so its disk may be failing."

      - alert: ActorKvSaveFailing
        expr: actorkv_save_failing == 1
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} can't write its snapshot."

      - alert: ActorKvRewriteFailing
        expr: actorkv_rewrite_failing == 1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} can't rewrite its AOF, which keeps growing."

      - alert: ActorKvSaveOverdue
        expr: actorkv_last_save_age_seconds > 7200 and actorkv_unsaved_changes > 0 and actorkv_save_rules_enabled == 1
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} has unsaved changes, and has not saved for two hours."

      - alert: ActorKvNothingPersisted
        expr: actorkv_unsaved_changes > 0 and actorkv_log_enabled == 0 and actorkv_save_rules_enabled == 0
        for: 15m
        labels:
          severity: info
        annotations:
          summary: "{{ $labels.instance }} takes writes with neither an AOF nor a save rule."

      - alert: ActorKvSlowSyncs
        expr: histogram_quantile(0.99, rate(actorkv_log_sync_duration_seconds_bucket[5m])) > 0.5
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} takes over half a second for one sync in a hundred."

      - alert: ActorKvMemoryNearLimit
        expr: actorkv_memory_used_bytes / (actorkv_memory_limit_bytes > 0) > 0.9 and rate(actorkv_keys_evicted_total[15m]) == 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} uses over 90% of maxmemory, and is not evicting."

      - alert: ActorKvRejectingConnections
        expr: increase(actorkv_connections_rejected_total[5m]) > 0
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} has refused connections, by maxclients or protected mode."

      - alert: ActorKvReplicaCutOff
        expr: >-
          sum without (state) (actorkv_replication_link{state=~"down|silent|never_up"}) > 0
          and actorkv_load_progress_ratio == 1
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} is a replica that does not hear from its primary, so its data is going stale."

      - alert: ActorKvReplicaNotInStep
        expr: sum without (state) (actorkv_replication_link{state!="up"}) > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} is a replica that has not finished a sync for 15 minutes."

      - alert: ActorKvReplicaLagging
        expr: actorkv_replication_replicas{state="lagging"} > 0
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} has a replica that is further behind than min-replicas-max-lag."

      - alert: ActorKvReplicaLost
        expr: actorkv_replication_replicas{state="lost"} > 0
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} has lost a replica."

      - alert: ActorKvTooFewReplicas
        expr: actorkv_replication_writes_refused == 1
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} refuses writes, because too few of its replicas are in step."

      - alert: ActorKvClusterDown
        expr: actorkv_cluster_up == 0 and actorkv_load_progress_ratio == 1
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} serves no keys, because its cluster is down or out of its reach."
