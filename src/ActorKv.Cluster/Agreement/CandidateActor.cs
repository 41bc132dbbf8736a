using ActorKv.Cluster.Map;
using ActorKv.Cluster.Membership;
using Akka.Actor;

namespace ActorKv.Cluster.Agreement;

/// <summary>
/// Runs on every node, hears from the nodes that have no coordinator, and starts one here when it is this node's turn. The two
/// actors have the names that Akka's cluster singleton has in the first release, whose nodes look for them.
/// </summary>
internal sealed class CandidateActor : ReceiveActor
{
    public const string Name = "coordinator";
    public const string ChildName = "singleton";
    public const string CoordinatorPath = $"{Name}/{ChildName}";

    private readonly ClusterNode _node;
    private readonly Dictionary<string, long> _heardAt = [];
    private long? _supportedSince;
    private long _highestTerm;

    public CandidateActor(ClusterNode node)
    {
        _node = node;
        StandingBy();
    }

    protected override SupervisorStrategy SupervisorStrategy() => Akka.Actor.SupervisorStrategy.StoppingStrategy;

    private void StandingBy() => Receive<Hello>(hello =>
    {
        if (!_heardAt.Values.Any(IsFresh))
            _supportedSince = null;
        _heardAt[hello.Id] = _node.Clock.GetTimestamp();
        if (!IsDue())
            return;

        long term = Math.Max(_highestTerm, _node.Record.PromisedTerm);
        Context.Watch(Context.ActorOf(Props.Create<CoordinatorActor>(_node, term), ChildName));
        _heardAt.Clear();
        _supportedSince = null;
        Become(Coordinating);
    });

    private void Coordinating()
    {
        Receive<Outvoted>(outvoted => _highestTerm = outvoted.Term);
        Receive<Terminated>(_ => Become(StandingBy));
    }

    private bool IsFresh(long heardAt) => _node.Clock.GetElapsedTime(heardAt) < _node.Patience.ForAnswer;

    private bool IsDue()
    {
        bool IsLooking(string id) => _heardAt.TryGetValue(id, out long at) && IsFresh(at);
        Candidacy candidacy = Context.CandidacyOf(_node);
        bool hasSupport = IsLooking(_node.Id) && candidacy.HasSupport(IsLooking);
        _supportedSince = hasSupport ? _supportedSince ?? _node.Clock.GetTimestamp() : null;
        return _supportedSince is { } since && _node.Clock.GetElapsedTime(since) >= candidacy.Delay(IsLooking);
    }
}
