using ActorKv.Cluster.Map;
using ActorKv.Cluster.Moves;

namespace ActorKv.Cluster.Serving;

/// <summary>
/// The work that maps give a primary during one term: handing over, sending slots, and dropping those that have gone.
/// </summary>
internal sealed class PrimaryDuties(ClusterNode node, string term)
{
    private volatile Job? _handover;
    private volatile Job? _export;
    private volatile Job? _sweep;
    private HashSet<int>? _kept;
    private bool _isPausing;

    public string Term => term;

    public async Task Apply(ClusterMap map, Group group)
    {
        SlotMove? move = map.Move?.Involves(group) == true ? map.Move : null;
        HashSet<int> kept = [.. group.Slots, .. move?.Slots ?? []];
        bool mustSweep = _kept is null || !_kept.SetEquals(kept) && (!_kept.IsSubsetOf(kept) || _sweep is { IsOver: false });
        _export = await Job.StopUnless(_export, move?.Id);
        _handover = await Job.StopUnless(_handover, group.HandoverEpoch);
        _sweep = await Job.StopUnless(_sweep, mustSweep ? null : _sweep?.Progress.Id);
        _kept = kept;

        await node.Reconciler.Routes.Publish(map, Stance.Leading);
        if (!group.IsHandingOver)
            Resume();
        else
            _handover ??= new Job(node, group.HandoverEpoch, (progress, stop) => HandOver(group.Successor, progress, stop));
        if (move?.Source == group.Id)
            _export ??=
                new Job(node, move.Id, new SlotExport(node, move, map.NodeOf(map.GroupOf(move.Target)!.Primary)!.Addresses).Run);
        if (mustSweep)
            _sweep =
                new Job(node, map.Epoch, new ForeignKeys(node.Environment, node.Sequencer, node.Writes, node.Pause, kept).Remove);
    }

    public async Task StopWork()
    {
        _export = await Job.StopUnless(_export, null);
        _handover = await Job.StopUnless(_handover, null);
        _sweep = await Job.StopUnless(_sweep, null);
    }

    public void Resume()
    {
        if (_isPausing)
            node.Pause.End();
        _isPausing = false;
    }

    public void Describe(Report report)
    {
        report.Term = term;
        report.Handover = _handover?.Progress.Clone();
        report.Move = _export?.Progress.Clone();
        report.IsClean = _sweep is { Progress.Stage: Progress.Types.Stage.Ready };
    }

    /// <summary>
    /// The routes already hold clients. The pause stops expiry too, so that this node can follow on without a full sync.
    /// </summary>
    private async Task HandOver(string successor, Progress progress, CancellationToken stop)
    {
        TimeSpan limit = TimeSpan.FromSeconds(5);
        _isPausing = true;
        node.Pause.Start((long)(4 * limit).TotalMilliseconds, stopsAll: false);
        await node.Sequencer.RunOnAllShards(static _ => { });

        using var timeout = new CancellationTokenSource(limit, node.Clock);
        using var either = CancellationTokenSource.CreateLinkedTokenSource(stop, timeout.Token);
        if (!await node.Replicator.Waits.AwaitWholeStream(successor, either.Token))
            throw new IOException("The handover is called off: the replica has not caught up in time");

        progress.Offset = node.Replicator.Feed!.Backlog.WritesEnd;
    }
}
