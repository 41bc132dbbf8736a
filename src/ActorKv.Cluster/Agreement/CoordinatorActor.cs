using ActorKv.Cluster.Map;
using ActorKv.Cluster.Membership;
using ActorKv.Cluster.Placement;
using Akka.Actor;
using Akka.Cluster;
using Microsoft.Extensions.Logging;

namespace ActorKv.Cluster.Agreement;

/// <summary>The cluster singleton. It gathers the nodes' reports, has each next map agreed on, and publishes it.</summary>
internal sealed class CoordinatorActor : ReceiveActor, IWithTimers
{
    private static readonly TimeSpan Interval = TimeSpan.FromMilliseconds(200);

    private readonly ClusterNode _node;
    private readonly Observer _observer;
    private readonly Queue<(Change Change, IActorRef Asker, long At)> _changes = new();
    private Proposer _proposer;
    private IActorRef _waiter = ActorRefs.Nobody;
    private string _problem = "";

    public CoordinatorActor(ClusterNode node)
    {
        _node = node;
        _observer = new Observer(node);
        _proposer = new Proposer(node.Record.PromisedTerm);
        Receive<Beat>(_ =>
        {
            if (!Decide())
                Send();
        });
        Receive<Report>(report =>
        {
            if (_observer.Take(report))
                Decide();
        });
        Receive<Promise>(OnPromise);
        Receive<Accepted>(OnAccepted);
        Receive<Outvoted>(outvoted =>
        {
            if (outvoted.Term > _proposer.Term)
            {
                _proposer = new Proposer(outvoted.Term);
                _waiter = ActorRefs.Nobody;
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

    private static IEnumerable<Member> Members =>
        Akka.Cluster.Cluster.Get(Context.System).State.Members.Where(member => member.IsLive());

    private ProposerState State => _proposer.State;

    protected override void PreStart()
    {
        _node.Log.Say(LogLevel.Information, "This node now coordinates the cluster.");
        Timers.StartPeriodicTimer(Beat.Instance, Beat.Instance, TimeSpan.Zero, Interval);
    }

    /// <summary>True if it has made a proposal.</summary>
    private bool Decide()
    {
        if (State == ProposerState.Proposing)
            return false;

        Observation seen = _observer.Observe(Members, _proposer.Committed);
        if ((_proposer.Committed is { } map ? NextChange(map, seen) ?? Decisions.Next(map, seen) : First(seen)) is not { } next)
            return false;
        _proposer.Propose(next);
        Send();
        return true;
    }

    private ClusterMap? First(Observation seen)
    {
        if (!_proposer.MayFound(seen.Members) || !seen.HasAllReports || !_observer.HasStoppedGrowing)
            return null;
        int primaries = _node.Settings.IsSharded ? _node.Settings.Primaries : 1;
        if ((_problem = Decisions.Obstacle(seen, primaries) ?? "") is "")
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
            Epoch = _proposer.Committed?.Epoch ?? 0,
            Reports = { seen.Reports.Values },
            IsAtRest = State == ProposerState.Idle && Decisions.IsAtRest(_proposer.Committed!, seen),
            Problem = _proposer.Committed is null ? _problem : _observer.MoveFailure,
        };
    }
}
