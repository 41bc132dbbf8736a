using ActorKv.Commands;
using ActorKv.Node;
using ActorKv.Node.Roles;
using ActorKv.Replication.Roles;
using ActorKv.Resp;

namespace ActorKv.Replication;

/// <summary>ROLE, and INFO's section on replication.</summary>
internal sealed class ReplicationInfo(NodeEnvironment environment, Replicator replicator)
{
    private ReplicationSettings Settings => environment.Settings.Replication;

    private long Offset => replicator.Feed?.Backlog.End ?? 0;

    private PrimaryAddress? Primary =>
        replicator.IsReplica ? replicator.Role.Link?.Address ?? Settings.Primary ?? new("?", 0) : null;

    private string FailoverProgress => replicator.Failover.State switch
    {
        FailoverState.WaitingForSync => "waiting-for-sync",
        FailoverState.InProgress => "failover-in-progress",
        _ => "no-failover",
    };

    public void Role(CommandContext context)
    {
        ReplyWriter reply = context.Reply;
        if (Primary is { } primary)
        {
            LinkState state = replicator.Role.Link?.State ?? LinkState.Connect;
            reply.Array(5);
            reply.Bulk("slave");
            reply.Bulk(primary.Host);
            reply.Integer(primary.Port);
            reply.Bulk(state.ToString().ToLowerInvariant());
            reply.Integer(state == LinkState.Connected ? Offset : -1);
            return;
        }

        List<Replica> online = [.. replicator.Replicas.All.Where(replica => replica.IsOnline)];
        reply.Array(3);
        reply.Bulk("master");
        reply.Integer(Offset);
        reply.Array(online.Count);
        foreach (Replica replica in online)
        {
            reply.Array(3);
            reply.Bulk(replica.Host);
            reply.Bulk(replica.Port);
            reply.Bulk(Math.Max(0, replica.Confirmed));
        }
    }

    public IEnumerable<(string, object)> Fields()
    {
        (Lineage lineage, Backlog? backlog) = (replicator.Role.Lineage, replicator.Feed?.Backlog);
        List<Replica> replicas = [.. replicator.Replicas.All];
        (string, object)[] good = Settings is { MinReplicas: > 0, MostLagSeconds: > 0 }
            ? [("min_slaves_good_slaves", replicator.Replicas.CountGood())]
            : [];
        return
        [
            .. Primary is { } primary ? OfReplica(primary) : [("role", "master")],
            ("connected_slaves", replicas.Count),
            .. good,
            .. replicas.Select((replica, index) => ($"slave{index}", (object)(
                $"ip={replica.Host},port={replica.Port},state={replica.State},offset={Math.Max(0, replica.Confirmed)},"
                + $"lag={(replica.IsOnline ? replica.SilentSeconds : 0)}"))),
            ("master_failover_state", FailoverProgress),
            ("master_replid", lineage.Id),
            ("master_replid2", lineage.FormerId ?? new string('0', Lineage.IdLength)),
            ("master_repl_offset", Offset),
            ("second_repl_offset", lineage.FormerId is null ? -1 : lineage.SharedUpTo + 1),
            ("repl_backlog_active", backlog is not null),
            ("repl_backlog_size", Settings.BacklogSize),
            ("repl_backlog_first_byte_offset", backlog?.Start + 1 ?? 0),
            ("repl_backlog_histlen", backlog?.End - backlog?.Start ?? 0),
        ];
    }

    private IEnumerable<(string, object)> OfReplica(PrimaryAddress primary)
    {
        IPrimaryLink? link = replicator.Role.Link;
        bool isUp = link?.State == LinkState.Connected;
        long silence = link?.HeardAt is { } heard ? (long)environment.Clock.GetElapsedTime(heard).TotalSeconds : -1;
        (string, object)[] down = isUp ? [] : [("master_link_down_since_seconds", silence)];
        return
        [
            ("role", "slave"),
            ("master_host", primary.Host),
            ("master_port", primary.Port),
            ("master_link_status", isUp ? "up" : "down"),
            ("master_last_io_seconds_ago", isUp ? silence : -1),
            ("master_sync_in_progress", link?.State == LinkState.Sync),
            ("slave_read_repl_offset", Offset),
            ("slave_repl_offset", Offset),
            .. down,
            ("slave_priority", Settings.Priority),
            ("slave_read_only", Settings.IsReadOnly),
            ("replica_announced", Settings.IsAnnounced),
        ];
    }
}
