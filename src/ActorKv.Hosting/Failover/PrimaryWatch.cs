using ActorKv.Cluster;
using ActorKv.Cluster.Map;
using ActorKv.Node.Lifecycle;

namespace ActorKv.Hosting.Failover;

/// <summary>One primary's time in charge, for as long as this node can vouch for it.</summary>
/// <param name="Run">Names the primary's process. Only the cluster's nodes know it.</param>
/// <param name="IsOwn">This process is the primary.</param>
/// <param name="Ended">Cancelled when no more clients should be sent there.</param>
/// <param name="Abandoned">
/// Cancelled a little later. By then a primary that is alive has sent its last replies, and closed its connections.
/// </param>
internal sealed record Term(NodeEntry Primary, string Run, bool IsOwn, CancellationToken Ended, CancellationToken Abandoned);

/// <summary>Follows who the primary of an unsharded cluster is, for every gateway. Any thread may read it.</summary>
internal sealed class PrimaryWatch(ClusterNode cluster)
{
    /// <summary>How long a new client waits for a primary. It covers a failover.</summary>
    public static readonly TimeSpan Patience = TimeSpan.FromSeconds(10);

    /// <summary>The pause between a waiting client's attempts.</summary>
    public static readonly TimeSpan RetryInterval = TimeSpan.FromMilliseconds(50);

    private static readonly TimeSpan LastReplies = TimeSpan.FromSeconds(1);

    private volatile Term? _current;

    /// <summary>Raised on the watch's own flow, in order.</summary>
    public event Action<Term>? Began;

    /// <summary>Null during an election, and on a node that is cut off, whose map may be stale.</summary>
    public Term? Current => _current;

    /// <summary>The current term, if its primary is ready for new clients and is not handing over.</summary>
    public Term? Open =>
        Current is { } term && (term.IsOwn ? TakesClients : !cluster.LatestMap!.Groups[0].IsHandingOver) ? term : null;

    /// <summary>Whether this node serves as the primary, and is not about to hand over.</summary>
    public bool TakesClients => cluster.Router is { Current: { IsPrimary: true, PausesWrites: false }, HasLease: true };

    public void Start() => _ = Task.Run(async () =>
    {
        try
        {
            while (true)
                await FollowOneTerm();
        }
        catch (Exception error)
        {
            cluster.Environment.Fail(error);
        }
    });

    private async Task FollowOneTerm()
    {
        (NodeEntry Node, Group Group)? found;
        while ((found = Find()) is null)
            await News();

        (NodeEntry primary, Group group) = found.Value;
        using var ended = new CancellationTokenSource();
        var abandoned = new CancellationTokenSource(Timeout.InfiniteTimeSpan, cluster.Clock);
        Term term = _current = new Term(primary, group.PrimaryRun, group.PrimaryRun == cluster.Run, ended.Token, abandoned.Token);
        Began?.Invoke(term);
        while (Find()?.Group.PrimaryEpoch == group.PrimaryEpoch)
            await News();

        _current = null;
        abandoned.CancelAfter(LastReplies);
        await ended.CancelAsync();
    }

    private (NodeEntry Node, Group Group)? Find()
    {
        if (cluster.LatestMap is not { Groups: [{ IsElecting: false } group, ..] } map
            || map.NodeOf(group.Primary) is not { } node)
            return null;

        // A map that names this node and another process is from before a restart.
        bool isTrusted = group.PrimaryRun == cluster.Run
            ? cluster.Router.HasLease || cluster.Router.ExpectsLease
            : node.Id != cluster.Id && cluster.Router.IsInTouch;
        return isTrusted ? (node, group) : null;
    }

    /// <summary>A new map is announced. The end of a lease, or of contact with the others, is not.</summary>
    private async Task News() => await cluster.Router.Current.Replaced.Task.WaitAsync(Tick.Interval, cluster.Clock)
        .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
}
