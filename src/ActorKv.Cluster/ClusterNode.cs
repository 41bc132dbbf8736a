using ActorKv.Cluster.Agreement;
using ActorKv.Cluster.Map;
using ActorKv.Cluster.Membership;
using ActorKv.Cluster.Serving;
using ActorKv.Commands.Connection;
using ActorKv.Commands.Routing;
using ActorKv.Node;
using ActorKv.Node.Lifecycle;
using ActorKv.Node.Ordering;
using ActorKv.Node.Recovery;
using ActorKv.Node.Shards;
using ActorKv.Node.Snapshots;
using ActorKv.Replication;
using Akka.Actor;
using Microsoft.Extensions.Logging;

namespace ActorKv.Cluster;

/// <summary>A storage node's life in a cluster: the parts, and what they publish for each other. Any thread may use it.</summary>
internal sealed class ClusterNode
{
    public const string NoCoordinator = "This node has no contact with the cluster's coordinator";

    public static readonly TimeSpan ChangeTimeout = TimeSpan.FromSeconds(15);

    private static readonly TimeSpan FoundingTime = TimeSpan.FromSeconds(10);
    private static readonly TimeSpan OverviewLife = TimeSpan.FromSeconds(3);

    private readonly ShardSet _shards;
    private readonly RecordFile _file;
    private readonly ClusterSystem _system;
    private readonly bool _isNew;
    private Presence _presence = Presence.None;
    private Overview? _overview;
    private long _overviewAt;

    /// <summary>Comes before any client is served, and before the data is loaded.</summary>
    /// <exception cref="StartUpException">The node's record is damaged.</exception>
    public ClusterNode(StorageNode storage, Replicator replicator, ClusterHost host)
    {
        Environment = storage.Environment;
        Sequencer = storage.Sequencer;
        Persistence = storage.Persistence;
        Writes = storage.Writes;
        Pause = storage.Shared.Pause;
        _shards = storage.Shards;
        Replicator = replicator;
        Host = host;
        Clock = storage.Environment.Clock;
        _file = new RecordFile(storage.Environment.Directory);
        Log = new ThrottledLog(storage.Environment.Log, Clock);
        Grants = new Grants(BootClock.Instance, () => Record!.Accepted);
        Stalls = new StallWatch(Environment, Sequencer, storage.Status.Aof);
        NodeRecord? stored = StartUpException.From(() => _file.Read()?.Record);
        Record = stored ?? new NodeRecord { Id = Lineage.NewId() };
        _isNew = stored is null;
        if (Record.Accepted is not null)
            Grants.AssumeEarlierGrants();

        if (Record.Accepted is { } map && map.IsUnsharded == Settings.IsSharded)
            throw new StartUpException(OtherMode(map));

        Router = storage.Shared.Router = new Router(BootClock.Instance, new Broadcaster(this).Send)
        {
            IsSharded = Settings.IsSharded,
            ReadsWhenDown = Settings.ReadsWhenDown,
        };
        Lease = new Lease(Router, BootClock.Instance);
        _system = new ClusterSystem(this, host, _file);
        replicator.Cluster = Reconciler = new Reconciler(this);
    }

    public NodeEnvironment Environment { get; }

    public Sequencer Sequencer { get; }

    public Persistence Persistence { get; }

    public WriteGate Writes { get; }

    public ClientPause Pause { get; }

    public Replicator Replicator { get; }

    public ClusterHost Host { get; }

    public ClusterSettings Settings => Host.Settings;

    public TimeProvider Clock { get; }

    public ThrottledLog Log { get; }

    public Router Router { get; }

    public Lease Lease { get; }

    public Grants Grants { get; }

    public StallWatch Stalls { get; }

    public Reconciler Reconciler { get; }

    /// <summary>As it is on disk.</summary>
    public NodeRecord Record { get; private set; }

    public string Id => Record.Id;

    /// <summary>Names this process. It signs proxied connections, so no client may ever see it.</summary>
    public string Run { get; } = Lineage.NewId();

    /// <summary>The map that is in effect here; null until the node is in one.</summary>
    public ClusterMap? Map => Reconciler.Map;

    /// <summary>May be ahead of <see cref="Map"/>, since putting a map into effect waits for a script that is running.</summary>
    public ClusterMap? LatestMap => Record.Committed;

    public Presence Presence
    {
        get => _presence;
        set
        {
            _presence = value;

            // A node that leaves in order to stop goes on redirecting its clients.
            if (!Reconciler.IsStopping)
                Router.IsInTouch = value.MajoritySince is not null && (Router.IsInTouch || HasLatestMap);
        }
    }

    /// <summary>Null unless the coordinator has lately answered.</summary>
    public Overview? Overview => Clock.GetElapsedTime(_overviewAt) < OverviewLife ? _overview : null;

    public Patience Patience => new(Record.Accepted);

    public long Keys => _shards.Tally.Keys;

    /// <summary>An operator is waiting for this node to found a cluster, whatever the seeds say.</summary>
    public bool IsBootstrapping { get; private set; }

    public bool IsStranger => Record.Committed is null && Keys > 0;

    private bool HasLatestMap => Overview is { Epoch: > 0 and var epoch } && Map?.Epoch >= epoch;

    /// <summary>The map has this node at another address, so this process may be a copy of one that is still there.</summary>
    public bool HasMovedFrom(ClusterMap? map) => map?.NodeOf(Id)?.Addresses.SharesBusWith(Host.Addresses) == false;

    /// <summary>Once the data is loaded.</summary>
    /// <exception cref="StartUpException">The node can't take part in a cluster.</exception>
    public void Start()
    {
        if (Settings.IsSharded && _shards.Databases().FirstOrDefault(database => database.Number != 0) is { Keys: > 0 } other)
        {
            throw new StartUpException(
                $"A sharded cluster has only database 0, and this node has keys in database {other.Number}. "
                + "With cluster-sharded no, a cluster has every database.");
        }
        if (_isNew)
            StartUpException.From(() => _file.Write(1, Record));

        Reconciler.Start();
        if (Record.Committed?.IsDoneWith(Id) != true)
            _system.Start();
    }

    public Task Leave() => _system.Leave();

    /// <summary>Reports, and renews the lease, now.</summary>
    public void Announce() => _system.Announce();

    public void Take(NodeRecord record)
    {
        Record = record;
        Reconciler.Wake();
    }

    public void Take(Overview overview)
    {
        _overview = overview;
        _overviewAt = Clock.GetTimestamp();
    }

    public async Task<Outcome> Request(Change change)
    {
        // A request that finds no coordinator is dropped, so it waits here for one.
        await Until(() => Overview is not null);
        if (Overview is null)
            return new Outcome { Error = NoCoordinator };
        try
        {
            // Whoever asks this node next must see the change.
            Outcome outcome = await _system.Agent.Ask<Outcome>(change, ChangeTimeout);
            await Until(() => Map?.Epoch >= outcome.Epoch || outcome.Error is not "");
            return outcome;
        }
        catch (Exception error) when (error is AskTimeoutException or NotSupportedException or ArgumentException)
        {
            return new Outcome { Error = CoordinatorActor.NoAnswer };
        }
    }

    /// <summary>Gives the reason why no cluster has formed, or null.</summary>
    public async Task<string?> Bootstrap()
    {
        if (Record.Accepted is not null)
            return "This node is in a cluster already. If that has lost its majority for good, use CLUSTER REVIVE";

        Environment.Log.LogWarning("An operator has told this node to found a cluster, without waiting for the seeds.");
        IsBootstrapping = true;
        await Until(() => Map is not null, () => FoundingTime);
        IsBootstrapping = false;
        return Map is not null ? null
            : Overview is { Problem: not "" and var problem } ? $"No cluster has formed: {problem}"
            : "No cluster has formed. This node may be loading, or a seed may be in a cluster already: see the log";
    }

    /// <summary>Gives the reason why the cluster has not been revived, or null.</summary>
    public Task<string?> Revive() => new Revival(this, () => _system.Actors).Run();

    /// <summary>Polls, and gives up once it has waited for as long as the patience says at that moment.</summary>
    public async Task Until(Func<bool> condition, Func<TimeSpan> patience)
    {
        for (long start = Clock.GetTimestamp(); !condition() && Clock.GetElapsedTime(start) < patience();)
            await Task.Delay(Tick.Interval / 4, Clock);
    }

    /// <summary>Why this node can't be in a cluster whose <c>cluster-sharded</c> differs from its own.</summary>
    public static string OtherMode(ClusterMap map) =>
        $"The cluster was formed with cluster-sharded {(map.IsUnsharded ? "no" : "yes")}, and that can't change. "
        + "Start this node with the same value.";

    private Task Until(Func<bool> condition) => Until(condition, () => OverviewLife);
}
