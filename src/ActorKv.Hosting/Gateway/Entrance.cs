using ActorKv.Hosting.Proxy;

namespace ActorKv.Hosting.Gateway;

/// <summary>How a connection has come in, which decides how it is served.</summary>
internal sealed record Entrance(bool UsesTls)
{
    /// <summary>Set where the connection may be another node's, which then says whose it is.</summary>
    public ProxyHeader? Proxies { get; init; }

    /// <summary>Set for the Sentinel port, whose loop knows only Sentinel's commands.</summary>
    public SocketLoop? SentinelLoop { get; init; }

    /// <summary>For this node's own proxy port: cancelled when the node has ceased to be the primary.</summary>
    public CancellationToken TermEnded { get; init; }
}
