using ActorKv.Replication.Roles;
using Akka.Actor;
using static ActorKv.Replication.Roles.RoleState;

namespace ActorKv.Replication.Tests;

/// <summary>Every transition of the role actor. Suspending the sequencer holds it in a step that waits for batches.</summary>
public class RoleTransitionTests : RoleKit
{
    [Fact]
    public void Suspended_primary_becomes_primary_when_the_node_serves_and_is_suspended_again_at_shutdown()
    {
        Wanted = Leading;
        Report(new RoleActor.Loaded(null));
        Assert.Equal(SuspendedPrimary, Role.State);
        Tell(new RoleActor.Resume());
        Assert.Equal((Primary, "+OK"), (Role.State, Call("SET a 1")));

        Report(new RoleActor.Suspend());
        Assert.Equal(SuspendedPrimary, Role.State);
    }

    [Fact]
    public void Node_that_loads_as_a_replica_refuses_writes_and_connects_only_once_it_serves()
    {
        Wanted = BehindA;
        Report(new RoleActor.Loaded(null));
        Change(BehindA, SuspendedReplica);
        Assert.StartsWith("-READONLY", Call("SET a 1"));
        Assert.Empty(Links);

        Tell(new RoleActor.Resume());
        Assert.Equal((Following, BehindA.Primary, true), (Role.State, Role.Link.Address, Links.Single().IsStarted));
    }

    [Fact]
    public void Replica_of_nobody_awaits_a_primary_and_follows_the_one_it_is_given()
    {
        StartAs(Undecided);
        Assert.Equal(AwaitingPrimary, Role.State);
        Report(new RoleActor.Suspend());
        Assert.Equal(SuspendedReplica, Role.State);
        Tell(new RoleActor.Resume());
        Change(BehindA, Following);
    }

    [Fact]
    public void Role_that_the_node_has_already_changes_nothing()
    {
        StartAs(BehindA);
        Change(BehindA, Following);
        Assert.False(Links.Single().IsToldToStop);
    }

    [Fact]
    public void Demoting_primary_connects_only_after_its_last_write_is_in_the_stream()
    {
        StartAs(Leading, new Position(new Lineage("old"), 100, 0));
        Client blocked = Send("BLPOP list 0");
        Assert.Equal("+OK", Call("SET a 1"));
        long offset = Role.Feed.Backlog.End;
        var replica = (Replica)Attach((Role.Lineage.Id, offset));

        Node.Sequencer.SuspendDispatch();
        Client plannedOnPrimary = Send("SET a 2");
        BeginChange(BehindA, Demoting);
        Assert.True(Role.IsReplica && replica.IsBroken && Links.IsEmpty);

        Node.Sequencer.ResumeDispatch();
        ExpectRest(Following);
        Assert.StartsWith("-READONLY", plannedOnPrimary.Replies());
        Assert.StartsWith("-UNBLOCKED", blocked.Replies());
        Assert.Equal(offset, Role.Feed.Backlog.End);
    }

    [Fact]
    public void Primary_that_is_deposed_in_an_election_awaits_a_primary()
    {
        StartAs(Leading);
        Change(Undecided, AwaitingPrimary);
    }

    [Fact]
    public void New_link_starts_only_once_the_old_one_has_stopped()
    {
        StartAs(BehindA);
        BeginChange(BehindB, Disconnecting);
        Assert.True(Links.Single().IsToldToStop);

        Links.Single().Stopped.SetResult();
        ExpectRest(Following);
        Assert.Equal((2, BehindB.Primary), (Links.Count, Role.Link.Address));
    }

    [Fact]
    public void Replica_whose_primary_is_deposed_disconnects_and_awaits_the_next()
    {
        StartAs(BehindA);
        BeginChange(Undecided, Disconnecting);
        Links.Single().Stopped.SetResult();
        ExpectRest(AwaitingPrimary);
        Assert.Null(Role.Link);
    }

    [Fact]
    public void Promotion_branches_the_history_where_the_link_stopped_and_waits_for_earlier_batches()
    {
        StartAs(BehindA, new Position(new Lineage("old"), 100, 0));
        BeginChange(Leading, Disconnecting);
        Role.Feed.Backlog.AppendWrites("the link's last bytes"u8);
        Assert.Equal("old", Role.Lineage.Id);

        Node.Sequencer.SuspendDispatch();
        Links.Single().Stopped.SetResult();
        Wait.Until(() => Role is { State: Promoting, Lineage.FormerId: "old" });
        Assert.Equal((true, 121), (Role.IsReplica, Role.Lineage.SharedUpTo));

        Node.Sequencer.ResumeDispatch();
        ExpectRest(Primary);
        Assert.Equal("+OK", Call("SET a 1"));
        Assert.True(Role.Feed.Backlog.End > 121);
    }

    [Fact]
    public void Replica_of_nobody_is_promoted_without_a_link()
    {
        StartAs(Undecided);
        Change(Leading, Primary);
        Assert.Empty(Links);
    }

    [Fact]
    public void Latest_wish_during_a_demotion_wins_and_every_asker_is_answered()
    {
        StartAs(Leading);
        Node.Sequencer.SuspendDispatch();
        BeginChange(BehindA, Demoting);
        BeginChange(BehindB, Demoting);
        BeginChange(Leading, Demoting);
        Node.Sequencer.ResumeDispatch();
        ExpectRest(Primary, answers: 3);
        Assert.Equal((0, "+OK"), (Links.Count, Call("SET a 1")));
    }

    [Fact]
    public void Wish_to_follow_during_a_promotion_demotes_the_node_after_it()
    {
        StartAs(Undecided);
        Node.Sequencer.SuspendDispatch();
        BeginChange(Leading, Promoting);
        BeginChange(BehindA, Promoting);
        Node.Sequencer.ResumeDispatch();
        ExpectRest(Following, answers: 2);
        Assert.StartsWith("-READONLY", Call("SET a 1"));
    }

    [Fact]
    public void Suspension_waits_for_the_link_and_a_failed_shutdown_connects_again()
    {
        StartAs(BehindA);
        Tell(new RoleActor.Suspend());
        Assert.Equal(Disconnecting, Role.State);
        Links.Single().Stopped.SetResult();
        ExpectRest(SuspendedReplica);

        Tell(new RoleActor.Resume());
        Assert.Equal((Following, 2), (Role.State, Links.Count));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Suspension_lets_a_change_of_role_end_and_starts_no_link(bool wasPrimary)
    {
        StartAs(wasPrimary ? Leading : Undecided);
        Node.Sequencer.SuspendDispatch();
        BeginChange(wasPrimary ? BehindA : Leading, wasPrimary ? Demoting : Promoting);
        Tell(new RoleActor.Suspend());
        Node.Sequencer.ResumeDispatch();
        ExpectRest(wasPrimary ? SuspendedReplica : SuspendedPrimary, answers: 2);
        Assert.Empty(Links);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Role_that_is_wanted_while_suspended_is_taken_when_the_node_serves_again(bool wasPrimary)
    {
        StartAs(wasPrimary ? Leading : Undecided);
        Report(new RoleActor.Suspend());
        Change(wasPrimary ? BehindA : Leading, wasPrimary ? SuspendedPrimary : SuspendedReplica);
        Tell(new RoleActor.Resume());
        Wait.Until(() => Role.State == (wasPrimary ? Following : Primary));
    }

    [Fact]
    public async Task Link_is_stopped_with_the_actor_and_its_last_news_waits_for_nobody()
    {
        StartAs(BehindA);
        var handle = new RoleHandle(new(Role));
        handle.Use(Actor);
        await Actor.GracefulStop(Wait.Limit);
        Assert.True(Links.Single().IsToldToStop);
        await Task.Run(() => handle.Report(new RoleActor.LinkDown())).WaitAsync(Wait.Limit);
    }

    [Fact]
    public void Step_that_fails_is_fatal()
    {
        StartAs(BehindA);
        BeginChange(Leading, Disconnecting);
        Links.Single().Stopped.SetException(new InvalidOperationException("a bug"));
        Wait.Until(() => !Fatal.IsEmpty);
        Assert.Equal((Disconnecting, "a bug"), (Role.State, Fatal.Single().GetBaseException().Message));
    }
}
