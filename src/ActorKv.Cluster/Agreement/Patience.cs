using ActorKv.Cluster.Map;

namespace ActorKv.Cluster.Agreement;

/// <summary>
/// The times that go with the map's time-out. They are shares of it, so that the next coordinator is ready by the time that a
/// primary which died with the last one is to be deposed, and so that a slow cluster is calmed by one setting.
/// </summary>
internal readonly record struct Patience(ClusterMap? Map)
{
    // Below this, the beats of the actors would be too coarse.
    private static readonly TimeSpan Least = TimeSpan.FromSeconds(2);

    /// <summary>How long a coordinator may be silent, or paused.</summary>
    public TimeSpan WithCoordinator => 0.55 * Timeout;

    /// <summary>How long a running node takes at most to answer a new coordinator, or to ask for one again.</summary>
    public TimeSpan ForAnswer => 0.375 * Timeout;

    private TimeSpan Timeout => Map?.NodeTimeout is not { } timeout ? Grants.Longest : timeout < Least ? Least : timeout;
}
