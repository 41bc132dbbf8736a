using ActorKv.Replication.Roles;

namespace ActorKv.Replication.Tests;

/// <summary>Whom the role actor takes as a replica in each state, and what news of its link does to its history.</summary>
public class RoleHistoryTests : RoleKit
{
    private static readonly Position Restored = new(new Lineage("old"), 100, 0);

    [Fact]
    public void First_replica_starts_the_stream_and_the_next_continues_in_it()
    {
        StartAs(Leading);
        Assert.Null(Role.Feed);
        Assert.IsType<Replica>(Attach());
        Call("SET a 1");
        Assert.True(Assert.IsType<Replica>(Attach((Role.Lineage.Id, 0))).IsOnline);
        Assert.IsType<Replica>(Attach(("another history", 0)));
        Assert.Equal(new SyncCounts(Full: 2, Continued: 1, NotContinued: 1), Role.Syncs);
        Assert.True(Role.Feed.Backlog.End > 0);
    }

    [Fact]
    public void Primary_that_restarts_takes_a_new_id_and_remembers_the_old()
    {
        StartAs(Leading, Restored);
        Assert.Equal(("old", 100), (Role.Lineage.FormerId, Role.Lineage.SharedUpTo));
        Assert.True(Assert.IsType<Replica>(Attach(("old", 100))).IsOnline);
    }

    [Fact]
    public void Primary_refuses_a_replica_of_another_term_and_any_while_it_is_suspended()
    {
        StartAs(Leading with { Term = "7" });
        Assert.Contains("not the primary", Refusal(term: "6"));
        Assert.IsType<Replica>(Attach(term: "7"));
        Report(new RoleActor.Suspend());
        Assert.StartsWith("LOADING", Refusal());
    }

    [Fact]
    public void Replica_takes_replicas_only_while_it_follows_over_a_link_that_is_up()
    {
        StartAs(BehindA, Restored);
        Assert.StartsWith("NOMASTERLINK", Refusal());
        Links.Single().State = LinkState.Connected;
        Assert.IsType<Replica>(Attach(("old", 100)));

        BeginChange(Leading, RoleState.Disconnecting);
        Assert.StartsWith("NOMASTERLINK", Refusal());
    }

    [Fact]
    public void New_id_from_the_primary_drops_the_replicas_and_the_same_id_does_not()
    {
        Replica replica = FollowWithReplica();
        Report(new RoleActor.Continued("old"));
        Assert.False(replica.IsBroken);
        Report(new RoleActor.Continued("new"));
        Assert.Equal((true, new Lineage("new", "old", 100)), (replica.IsBroken, Role.Lineage));
    }

    [Fact]
    public void Full_sync_drops_the_replicas_and_moves_the_history_even_while_the_link_is_stopping()
    {
        Replica replica = FollowWithReplica();
        Report(new RoleActor.FullSyncBegun());
        Assert.True(replica.IsBroken);

        BeginChange(Leading, RoleState.Disconnecting);
        Report(new RoleActor.FullSyncLoaded(new Position(new Lineage("new"), 500, 3)));
        Links.Single().Stopped.SetResult();
        ExpectRest(RoleState.Primary);
        Assert.Equal(("new", 500, 3), (Role.Lineage.FormerId, Role.Lineage.SharedUpTo, Role.Feed.Database));
    }

    [Theory]
    [InlineData("SET text 2", false)]
    [InlineData("LPUSH text x", true)]
    public void Link_that_goes_down_keeps_the_history_unless_a_command_has_failed_here(string command, bool fails)
    {
        Replica replica = FollowWithReplica();
        var applier = new StreamApplier(Node.Environment, Node.Sequencer, Node.Persistence, Table, Role.Feed);
        applier.Input.Append(Encode("SET text 1", command));
        Assert.Equal(fails, Record.Exception(() => applier.Apply()) is IOException);

        Report(new RoleActor.LinkDown());
        Assert.Equal((fails, fails, fails), (Role.Feed is null, Role.Lineage.Id != "old", replica.IsBroken));
    }

    [Fact]
    public void Last_link_that_was_up_is_remembered_until_the_actor_is_told_to_forget_it()
    {
        StartAs(BehindA);
        Report(new RoleActor.LinkUp());
        Links.Single().Stopped.SetResult();
        Change(BehindB, RoleState.Following);
        Assert.Same(Links.First(), Role.LastLink);
        Report(new RoleActor.ForgetLastLink());
        Assert.Null(Role.LastLink);
    }

    private string Refusal(string term = null) => Assert.IsType<RoleActor.Refused>(Attach(term: term)).Error;

    private Replica FollowWithReplica()
    {
        StartAs(BehindA, Restored);
        Links.Single().State = LinkState.Connected;
        return Assert.IsType<Replica>(Attach(("old", 100)));
    }
}
