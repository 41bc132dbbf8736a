using ActorKv.Cluster.Map;
using ActorKv.Cluster.Membership;
using ActorKv.Cluster.Placement;
using Akka.Actor;
using Akka.Cluster;
using Microsoft.Extensions.Logging;

namespace ActorKv.Cluster.Agreement;

/// <summary>
/// One term as the coordinator. It gathers the nodes' reports, has each next map agreed on, and publishes it. It resigns when it
/// is outvoted or loses its support.
/// </summary>
internal sealed class CoordinatorActor : ReceiveActor, IWithTimers
{
    public const string NoAnswer = "The cluster's coordinator has not answered, so the change may or may not take place";

    private static readonly TimeSpan Interval = TimeSpan.FromMilliseconds(200);

    private readonly ClusterNode _node;
    private readonly Observer _observer;
    private readonly Queue<(Change Change, IActorRef Asker, long At)> _changes = new();
    private readonly Proposer _proposer;
    private IActorRef _waiter = ActorRefs.Nobody;
    private string _problem = "";
    private long _decidedAt;
    private bool _hasNews;

    public CoordinatorActor(ClusterNode node, long highestTermSeen)
    {
        _node = node;
        _observer = new Observer(node);
        _proposer = new Proposer(highestTermSeen);
        _decidedAt = node.Clock.GetTimestamp();
        Receive<Beat>(_ =>
        {
            if (!Decide())
                Send();
        });
        Receive<Report>(report =>
        {
            // Reports that come together lead to one decision.
            if (_observer.Take(report) && !_hasNews)
            {
                _hasNews = true;
                Self.Tell(new News());
            }
        });
        Receive<News>(_ =>
        {
            _hasNews = false;
            Decide();
        });
        Receive<Promise>(OnPromise);
        Receive<Accepted>(OnAccepted);
        Receive<Outvoted>(outvoted =>
        {
            if (outvoted.Term > _proposer.Term)
            {
                Context.Parent.Tell(outvoted);
                Context.Stop(Self);
            }
        });
        Receive<Change>(change =>
        {
            _changes.Enqueue((change, Sender, node.Clock.GetTimestamp()));
            Decide();
        });
        Receive<Survey>(_ => Sender.Tell(Overview()));
    }

    public ITimerScheduler Timers { get; set; } = null!;

    /// <summary>A copy of a node that has slipped in is younger than the node, and is left out.</summary>
    private static IEnumerable<Member> Members => Context.Members().DistinctBy(Bus.NodeId);

    private ProposerState State => _proposer.State;

    protected override void PreStart()
    {
        _node.Log.Say(LogLevel.Information, "This node now coordinates the cluster.");
        Timers.StartPeriodicTimer(Beat.Instance, Beat.Instance, TimeSpan.Zero, Interval);
        Overview overview = Overview();
        foreach (Member member in Members)
            Context.Select(member.Address, AgentActor.Name).Tell(overview);
    }

    protected override void PostStop()
    {
        foreach (IActorRef asker in _changes.Select(request => request.Asker).Append(_waiter))
            asker.Tell(new Outcome { Error = NoAnswer });
    }

    /// <summary>True if it has made a proposal, or has resigned.</summary>
    private bool Decide()
    {
        Observation seen = _observer.Observe(Members, _proposer.Committed);
        if (MustResign(seen))
        {
            Context.Stop(Self);
            return true;
        }

        if (State == ProposerState.Proposing)
            return false;

        if ((_proposer.Committed is { } map ? NextChange(map, seen) ?? Decisions.Next(map, seen) : First(seen)) is not { } next)
            return false;
        _proposer.Propose(next);
        Send();
        return true;
    }

    /// <summary>After a long pause of its own, it would take every node for silent.</summary>
    private bool MustResign(Observation seen)
    {
        (long before, _decidedAt) = (_decidedAt, _node.Clock.GetTimestamp());
        return _node.Clock.GetElapsedTime(before) > _node.Patience.WithCoordinator || _node.Record.PromisedTerm > _proposer.Term
            || !Context.CandidacyOf(_node).HasSupport(seen.Members.Contains);
    }

    private ClusterMap? First(Observation seen)
    {
        if (!_proposer.MayFound(seen.Members) || !seen.HasAllReports || !_observer.HasStoppedGrowing)
            return null;
        int primaries = _node.Settings.IsSharded ? _node.Settings.Primaries : 1;
        if ((_problem = Decisions.Obstacle(seen, primaries, _node.Settings.Seeds) ?? "") is "")
            return Decisions.First(seen, primaries);
        _node.Log.Say(LogLevel.Information, $"The cluster has not formed yet: {_problem}.");
        return null;
    }

    private ClusterMap? NextChange(ClusterMap map, Observation seen)
    {
        // A change is judged by who is up, so a new coordinator first hears from them.
        while (seen.HasAllReports && _changes.TryDequeue(out (Change Change, IActorRef Asker, long At) request))
        {
            // Its operator has been told that it failed.
            if (_node.Clock.GetElapsedTime(request.At) > ClusterNode.ChangeTimeout)
                continue;

            var builder = new MapBuilder(map, seen);
            string? error = OperatorChanges.Apply(builder, request.Change);
            if (error is null && builder.Finish() is { } next)
            {
                _waiter = request.Asker;
                return next;
            }

            request.Asker.Tell(new Outcome { Error = error ?? "", Epoch = map.Epoch });
        }

        return null;
    }

    private void Send()
    {
        foreach (Member member in Members)
        {
            if (_proposer.MessageFor(member.NodeId()) is { } message)
                Context.Select(member.Address, LedgerActor.Name).Tell(message);
        }
    }

    private void OnPromise(Promise promise)
    {
        if (State != ProposerState.Preparing)
            return;
        _proposer.Take(promise);
        if (State == ProposerState.Proposing)
            Send();
    }

    private void OnAccepted(Accepted accepted)
    {
        if (!_proposer.Take(accepted))
            return;
        // DistributedData is for those who miss this. It takes longer, and clients may be waiting.
        foreach (Member member in Members)
            Context.Select(member.Address, LedgerActor.Name).Tell(_proposer.Committed);
        SharedMap.Publish(Context.System, _proposer.Committed!);
        _waiter.Tell(new Outcome { Epoch = accepted.Epoch });
        _waiter = ActorRefs.Nobody;
    }

    private Overview Overview()
    {
        Observation seen = _observer.Observe(Members, _proposer.Committed);
        return new Overview
        {
            Coordinator = _node.Id,
            Term = _proposer.Term,
            Epoch = _proposer.Committed?.Epoch ?? 0,
            Reports = { seen.Reports.Values },
            IsAtRest = State == ProposerState.Idle && Decisions.IsAtRest(_proposer.Committed!, seen),
            Problem = _proposer.Committed is null ? _problem : _observer.MoveFailure,
        };
    }

    private sealed record News;
}
