using ActorKv.Commands;
using ActorKv.Node;
using ActorKv.Node.Aof;
using ActorKv.Node.Monitoring;
using ActorKv.Node.Ordering;
using ActorKv.Node.Recovery;
using ActorKv.Node.Roles;
using ActorKv.Node.Snapshots;
using ActorKv.Replication.Roles;
using ActorKv.Storage.Aof;
using Akka.Actor;

namespace ActorKv.Replication;

/// <summary>Makes the parts of replication, and is the way in for the node and the cluster. Any thread may use it.</summary>
internal sealed class Replicator : IReplication, IRoleStatus
{
    private static readonly TimeSpan Second = TimeSpan.FromSeconds(1);

    private readonly NodeEnvironment _environment;
    private readonly SharedState _shared;
    private readonly RoleHandle _role;
    private readonly Props _roleActor;
    private readonly Lazy<StoredPosition> _stored;
    private ITimer? _timer;
    private long _seconds;

    public Replicator(
        NodeEnvironment environment, SharedState shared, Sequencer sequencer, Persistence persistence, IAofStatus aof,
        ReplicationHost host)
    {
        _environment = environment;
        _shared = shared;
        _stored = new(() => new StoredPosition(environment, sequencer, persistence, Cluster is not null));
        Host = host;

        var role = new Published<Role>(new Role());
        _role = new RoleHandle(role);
        Replicas = new ReplicaSet(environment);
        Waits = new ReplicaWaits(environment, _role, Replicas, sequencer);
        Failover = new Failover(environment, _role, Replicas, Waits, sequencer, shared.Pause, host.SetPrimary);
        var history = new StreamHistory(environment, Replicas, persistence, NewFeed, () => Cluster is not null);
        Func<PrimaryAddress, IPrimaryLink> newLink = address =>
        {
            var sideFiles = new BeforeSyncFiles(environment, persistence);
            var fullSync = new FullSync(environment, _role, shared.Scripts, host.Reloader, sideFiles);
            StreamApplier NewApplier(StreamFeed feed) => new(environment, sequencer, persistence, host.Commands().Complete, feed);
            return new PrimaryLink(
                address, environment, _role, host, Cluster?.NodeId, fullSync, NewApplier, persistence, aof, Failover);
        };
        _roleActor = Props.Create<RoleActor>(environment, role, sequencer, history, (Func<WantedRole>)Wanted, newLink);
    }

    public ReplicationHost Host { get; }

    /// <summary>Null outside a cluster. Set before the node recovers.</summary>
    public IClusterRole? Cluster { get; set; }

    public Role Role => _role.Current;

    public StreamFeed? Feed => Role.Feed;

    public ReplicaSet Replicas { get; }

    public ReplicaWaits Waits { get; }

    public Failover Failover { get; }

    public IRoleStatus Status => this;

    public bool IsReplica => Role.IsReplica;

    public bool IsStale =>
        Role is { IsReplica: true } role && !Settings.ServesStaleData && role.Link?.State != LinkState.Connected;

    public RoleRefusal Refusal =>
        Role.IsReplica ? Settings.IsReadOnly ? RoleRefusal.ReadOnlyReplica : RoleRefusal.None
        : Replicas.AreTooFew || Cluster is { LacksReplicas: true } ? RoleRefusal.TooFewReplicas
        : RoleRefusal.None;

    private ReplicationSettings Settings => _environment.Settings.Replication;

    public void StartActors(IActorRefFactory parent) => _role.Use(parent.ActorOf(_roleActor, "role"));

    public bool BeforeLoad() => StartUpException.From(_stored.Value.Read) || !Wanted().Leads;

    public void AfterLoad(StreamPlace? noted) =>
        _role.Report(new RoleActor.Loaded(StartUpException.From(() => _stored.Value.Settle(noted))));

    public void Start()
    {
        _role.Tell(new RoleActor.Resume());
        _timer ??= _environment.Clock.CreateTimer(_ => EverySecond(), null, Second, Second);
        _ = Cluster?.SetStopping(false);
    }

    public void SettingsChanged() => Replicas.Recount();

    /// <summary>Makes the role what the cluster, or else the <c>replicaof</c> setting, says.</summary>
    public Task TakeRole() => _role.Ask(new RoleActor.TakeRole());

    public void ForgetLastLink() => _role.Tell(new RoleActor.ForgetLastLink());

    /// <summary>Gives the client's <see cref="Replica"/>, or <see cref="RoleActor.Refused"/>.</summary>
    public Task<object> Attach(RoleActor.Attach request) => _role.Ask(request);

    public Task HandOver() => Cluster?.SetStopping(true) ?? Task.CompletedTask;

    public Task Suspend() => _role.Ask(new RoleActor.Suspend());

    public Task LetReplicasCatchUp() => Waits.LetReplicasCatchUp();

    public int CountUpToDate() => Waits.CountUpToDate();

    public Task<int> AwaitReplicas(long wanted, bool onDisk, CancellationToken giveUp) =>
        Waits.AwaitReplicas(wanted, onDisk, giveUp);

    public void RecordPosition()
    {
        if (Role is { Feed: { } feed } role)
            _stored.Value.Record(role.Lineage, feed);
    }

    private WantedRole Wanted()
    {
        if (Cluster is { Term: var term } cluster)
            return new WantedRole(Leads: term is not null, cluster.Primary, term);
        PrimaryAddress? primary = Settings.Primary;
        return new WantedRole(Leads: primary is null, primary);
    }

    private StreamFeed NewFeed(Position position) =>
        new(new Backlog(position.Offset, () => (Settings.BacklogSize, Host.Bounds().Hard)), position.Database, Cluster);

    private void EverySecond()
    {
        if (Feed is not { Backlog: var backlog })
            return;
        foreach (Replica replica in Replicas.All)
            replica.Tend(Host.Bounds());
        Replicas.Announce();

        // A pause must let the offset stand still.
        if (++_seconds % Settings.PingSeconds == 0 && Replicas.All.Any() && !_shared.Pause.IsOn)
            Waits.Ping(backlog);
    }
}
