using ActorKv.Node.Roles;

namespace ActorKv.Replication.Roles;

/// <summary>The states of <see cref="RoleActor"/>. docs/architecture.md has the transitions.</summary>
internal enum RoleState
{
    /// <summary>It takes no replicas, because the node is loading its files or shutting down.</summary>
    SuspendedPrimary,

    Primary,

    /// <summary>A replica already, whose last writes as a primary are on their way to the stream.</summary>
    Demoting,

    /// <summary>A replica of nobody, as while a cluster elects a primary.</summary>
    AwaitingPrimary,

    /// <summary>It has a link to its primary. The link may be down, and then connects again by itself.</summary>
    Following,

    /// <summary>Its link has been told to stop, and may still be applying the primary's bytes.</summary>
    Disconnecting,

    /// <summary>Still a replica, until the batches that got their place on the replica have run.</summary>
    Promoting,

    /// <summary>It follows nobody, because the node has yet to serve or is shutting down.</summary>
    SuspendedReplica,
}

/// <summary>The role that the cluster, or else the <c>replicaof</c> setting, gives the node.</summary>
/// <param name="Primary">Null for a primary, and for a replica that is yet to be told whom to follow.</param>
/// <param name="Term">Set for a primary of a cluster.</param>
internal readonly record struct WantedRole(bool Leads, PrimaryAddress? Primary = null, string? Term = null);

internal readonly record struct SyncCounts(long Full, long Continued, long NotContinued);

/// <summary>The node's role, and its place in a history, at one moment. Only <see cref="RoleActor"/> publishes it.</summary>
internal sealed record Role
{
    public RoleState State { get; init; }

    public bool IsReplica => State is not (RoleState.Primary or RoleState.SuspendedPrimary);

    public Lineage Lineage { get; init; } = new(Lineage.NewId());

    /// <summary>Null until the node has had a replica or a primary, so that a node on its own pays nothing.</summary>
    public StreamFeed? Feed { get; init; }

    /// <summary>Where this node began a history of its own, for as long as it has given that history to no replica.</summary>
    public Position? Fork { get; init; }

    /// <summary>Set while it is <see cref="RoleState.Following"/> or <see cref="RoleState.Disconnecting"/>.</summary>
    public IPrimaryLink? Link { get; init; }

    /// <summary>The latest link that has been up.</summary>
    public IPrimaryLink? LastLink { get; init; }

    public SyncCounts Syncs { get; init; }
}
