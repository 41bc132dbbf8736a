namespace ActorKv.Node.Roles;

/// <summary>Why the node's role keeps it from taking writes.</summary>
internal enum RoleRefusal
{
    None,
    ReadOnlyReplica,
    TooFewReplicas,
}

/// <summary>What the node's role means for its clients. Any thread may read it.</summary>
internal interface IRoleStatus
{
    bool IsReplica { get; }

    /// <summary>The link to the primary is down, and stale data must not be served.</summary>
    bool IsStale { get; }

    RoleRefusal Refusal { get; }
}
