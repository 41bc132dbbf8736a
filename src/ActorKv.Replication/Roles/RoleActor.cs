using System.Diagnostics;
using ActorKv.Node;
using ActorKv.Node.Monitoring;
using ActorKv.Node.Ordering;
using ActorKv.Node.Roles;
using Akka.Actor;
using Microsoft.Extensions.Logging;

namespace ActorKv.Replication.Roles;

/// <summary>
/// Changes the node's role, one step at a time. Each <see cref="RoleState"/> is either at rest or waits for one piece of work: a
/// link that stops, or batches that drain. Whenever it is at rest, it compares the role with the one that is wanted, and takes
/// the next step. So requests that come during a step need no queue, and the latest wish wins.
/// </summary>
internal sealed partial class RoleActor(
    NodeEnvironment environment, Published<Role> role, Sequencer sequencer, StreamHistory history, Func<WantedRole> wanted,
    Func<PrimaryAddress, IPrimaryLink> newLink) : VitalActor(environment)
{
    private const string NoLongerPrimary =
        "UNBLOCKED force unblock from blocking operation, instance state changed (master -> replica?)";

    private readonly List<IActorRef> _askers = [];
    private bool _shouldSuspend = true;
    private (StreamFeed? Feed, Lineage Lineage)? _tracked;

    private Role Role
    {
        get => role.Value;
        set => role.Value = value;
    }

    private bool IsAtRest => Role.State is not (RoleState.Demoting or RoleState.Disconnecting or RoleState.Promoting);

    protected override void OnReceive(object message)
    {
        switch (message)
        {
            case TakeRole or Resume or Suspend:
                OnRequest(message);
                break;
            case StepEnded:
                EndStep();
                break;
            case Attach request:
                Sender.Tell(OnAttach(request));
                break;
            case News news:
                OnNews(news);
                TrackHistory();
                Sender.Tell(new Done());
                break;
            case Status.Failure failure:
                Environment.Fail(failure.Cause);
                break;
            default:
                Unhandled(message);
                break;
        }
    }

    protected override void PostStop() => _ = Role.Link?.Stop();

    private void OnRequest(object request)
    {
        if (request is Suspend or Resume)
            _shouldSuspend = request is Suspend;
        if (request is not Resume)
            _askers.Add(Sender);
        if (IsAtRest)
            TakeNextStep();
    }

    private void TakeNextStep()
    {
        WantedRole goal = wanted();
        if (Role.Link is { } link)
        {
            if (_shouldSuspend || link.Address != goal.Primary)
                BeginStep(RoleState.Disconnecting, link.Stop);
        }
        else if (_shouldSuspend)
        {
            Enter(Role.IsReplica ? RoleState.SuspendedReplica : RoleState.SuspendedPrimary);
        }
        else
        {
            MoveTowards(goal);
        }

        if (!IsAtRest)
            return;
        _askers.ForEach(asker => asker.Tell(new Done()));
        _askers.Clear();
    }

    private void MoveTowards(WantedRole goal)
    {
        switch (Role.IsReplica, goal)
        {
            case (false, { Leads: true }):
                Enter(RoleState.Primary);
                break;
            case (false, _):
                BeginStep(RoleState.Demoting, Demote);
                break;
            case (true, { Leads: true }):
                BeginStep(RoleState.Promoting, Promote);
                break;
            case (true, { Primary: { } primary }):
                Role = history.UndoIdleFork(Role);
                TrackHistory();
                Enter(RoleState.Following, newLink(primary));
                Role.Link!.Start();
                break;
            default:
                Enter(RoleState.AwaitingPrimary);
                break;
        }
    }

    private void BeginStep(RoleState state, Func<Task> work)
    {
        Enter(state, Role.Link);
        work().PipeTo(Self, success: () => new StepEnded());
    }

    private void EndStep()
    {
        Debug.Assert(!IsAtRest, "Only a step that was begun can end.");
        if (Role.State == RoleState.Promoting)
        {
            Enter(RoleState.Primary);
            Environment.Log.LogInformation("This node is now a primary.");
        }
        else
        {
            Enter(RoleState.AwaitingPrimary);
        }

        TakeNextStep();
    }

    private async Task Demote()
    {
        sequencer.SetRole(feed: null, isReplica: true);
        history.DropReplicas("this node has become a replica");
        await sequencer.RunOnAllShards(static context => context.Shared.Blocked.GiveUpAll(context, static _ => NoLongerPrimary))
            .ConfigureAwait(false);

        // The offset is final once the last of this node's own writes has reached the stream.
        await sequencer.RunInTurn(static () => { }).ConfigureAwait(false);
    }

    /// <summary>A script that got its place on the replica must not find that it may write, so those batches run first.</summary>
    private Task Promote()
    {
        Lead();
        return sequencer.RunOnAllShards(static _ => { });
    }

    private void Lead()
    {
        if (Role.Feed is not null)
            Role = history.Fork(Role);

        // The files must have the new id before the first write, or they would claim that write for the old one.
        TrackHistory();
        sequencer.SetRole(Role.Feed, isReplica: false);
    }

    private void TrackHistory()
    {
        (StreamFeed?, Lineage)? current = Role.Feed is null ? null : (Role.Feed, Role.Lineage);
        if (current != _tracked)
            sequencer.SendToJournal(history.Track(Role));
        _tracked = current;
    }

    private object OnAttach(Attach request)
    {
        if (Role is { IsReplica: true } and not { State: RoleState.Following, Link.State: LinkState.Connected, Feed: not null })
            return new Refused("NOMASTERLINK Can't SYNC while not connected with my master");
        if (request.Introduction.Term is { } term && term != wanted().Term)
            return new Refused("NOMASTERLINK This node is not the primary that the replica's slot map names");
        if (Role.State == RoleState.SuspendedPrimary)
            return new Refused("LOADING Redis is loading the dataset in memory");
        if (Role.Feed is null)
        {
            // Earlier writes have no offsets, so nobody can share them.
            Role = history.MoveTo(Role, new Position(new Lineage(Lineage.NewId()), 0, 0));
            sequencer.SetRole(Role.Feed, isReplica: false);

            // Only now have those all had their turn.
            TrackHistory();
        }

        (Role, Replica replica) = history.AddReplica(Role, request);
        return replica;
    }

    private void OnNews(News news)
    {
        switch (news)
        {
            case Loaded loaded:
                OnLoaded(loaded.Position);
                break;
            case Continued continued when continued.Id != Role.Lineage.Id:
                Role = history.Branch(Role, continued.Id);
                break;
            case FullSyncBegun:
                history.DropReplicas("this node is taking a full sync");
                break;
            case FullSyncLoaded sync:
                Role = history.MoveTo(Role, sync.Position);
                break;
            case LinkUp:
                Role = Role with { LastLink = Role.Link };
                break;
            case LinkDown when Role.Feed is { HasDiverged: true }:
                Role = history.Forget(Role);
                break;
            case ForgetLastLink:
                Role = Role with { LastLink = null };
                break;
        }
    }

    private void OnLoaded(Position? position)
    {
        Debug.Assert(Role is { State: RoleState.SuspendedPrimary, Feed: null }, "The files are loaded once, before all else.");
        if (position is not null)
            Role = history.MoveTo(Role, position);
        if (wanted().Leads)
        {
            Lead();
            return;
        }

        Enter(RoleState.SuspendedReplica);
        sequencer.SetRole(feed: null, isReplica: true);
    }

    private void Enter(RoleState state, IPrimaryLink? link = null)
    {
        Debug.Assert((link is null) != (state is RoleState.Following or RoleState.Disconnecting), $"{state} has the wrong link.");
        Role = Role with { State = state, Link = link };
    }
}
