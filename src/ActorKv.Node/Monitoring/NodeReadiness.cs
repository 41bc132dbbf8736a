using ActorKv.Commands;
using ActorKv.Node.Lifecycle;
using ActorKv.Node.Ordering;
using ActorKv.Node.Roles;

namespace ActorKv.Node.Monitoring;

/// <summary>The answer to a health check.</summary>
internal sealed class NodeReadiness(NodeLifecycle lifecycle, StatusView status, WriteGate writes, SharedState shared)
{
    public bool IsLoading => lifecycle.IsLoading;

    /// <summary>Why clients should be sent elsewhere; null if the node serves all that its role allows.</summary>
    public string? WhyNotReady =>
        lifecycle.IsLoading ? "loading"
        : lifecycle.Phase is Phase.Stopping or Phase.Stopped ? "stopping"
        : shared.Router is { } router && !router.IsUp(router.Current) ? "the cluster is down"
        : status.Role.IsStale ? "cut off from its primary"
        : writes.DiskRefusal is not null || status.Role.Refusal == RoleRefusal.TooFewReplicas ? "refusing writes"
        : null;

    /// <summary>Why a balancer should send writers elsewhere; null if the node takes writes as a primary now.</summary>
    public string? WhyNotPrimary => WhyNotReady ?? (
        status.Role.IsReplica || shared.Router is { Current.IsPrimary: false } ? "a replica"
        : shared.Router is { Current.PausesWrites: true } ? "the primary is changing"
        : null);
}
