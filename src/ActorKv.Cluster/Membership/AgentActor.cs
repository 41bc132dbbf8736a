using ActorKv.Cluster.Agreement;
using ActorKv.Cluster.Map;
using Akka.Actor;
using Akka.Cluster;
using Akka.DistributedData;
using Microsoft.Extensions.Logging;

namespace ActorKv.Cluster.Membership;

/// <summary>
/// This node's voice: it reports to the coordinator or looks for one, renews a primary's lease, and passes new maps to the
/// ledger.
/// </summary>
internal sealed class AgentActor : ReceiveActor, IWithTimers
{
    public const string Name = "agent";

    private const int BeatsPerSurvey = 2;

    private static readonly TimeSpan Interval = TimeSpan.FromMilliseconds(250);

    private readonly ClusterNode _node;
    private readonly IActorRef _ledger;
    private readonly LeaseWatch _leases;
    private (Address Address, long Term, long HeardAt)? _coordinator;
    private ClusterMap? _shared;
    private long _beats;

    public AgentActor(ClusterNode node, IActorRef ledger)
    {
        _node = node;
        _ledger = ledger;
        _leases = new LeaseWatch(node.Grants, BootClock.Instance);
        Receive<Changed>(changed => ledger.Tell(_shared = SharedMap.Read(changed)));
        Receive<Beat>(_ => OnBeat());
        Receive<News>(_ =>
        {
            Renew();
            Report();
        });
        Receive<Grant>(node.Lease.Take);
        Receive<Overview>(OnOverview);
        Receive<Change>(change =>
        {
            if (Coordinator is { } coordinator)
                coordinator.Tell(change, Sender);
            else
                Sender.Tell(new Outcome { Error = ClusterNode.NoCoordinator });
        });
    }

    public ITimerScheduler Timers { get; set; } = null!;

    private ActorSelection? Coordinator =>
        _coordinator is { Address: var address } ? Context.Select(address, CandidateActor.CoordinatorPath) : null;

    protected override void PreStart()
    {
        SharedMap.Subscribe(Context.System, Self);
        Timers.StartPeriodicTimer(Beat.Instance, Beat.Instance, TimeSpan.Zero, Interval);
    }

    private void OnBeat()
    {
        Renew();
        if (_shared is not null)
            CheckSharedMap(_shared);

        List<Member> members = Context.Members();
        if (_coordinator is var (address, _, heardAt)
            && (_node.Clock.GetElapsedTime(heardAt) > _node.Patience.WithCoordinator
                || !members.Exists(member => member.Address == address)))
            _coordinator = null;

        Report();
        if (_beats++ % BeatsPerSurvey == 0)
            Coordinator?.Tell(new Survey());
        foreach (Member member in _coordinator is null ? members : [])
        {
            Context.Select(member.Address, CandidateActor.CoordinatorPath).Tell(new Survey());
            Context.Select(member.Address, CandidateActor.Name).Tell(new Hello { Id = _node.Id });
        }
    }

    private void CheckSharedMap(ClusterMap map)
    {
        // The ledger may have failed to record it.
        if (map.Epoch > (_node.Record.Committed?.Epoch ?? 0))
            _ledger.Tell(map);

        if (map.IsUnsharded == _node.Settings.IsSharded)
        {
            _node.Log.Say(LogLevel.Error, ClusterNode.OtherMode(map));
        }
        else if (_node.IsStranger && map.NodeOf(_node.Id) is null)
        {
            _node.Log.Say(LogLevel.Error,
                "The cluster has formed without this node, and can't take in its data. To join, start it on an empty directory.");
        }
    }

    private void OnOverview(Overview overview)
    {
        Address sender = Sender.Path.Address is { HasGlobalScope: true } remote
            ? remote
            : Akka.Cluster.Cluster.Get(Context.System).SelfAddress;
        if (_coordinator is var (known, term, _) && known != sender && overview.Term <= term)
            return;

        bool isNew = (_coordinator?.Address, _coordinator?.Term) != (sender, overview.Term);
        _coordinator = (sender, overview.Term, _node.Clock.GetTimestamp());
        _node.Take(overview);
        if (isNew)
            Report();
    }

    private void Report()
    {
        // The leases are watched with or without a coordinator.
        List<string> lapsed = _leases.Lapsed(_node.Record.Committed);
        if (Coordinator is not { } coordinator)
            return;

        Report report = Reports.Of(_node);
        report.Uid = Akka.Cluster.Cluster.Get(Context.System).SelfUniqueAddress.Uid;
        report.Lapsed.Add(lapsed);
        coordinator.Tell(report);
    }

    /// <summary>It asks the whole roster, whatever Akka thinks of each node.</summary>
    private void Renew()
    {
        if (_node.Lease.NextRenewal() is not var (renew, map))
            return;

        // With nobody to take over, clients are better off with BUSY than with no primary.
        TimeSpan overdue = _node.Stalls.Overdue;
        renew.IsStalled = overdue > TimeSpan.Zero && map.GroupOf(renew.Group)!.InSync.Count > 0;

        // A time-out may be longer than any grant, and the last grant is to end with it.
        if (renew.IsStalled && overdue + Grants.LengthOf(renew) > map.NodeTimeout)
        {
            _node.Log.Say(LogLevel.Warning,
                "This primary has made no progress for longer than busy-reply-threshold, so it lets its lease run out.");
            return;
        }

        foreach (NodeEntry voter in map.Nodes)
            Context.Select(Context.AddressOf(voter.Addresses), LedgerActor.Name).Tell(renew);
    }

    /// <summary>Something has changed that should not wait for the next beat.</summary>
    internal sealed class News
    {
        public static News Instance { get; } = new();
    }
}
