using System.Collections.Concurrent;
using ActorKv.Commands;
using ActorKv.Node.Monitoring;
using ActorKv.Node.Roles;
using ActorKv.Node.Tests;
using ActorKv.Replication.Roles;
using Akka.Actor;

namespace ActorKv.Replication.Tests;

/// <summary>A role actor on a real node. Its links do nothing, and stop only when the test lets them.</summary>
public abstract class RoleKit : NodeKit
{
    internal static readonly WantedRole Leading = new(Leads: true);
    internal static readonly WantedRole Undecided = new(Leads: false);
    internal static readonly WantedRole BehindA = new(Leads: false, new PrimaryAddress("a", 1));
    internal static readonly WantedRole BehindB = new(Leads: false, new PrimaryAddress("b", 1));

    private readonly Published<Role> _role = new(new Role());

    protected RoleKit()
    {
        Start(Plain);
        Replicas = new ReplicaSet(Node.Environment);
        var history = new StreamHistory(
            Node.Environment, Replicas, Node.Persistence,
            at => new StreamFeed(new Backlog(at.Offset, () => (1 << 20, 0)), at.Database), isInCluster: () => false);
        Func<WantedRole> wanted = () => Wanted;
        Func<PrimaryAddress, IPrimaryLink> newLink = address =>
        {
            Links.Enqueue(new Link(address));
            return Links.Last();
        };
        Actor = Sys.ActorOf(Props.Create<RoleActor>(Node.Environment, _role, Node.Sequencer, history, wanted, newLink));
    }

    internal IActorRef Actor { get; }

    internal ReplicaSet Replicas { get; }

    internal ConcurrentQueue<Link> Links { get; } = new();

    internal WantedRole Wanted { get; set; }

    internal Role Role => _role.Value;

    /// <summary>Loads, and serves in the role.</summary>
    internal void StartAs(WantedRole role, Position position = null)
    {
        Wanted = role;
        Report(new RoleActor.Loaded(position));
        Tell(new RoleActor.Resume());
    }

    /// <summary>Returns once the actor has handled the message. An answer that it gives at once fails the test.</summary>
    internal void Tell(object message)
    {
        Actor.Tell(message, TestActor);
        Actor.Tell(new Identify(null), TestActor);
        ExpectMsg<ActorIdentity>();
    }

    internal void Report(object message)
    {
        Actor.Tell(message, TestActor);
        ExpectMsg<RoleActor.Done>();
    }

    /// <summary>Asks for a role, and checks that the actor is in a step and has not answered.</summary>
    internal void BeginChange(WantedRole role, RoleState step)
    {
        Wanted = role;
        Tell(new RoleActor.TakeRole());
        Assert.Equal(step, Role.State);
    }

    internal void ExpectRest(RoleState state, int answers = 1)
    {
        for (; answers > 0; answers--)
            ExpectMsg<RoleActor.Done>();
        Assert.Equal(state, Role.State);
        Assert.Empty(Fatal);
    }

    internal void Change(WantedRole role, RoleState state)
    {
        Wanted = role;
        Actor.Tell(new RoleActor.TakeRole(), TestActor);
        ExpectRest(state);
    }

    internal object Attach((string, long)? has = null, string term = null)
    {
        var session = new Session { Wake = () => { }, Address = "127.0.0.1:5" };
        Actor.Tell(new RoleActor.Attach(session, new Introduction { Term = term }, has ?? ("?", -1)), TestActor);
        return ReceiveOne();
    }

    internal sealed class Link(PrimaryAddress address) : IPrimaryLink
    {
        public TaskCompletionSource Stopped { get; } = new();

        public bool IsStarted { get; private set; }

        public bool IsToldToStop { get; private set; }

        public PrimaryAddress Address => address;

        public LinkState State { get; set; }

        public long? HeardAt => null;

        public void Start() => IsStarted = true;

        public Task Stop()
        {
            IsToldToStop = true;
            return Stopped.Task;
        }
    }
}
