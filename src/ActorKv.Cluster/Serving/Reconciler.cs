using System.Threading.Channels;
using ActorKv.Cluster.Map;
using ActorKv.Node.Ordering;
using ActorKv.Node.Roles;
using ActorKv.Replication;
using ActorKv.Replication.Roles;
using Microsoft.Extensions.Logging;

namespace ActorKv.Cluster.Serving;

/// <summary>
/// Puts each committed map into effect on this node, one at a time. A node has no role until a map gives it one.
/// </summary>
internal sealed class Reconciler(ClusterNode node) : IClusterRole
{
    private static readonly TimeSpan LeaseWait = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan SuccessorWait = TimeSpan.FromSeconds(2);
    private static readonly TimeSpan LongestHandover = TimeSpan.FromSeconds(12);

    private readonly Channel<bool> _news =
        Channel.CreateBounded<bool>(new BoundedChannelOptions(1) { FullMode = BoundedChannelFullMode.DropWrite });
    private readonly ReplicaGate _gate = new(node);
    private volatile PrimaryDuties? _duties;
    private volatile bool _isStopping;
    private long _appliedEpoch;
    private string? _yieldedTo;
    private string _role = "";

    public string NodeId => node.Id;

    public ClusterMap? Map { get; private set; }

    public string? Term { get; private set; }

    public PrimaryAddress? Primary { get; private set; }

    public bool IsStopping => _isStopping;

    public bool LacksReplicas => _gate.IsFailing;

    public RoutePublisher Routes { get; } = new(node);

    public void Start()
    {
        _ = Task.Run(new Upkeep(node, _gate).Run);
        Wake();
        _ = Task.Run(Run);
    }

    public void Wake() => _news.Writer.TryWrite(true);

    public bool DefersReply(Batch batch) => _gate.DefersReply(batch);

    public void OnConfirmation() => _gate.Release();

    /// <summary>
    /// Waits until the replicas that could be promoted all have the writes so far, and gives the offset of those.
    /// </summary>
    public Task<long> AwaitReplicasInSync(CancellationToken giveUp) => _gate.AwaitAll(giveUp);

    /// <summary>The coordinator starts a handover when it hears that a primary is stopping.</summary>
    public async Task SetStopping(bool isStopping)
    {
        _isStopping = isStopping;
        node.Announce();
        if (isStopping)
            await node.Until(() => _duties is null, HandoverPatience);
    }

    public Report Report()
    {
        var report = new Report { Epoch = Volatile.Read(ref _appliedEpoch), IsStopping = _isStopping };
        Replicator replicator = node.Replicator;
        if (_duties is { } duties)
        {
            duties.Describe(report);
            report.CaughtUp.Add(
                replicator.Replicas.All.Where(replica => replica.HasCaughtUp).Select(replica => replica.NodeId).OfType<string>());

            // A primary that is in trouble itself would blame its replicas, and leave nobody to elect.
            report.Dropped.Add(_gate.Dropped(addsMore: node.Lease.IsFresh && !node.Stalls.IsHeldUp));
            report.TakesWrites = node.Router.HasLease && node.Writes.Refusal is null;
        }
        else if (replicator.Feed is { HasDiverged: false })
        {
            IPrimaryLink? link = replicator.Role.LastLink;
            report.Followed = link?.Address.Term ?? _yieldedTo ?? "";
            report.SilentSeconds = link?.HeardAt is { } heard ? (long)node.Clock.GetElapsedTime(heard).TotalSeconds : 0;
        }

        return report;
    }

    private TimeSpan HandoverPatience() =>
        Map is not { } map || map.GroupOfNode(node.Id) is not { } group ? TimeSpan.Zero
        : group.IsHandingOver || group.Primary != node.Id ? LongestHandover
        : map.ReplicasOf(group).Any() ? SuccessorWait
        : TimeSpan.Zero;

    private async Task Run()
    {
        try
        {
            while (await _news.Reader.ReadAsync())
            {
                // A copy of a replica would confirm writes in the replica's name.
                if (node.Record.Committed is not { } map || map.Epoch == _appliedEpoch || node.HasMovedFrom(map))
                    continue;
                Map = map;
                await Apply(map, map.GroupOfNode(node.Id));
                Volatile.Write(ref _appliedEpoch, map.Epoch);
                node.Announce();
                if (map.IsDoneWith(node.Id))
                    await node.Leave();
            }
        }
        catch (Exception error)
        {
            node.Environment.Fail(error);
        }
    }

    private async Task Apply(ClusterMap map, Group? group)
    {
        bool leads = group is { IsElecting: false } && group.PrimaryRun == node.Run;
        if (_duties is { } duties && (!leads || duties.Term != map.TermOf(group!)))
            await StepDown(duties, map, group);
        if (leads)
            await Lead(map, group!);
        else
            await Follow(map, group);

        if (group is not null && group.SyncReplicas != node.Settings.SyncReplicas)
        {
            node.Log.Say(LogLevel.Warning,
                $"This node has cluster-sync-replicas {node.Settings.SyncReplicas}, and its primary has {group.SyncReplicas}. "
                + "A failover would change what clients are promised, so give every node the same value.");
        }

        string role = leads ? map.IsUnsharded ? "the primary" : $"the primary of {group!.SlotCount} slots"
            : map.IsDoneWith(node.Id) ? "removed from the cluster, and can be stopped"
            : Primary is null ? "waiting for a role"
            : $"a replica of {map.NodeOf(group!.Primary)!.Addresses.ForPeople}";
        if (role != _role)
            node.Environment.Log.LogInformation("At epoch {Epoch} this node is {Role}.", map.Epoch, _role = role);
    }

    private async Task StepDown(PrimaryDuties duties, ClusterMap map, Group? group)
    {
        // Replies that wait for replicas now wait in vain, and they hold up what comes next.
        _gate.Close();
        await duties.StopWork();

        // Without slots, the routes of a replica refuse nothing. So there the old routes stay until the node is one.
        if (map.IsUnsharded)
            node.Host.CloseClients();
        else
            await Routes.Publish(map, Stance.Following);
        Term = null;
        node.Lease.Follow(map, group: null);

        // The successor has had every byte, so this node's offset holds in the new term too.
        _yieldedTo = group?.InSync.Contains(node.Id) == true ? map.TermOf(group) : null;
        node.Replicator.ForgetLastLink();
        Primary = null;
        await node.Replicator.TakeRole();
        duties.Resume();
        _duties = null;
    }

    private async Task Follow(ClusterMap map, Group? group)
    {
        await Routes.Publish(map, Stance.Following);
        Primary =
            group is { IsElecting: false } && group.Primary != node.Id && map.NodeOf(group.Primary)!.Addresses is var addresses
                ? new PrimaryAddress(addresses.BusHost, addresses.DataPort) { Term = map.TermOf(group) }
                : null;
        await node.Replicator.TakeRole();
    }

    private async Task Lead(ClusterMap map, Group group)
    {
        node.Lease.Follow(map, group);
        if (_duties is null)
        {
            node.Announce();
            await Routes.Publish(map, Stance.TakingOver);

            // The gate opens between the last of the old primary's bytes and the first of this node's own.
            Primary = null;
            await node.Replicator.TakeRole();
            _gate.Open(map, group);
            Term = map.TermOf(group);
            await node.Replicator.TakeRole();
            await node.Lease.FirstGranted.Task.WaitAsync(LeaseWait, node.Clock)
                .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            _duties = new PrimaryDuties(node, Term);
        }

        _gate.Follow(map, group);
        await _duties.Apply(map, group);
    }
}
