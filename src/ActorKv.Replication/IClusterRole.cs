using ActorKv.Node.Ordering;
using ActorKv.Node.Roles;

namespace ActorKv.Replication;

/// <summary>In a cluster, this takes the place of the <c>replicaof</c> setting.</summary>
internal interface IClusterRole
{
    string NodeId { get; }

    /// <summary>Set while the node is to be a primary.</summary>
    string? Term { get; }

    /// <summary>Null for a primary, and for a node that waits to be told its role.</summary>
    PrimaryAddress? Primary { get; }

    /// <summary>Writes are refused, because they could not be confirmed.</summary>
    bool LacksReplicas { get; }

    /// <inheritdoc cref="IStreamFeed.DefersReply"/>
    bool DefersReply(Batch batch);

    void OnConfirmation();

    /// <summary>The node is about to stop, or with false has failed to and carries on.</summary>
    Task SetStopping(bool isStopping);
}
