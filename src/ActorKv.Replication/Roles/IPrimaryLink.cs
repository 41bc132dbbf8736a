using ActorKv.Node.Roles;

namespace ActorKv.Replication.Roles;

/// <summary>In the words of ROLE.</summary>
internal enum LinkState
{
    Connect,
    Handshake,
    Sync,
    Connected,
}

/// <summary>A replica's link to one primary.</summary>
internal interface IPrimaryLink
{
    PrimaryAddress Address { get; }

    LinkState State { get; }

    /// <summary>When the link was last up and heard from, as a timestamp; null if never.</summary>
    long? HeardAt { get; }

    void Start();

    /// <summary>Done once nothing more will be applied. A snapshot that has begun to load is loaded to its end.</summary>
    Task Stop();
}
