using ActorKv.Commands;
using ActorKv.Node;
using ActorKv.Node.Aof;
using ActorKv.Node.Dispatch;
using ActorKv.Node.Ordering;
using ActorKv.Node.Recovery;
using ActorKv.Node.Roles;
using Microsoft.Extensions.Logging;

namespace ActorKv.Replication;

/// <summary>The replica class of <c>client-output-buffer-limit</c>. 0 is no limit.</summary>
internal readonly record struct OutputBounds(long Hard, long Soft, long SoftSeconds);

/// <summary>What replication needs from the server around the node.</summary>
/// <param name="Secure">Starts TLS on a connection to a host.</param>
/// <param name="Credentials">The arguments of AUTH for another node; empty for none.</param>
/// <param name="SetPrimary">Changes the <c>replicaof</c> setting.</param>
internal sealed record ReplicationHost(
    Func<CommandTable> Commands,
    Reloader Reloader,
    Func<int> Port,
    Func<Stream, string, Stream> Secure,
    Func<OutputBounds> Bounds,
    Func<string[]> Credentials,
    Action<PrimaryAddress?> SetPrimary);

/// <summary>The node's role, and its place in a history. Whenever either changes, its replicas are dropped, and ask again.</summary>
internal sealed class Replicator(StorageNode node, ReplicationHost host) : IReplication
{
    private static readonly TimeSpan CatchUpLimit = TimeSpan.FromSeconds(5);

    private readonly NodeEnvironment _environment = node.Environment;
    private readonly PositionFile _positionFile = new(node.Environment);

    // Guards the lineage, the feed and the role together. It is never held while waiting.
    private readonly Lock _gate = new();
    private readonly Worker _roleChanger = new("role change");
    private Position? _restored;
    private ITimer? _timer;
    private long _seconds;
    private volatile bool _isActive;

    public ReplicationHost Host => host;

    /// <summary>Null outside a cluster. Set before the node recovers.</summary>
    public IClusterRole? Cluster { get; set; }

    public Lineage Lineage { get; private set; } = new(Lineage.NewId());

    /// <summary>Null until the node has had a replica or a primary, so that a node on its own pays nothing.</summary>
    public StreamFeed? Feed { get; private set; }

    public PrimaryLink? Link { get; private set; }

    /// <summary>The latest link that has been up.</summary>
    public PrimaryLink? LastLink { get; set; }

    public ReplicaSet Replicas { get; } = new(node);

    public (long Full, long Continued, long NotContinued) Syncs { get; private set; }

    private ReplicationSettings Settings => _environment.Settings.Replication;

    private (bool Leads, PrimaryAddress? Primary) Wanted =>
        Cluster is { } cluster ? (cluster.Term is not null, cluster.Primary) : (Settings.Primary is null, Settings.Primary);

    private bool MaySignal => _isActive && !node.Status.IsReplica;

    public bool BeforeLoad()
    {
        _restored = StartUpException.From(_positionFile.Read);
        return _restored is not null || !Wanted.Leads;
    }

    public void AfterLoad()
    {
        StartUpException.From(_positionFile.Remove);
        lock (_gate)
        {
            if (_restored is not null)
                MoveTo(_restored);
            node.Status.IsReplica = !Wanted.Leads;
            UpdateRefusals();
            if (node.Status.IsReplica)
                node.Sequencer.SetRole(null, isReplica: true);
            else
                Lead();
        }
    }

    public void Start()
    {
        _isActive = true;
        _timer ??= _environment.Clock.CreateTimer(_ => EverySecond(), null, TimeSpan.FromSeconds(1), TimeSpan.FromSeconds(1));
        _ = Cluster?.SetStopping(false);
        if (node.Status.IsReplica || !Wanted.Leads)
            _ = TakeRole();
    }

    public void SettingsChanged() => UpdateRefusals();

    /// <summary>Makes the role what the cluster, or else the <c>replicaof</c> setting, says.</summary>
    public Task TakeRole() => _roleChanger.Run(ChangeRole);

    public Task HandOver() => Cluster?.SetStopping(true) ?? Task.CompletedTask;

    public Task Suspend()
    {
        _isActive = false;
        return TakeRole();
    }

    public async Task LetReplicasCatchUp()
    {
        if (Feed is not { Backlog: var backlog } || !Replicas.All.Any())
            return;
        _environment.Log.LogInformation("Waiting for replicas before shutting down.");
        await InTurn(() => backlog.AppendSignal(node.Status.IsReplica ? [] : ReplicaSet.OffsetRequest));

        // Redis confirms the offset before the request, and has the request too by then.
        long target = backlog.End - (node.Status.IsReplica ? 0 : ReplicaSet.OffsetRequest.Length);
        using var limit = new CancellationTokenSource(CatchUpLimit, _environment.Clock);
        await Replicas.Until(() => Replicas.All.All(replica => replica.Confirmed < 0 || replica.Confirmed >= target), limit.Token);
    }

    public void RecordPosition()
    {
        try
        {
            if (Feed is { HasDiverged: false } feed)
                _positionFile.Write(new Position(Lineage, feed.Backlog.End, feed.Database));
        }
        catch (IOException error)
        {
            _environment.Log.LogWarning("The next start will need a full sync: {Cause}", error.Message);
        }
    }

    public int CountUpToDate() => Replicas.CountAt(Feed?.Backlog.WritesEnd ?? 0, onDisk: false);

    public async Task<int> AwaitReplicas(long wanted, bool onDisk, CancellationToken giveUp)
    {
        StreamFeed? feed = Feed;
        long offset = feed?.Backlog.WritesEnd ?? 0;
        if (feed is not null && Replicas.CountAt(offset, onDisk) < wanted && Replicas.All.Any())
            AskForOffsets();
        await Replicas.Until(() => node.Status.IsReplica || Replicas.CountAt(offset, onDisk) >= wanted, giveUp);
        return node.Status.IsReplica ? 0 : Replicas.CountAt(offset, onDisk);
    }

    /// <summary>Waits until a node of the cluster has every byte of the stream, once no more writes are let in.</summary>
    public async Task<bool> AwaitWholeStream(string nodeId, CancellationToken giveUp)
    {
        if (Feed is not { Backlog: var backlog })
            return false;
        await InTurn(() => backlog.AppendSignal(ReplicaSet.OffsetRequest));
        bool HasAll() => Replicas.All.Any(replica => replica.NodeId == nodeId && replica.Confirmed >= backlog.End);
        await Replicas.Until(HasAll, giveUp);
        return HasAll();
    }

    public void AskForOffsets()
    {
        if (Feed is { } feed)
            Replicas.AskForOffsets(feed.Backlog, () => MaySignal);
    }

    /// <summary>Makes a client a replica. It continues from what it <paramref name="has"/> if it can; null stands for SYNC.</summary>
    public void Attach(Session session, Introduction introduction, (string Id, long Offset)? has)
    {
        lock (_gate)
        {
            if (node.Status.IsReplica && (Link?.State != LinkState.Connected || Feed is null))
                throw new CommandException("NOMASTERLINK Can't SYNC while not connected with my master");
            if (introduction.Term is not null && introduction.Term != Cluster?.Term)
                throw new CommandException("NOMASTERLINK This node is not the primary that the replica's slot map names");
            if (!_isActive)
                throw new CommandException("LOADING Redis is loading the dataset in memory");
            if (Feed is null)
            {
                // Earlier writes have no offsets, so nobody can share them.
                MoveTo(new Position(new Lineage(Lineage.NewId()), 0, 0));
                node.Sequencer.SetRole(Feed, isReplica: false);
            }

            var replica = new Replica(session, introduction, has is null ? null : Lineage.Id, Feed!.Backlog, _environment);
            (session.Source, session.RepliesOff) = (replica, true);
            bool continues = has is var (id, offset) && Lineage.Includes(id, offset) && replica.TryContinue(offset);
            if (!continues)
                _ = replica.TakeSnapshot(node, Feed);
            Replicas.Add(replica);
            Syncs = continues
                ? Syncs with { Continued = Syncs.Continued + 1 }
                : (Syncs.Full + 1, Syncs.Continued, Syncs.NotContinued + (has is null or ("?", _) ? 0 : 1));
            _environment.Log.LogInformation("Replica {Host}:{Port} gets a {Kind} sync.", replica.Host, replica.Port, continues ? "partial" : "full");
        }
    }

    /// <summary>The primary goes on from this node's offset, perhaps under a new id.</summary>
    public void ContinueAs(string id)
    {
        lock (_gate)
        {
            if (id != Lineage.Id)
                Branch(id);
        }
    }

    /// <summary>Replaces the data with a primary's snapshot.</summary>
    public void Adopt(string path, Position position)
    {
        Cluster?.BeforeFullSync();
        Replicas.DropAll("this node is taking a full sync");
        if (!host.Reloader.FromPrimary(path, () => MoveTo(position)))
            throw new IOException("the primary's snapshot could not be loaded");
    }

    public void ForgetIfDiverged()
    {
        lock (_gate)
        {
            if (Feed is not { HasDiverged: true })
                return;
            (Lineage, Feed) = (new Lineage(Lineage.NewId()), null);
            Replicas.DropAll("this node needs a full sync");
        }
    }

    public void UpdateRefusals()
    {
        lock (_gate)
        {
            (ReplicationSettings settings, bool isReplica) = (Settings, node.Status.IsReplica);
            bool lacksReplicas = settings is { MinReplicas: > 0, MostLagSeconds: > 0 } && Replicas.CountGood() < settings.MinReplicas;
            node.Status.IsStale = isReplica && !settings.ServesStaleData && Link?.State != LinkState.Connected;
            node.Status.RoleRefusal = isReplica ? settings.IsReadOnly ? Errors.ReadOnlyReplica : null
                : lacksReplicas || Cluster is { LacksReplicas: true } ? Errors.NoReplicas
                : null;
        }
    }

    private void ChangeRole()
    {
        (bool leads, PrimaryAddress? wanted) = Wanted;
        if (Link is { } link && (link.Address != wanted || !_isActive))
        {
            link.Dispose();
            Link = null;
        }

        if (!_isActive || Link is not null)
            return;
        if (!leads)
            Follow(wanted);
        else if (node.Status.IsReplica)
            Promote();
    }

    private void Follow(PrimaryAddress? primary)
    {
        if (!node.Status.IsReplica)
        {
            lock (_gate)
            {
                node.Status.IsReplica = true;
                UpdateRefusals();
                node.Sequencer.SetRole(null, isReplica: true);
                Replicas.DropAll("this node has become a replica");
            }

            node.Sequencer.RunOnAllShards(static context => context.Shared.Blocked.GiveUpAll(
                context, static _ => "UNBLOCKED force unblock from blocking operation, instance state changed (master -> replica?)")).Wait();

            // The offset is final once the last of this node's own writes has reached the stream.
            InTurn(() => { }).Wait();
        }

        Link = primary is null ? null : new PrimaryLink(this, node, primary);
        Link?.Start();
    }

    private void Promote()
    {
        lock (_gate)
            Lead();

        // A script that was ordered on the replica must not find that it may write.
        node.Sequencer.RunOnAllShards(static _ => { }).Wait();
        node.Status.IsReplica = false;
        UpdateRefusals();
        _environment.Log.LogInformation("This node is now a primary.");
    }

    /// <summary>Starts a history of this node's own, which no copy of its files can share.</summary>
    private void Lead()
    {
        if (Feed is not null)
            Branch(Lineage.NewId());
        node.Sequencer.SetRole(Feed, isReplica: false);
    }

    private void Branch(string id)
    {
        Lineage = Lineage.Branch(id, Feed!.Backlog.End);
        Replicas.DropAll("the replication id has changed");
    }

    private void MoveTo(Position position)
    {
        lock (_gate)
        {
            var backlog = new Backlog(position.Offset, () => (Settings.BacklogSize, host.Bounds().Hard));
            (Lineage, Feed) = (position.Lineage, new StreamFeed(backlog, position.Database, Cluster));
        }
    }

    private Task<bool> InTurn(Action work)
    {
        var turn = new JournalActor.InTurn(work);
        node.Sequencer.SendToJournal(turn);
        return turn.Answer.Task;
    }

    private void EverySecond()
    {
        if (Feed is not { Backlog: var backlog })
            return;
        foreach (Replica replica in Replicas.All)
            replica.Tend(host.Bounds());
        UpdateRefusals();
        Replicas.Announce();

        // A pause must let the offset stand still.
        if (++_seconds % Settings.PingSeconds != 0 || !Replicas.All.Any() || node.Shards.Shared.Pause.IsOn)
            return;
        InTurn(() =>
        {
            if (MaySignal)
                backlog.AppendSignal("*1\r\n$4\r\nPING\r\n"u8);
        });
    }
}
