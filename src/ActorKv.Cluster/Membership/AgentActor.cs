using ActorKv.Cluster.Agreement;
using ActorKv.Cluster.Map;
using Akka.Actor;
using Akka.DistributedData;
using Microsoft.Extensions.Logging;

namespace ActorKv.Cluster.Membership;

/// <summary>
/// This node's voice: it reports to the coordinator, renews a primary's lease, and passes new maps to the ledger.
/// </summary>
internal sealed class AgentActor : ReceiveActor, IWithTimers
{
    private const int BeatsPerRenewal = 2;
    private const int BeatsPerSurvey = 2;

    private static readonly TimeSpan Interval = TimeSpan.FromMilliseconds(250);

    private readonly ClusterNode _node;
    private readonly IActorRef _coordinator;
    private long _beats;

    public AgentActor(ClusterNode node, IActorRef ledger, IActorRef coordinator)
    {
        _node = node;
        _coordinator = coordinator;
        ClusterMap? latest = null;
        Receive<Changed>(changed => ledger.Tell(latest = SharedMap.Read(changed)));
        Receive<Beat>(_ =>
        {
            // The ledger may have failed to record it.
            if (latest?.Epoch > (node.Record.Committed?.Epoch ?? 0))
                ledger.Tell(latest);
            if (latest is not null && node.IsStranger && latest.NodeOf(node.Id) is null)
                node.Log.Say(LogLevel.Error,
                    "The cluster has formed without this node, and can't take in its data. "
                    + "To join, start it on an empty directory.");
            if (latest?.IsUnsharded == node.Settings.IsSharded)
                node.Log.Say(LogLevel.Error, ClusterNode.OtherMode(latest));
            OnBeat();
        });
        Receive<News>(_ =>
        {
            Renew();
            Report();
        });
        Receive<Grant>(node.Lease.Take);
        Receive<Overview>(node.Take);
    }

    public ITimerScheduler Timers { get; set; } = null!;

    protected override void PreStart()
    {
        SharedMap.Subscribe(Context.System, Self);
        Timers.StartPeriodicTimer(Beat.Instance, Beat.Instance, TimeSpan.Zero, Interval);
    }

    private void OnBeat()
    {
        Report();
        if (_beats % BeatsPerRenewal == 0)
            Renew();
        if (_beats++ % BeatsPerSurvey == 0)
            _coordinator.Tell(new Survey());
    }

    private void Report()
    {
        Report report = _node.Report();
        report.Uid = Akka.Cluster.Cluster.Get(Context.System).SelfUniqueAddress.Uid;
        _coordinator.Tell(report);
    }

    /// <summary>It asks the whole roster, whatever Akka thinks of each node.</summary>
    private void Renew()
    {
        if (_node.Lease.NextRenewal() is not var (renew, map))
            return;
        foreach (NodeEntry voter in map.Nodes)
            Context.Select(Context.AddressOf(voter.Addresses), LedgerActor.Name).Tell(renew);
    }

    /// <summary>Something has changed that should not wait for the next beat.</summary>
    internal sealed class News
    {
        public static News Instance { get; } = new();
    }
}
