using ActorKv.Node.Clients;

namespace ActorKv.Hosting.Gateway;

/// <summary>What carries a client: a socket, or a gRPC call.</summary>
internal interface IClientLink
{
    ClientPipeline ClientPipeline { get; }

    /// <summary>-1 if it has none of its own.</summary>
    int Descriptor { get; }

    long PendingOutput { get; }

    /// <summary>Whether its client may have come because this node is the primary.</summary>
    bool ReliesOnPrimary { get; }

    /// <summary>Has it look at its client soon. Any thread may call it.</summary>
    void Wake();
}
