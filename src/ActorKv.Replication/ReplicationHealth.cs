using ActorKv.Node;
using ActorKv.Node.Roles;
using ActorKv.Replication.Roles;

namespace ActorKv.Replication;

internal enum NodeRole
{
    Primary,
    Replica,

    /// <summary>A node of a cluster that is in no group.</summary>
    Spare,
}

/// <summary>A replica's link to its primary.</summary>
internal enum LinkHealth
{
    Up,

    /// <summary>Open, but the primary has missed two pings. It may be frozen, or cut off.</summary>
    Silent,

    Syncing,

    Down,

    /// <summary>It has not been up since this node was told to follow that primary.</summary>
    NeverUp,
}

internal enum ReplicaState
{
    Online,
    Lagging,
    Syncing,
    Lost,
}

/// <param name="Lag">How long ago it was last known to have every write.</param>
internal sealed record ReplicaHealth(string Address, ReplicaState State, long LagBytes, TimeSpan Lag);

/// <summary>Replication at one moment, for the status page and the metrics. Taking it waits for nothing.</summary>
/// <param name="Link">Null unless the node is a replica.</param>
/// <param name="Primary">Null also while a cluster elects one.</param>
/// <param name="Silence">Since the primary was last heard; zero if it never was.</param>
/// <param name="LacksReplicas">Writes are refused for want of replicas.</param>
internal sealed record ReplicationHealth(
    NodeRole Role, LinkHealth? Link, string? Primary, TimeSpan Silence, long Offset, bool LacksReplicas,
    IReadOnlyList<ReplicaHealth> Replicas)
{
    public static ReplicationHealth Of(NodeEnvironment environment, Replicator replicator)
    {
        ReplicationSettings settings = environment.Settings.Replication;
        (IPrimaryLink? link, IClusterRole? cluster) = (replicator.Role.Link, replicator.Cluster);
        (long end, long writesEnd) = replicator.Feed is { Backlog: var backlog } ? (backlog.End, backlog.WritesEnd) : (0, 0);

        // A node takes its role only once it has loaded its files.
        PrimaryAddress? primary = link?.Address ?? (cluster is null ? settings.Primary : cluster.Primary);
        bool isReplica = replicator.IsReplica || (cluster is null ? primary is not null : cluster.Term is null);
        TimeSpan silence = link?.HeardAt is { } heard ? environment.Clock.GetElapsedTime(heard) : TimeSpan.Zero;

        // A cluster moves replicas on purpose, and its map says which are missing.
        IEnumerable<Replica> replicas = replicator.Replicas.All.Concat(cluster is null ? replicator.Replicas.Lost : []);
        return new ReplicationHealth(
            isReplica ? NodeRole.Replica : NodeRole.Primary,
            isReplica ? Judge(link, silence, settings) : null,
            isReplica && primary is not null ? $"{primary.Host}:{primary.Port}" : null,
            silence,
            end,
            replicator.Refusal == RoleRefusal.TooFewReplicas,
            [.. replicas.Where(replica => replica.IsServer).Select(replica => Judge(replica, writesEnd, settings))]);
    }

    public int Count(ReplicaState state) => Replicas.Count(replica => replica.State == state);

    /// <summary>The primary's ping period is not known here, so this node's own stands for it.</summary>
    private static LinkHealth Judge(IPrimaryLink? link, TimeSpan silence, ReplicationSettings settings) => link switch
    {
        { State: LinkState.Connected } when silence.TotalSeconds > (2.0 * settings.PingSeconds) + 1 => LinkHealth.Silent,
        { State: LinkState.Connected } => LinkHealth.Up,
        { State: LinkState.Sync } => LinkHealth.Syncing,
        { HeardAt: not null } => LinkHealth.Down,
        _ => LinkHealth.NeverUp,
    };

    private static ReplicaHealth Judge(Replica replica, long writesEnd, ReplicationSettings settings)
    {
        // A limit of 0 only turns the check of writes off. Whole seconds count, as in that check.
        int limit = settings.MostLagSeconds > 0 ? settings.MostLagSeconds : new ReplicationSettings().MostLagSeconds;
        TimeSpan lag = replica.Lag;
        ReplicaState state = replica.IsBroken ? ReplicaState.Lost
            : replica.Confirmed < 0 ? ReplicaState.Syncing
            : (long)lag.TotalSeconds > limit ? ReplicaState.Lagging
            : ReplicaState.Online;
        long bytes = replica.Confirmed < 0 ? 0 : Math.Max(0, writesEnd - replica.Confirmed);
        return new ReplicaHealth(replica.Address, state, bytes, lag);
    }
}
