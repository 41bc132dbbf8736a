using System.Diagnostics;
using System.Numerics;
using ActorKv.Commands;
using ActorKv.Commands.Blocking;
using ActorKv.Keyspace;
using ActorKv.Node.Aof;
using ActorKv.Node.Lifecycle;
using ActorKv.Node.Memory;
using ActorKv.Node.Snapshots;
using Akka.Actor;

namespace ActorKv.Node.Ordering;

/// <summary>
/// The node's one order. Under one short lock a batch gets a number and a time, and its parts go into the shards'
/// mailboxes. All shards see batches in the same relative order, so the result equals running them one after another.
/// </summary>
internal sealed class Sequencer(NodeEnvironment environment, SharedState shared, NodeLifecycle lifecycle)
{
    private readonly Lock _gate = new();
    private readonly Lock _cutting = new();
    private readonly List<Batch> _deferred = [];
    private int _suspensions;
    private long _journaled;
    private bool _isJournaling;
    private bool _isReplica;
    private IStreamFeed? _feed;

    /// <summary>Set once, when the actors have been made.</summary>
    public IActorRef[] Shards { get; set; } = [];

    public IActorRef Journal { get; set; } = ActorRefs.Nobody;

    public SnapshotJob? LatestJob { get; private set; }

    /// <summary>Changes whenever the shards have run a batch. Updates may be lost, so it is no exact count.</summary>
    public long Progress { get; private set; }

    /// <summary>Null while <c>maxmemory</c> is 0.</summary>
    public MemoryLimit? MemoryLimit { get; set; }

    /// <summary>Takes a planned batch, which goes back to <paramref name="owner"/> once it has run and is durable.</summary>
    public void Submit(Batch batch, IBatchOwner owner, Session? session = null)
    {
        batch.Submit(owner, session, environment.Instruments is null ? 0 : environment.Clock.GetTimestamp());
        lock (_gate)
            DispatchOrDefer(batch);
    }

    /// <summary>Runs work in its turn, on a context that holds every shard.</summary>
    public Task RunOnAllShards(Handler work, Origin origin = Origin.Node) => Run(work, origin, Traits.None);

    /// <summary>Like <see cref="RunOnAllShards"/>, for a client's writes. Gives the error if they are not durable.</summary>
    public Task<string?> WriteOnAllShards(Handler work) => Run(work, Origin.Node, Traits.MayWrite);

    /// <summary>Called by the shard that ran the batch's last part.</summary>
    public void Finish(Batch batch)
    {
        batch.EndRun();
        if (batch.Plan.Shards != 0)
            Progress++;
        batch.Admission.MemoryLimit?.Release(batch.Admission.ReservedBytes);
        if (batch.Number == 0)
            batch.Complete();
        else
            Journal.Tell(batch, ActorRefs.NoSender);
    }

    /// <summary>
    /// Makes later batches that need a shard, but for those from a file, wait until as many calls to
    /// <see cref="ResumeDispatch"/>.
    /// </summary>
    public void SuspendDispatch()
    {
        lock (_gate)
            _suspensions++;
    }

    public void ResumeDispatch()
    {
        lock (_gate)
        {
            Debug.Assert(_suspensions > 0, "Each resumption needs a suspension.");
            _suspensions--;
            DispatchDeferred();
        }
    }

    /// <summary>Runs those of the waiting batches that may run now. Call it when the node's phase has changed.</summary>
    public void DispatchDeferred()
    {
        lock (_gate)
        {
            Batch[] waiting = [.. _deferred];
            _deferred.Clear();
            Array.ForEach(waiting, DispatchOrDefer);
        }
    }

    /// <summary>Says where the effects of later batches go beside the AOF, and whether those batches run on a replica.</summary>
    public void SetRole(IStreamFeed? feed, bool isReplica)
    {
        lock (_gate)
        {
            _feed = feed;
            _isReplica = isReplica;
            shared.RelaysMessages = feed is not null;
        }
    }

    /// <summary>Makes snapshots wait, while the shards hold only part of the data, until this thread releases them.</summary>
    public void LockCuts() => _cutting.Enter();

    public void UnlockCuts() => _cutting.Exit();

    /// <summary>Gives a snapshot its instant. For a rewrite, the journal starts the tail at that same instant.</summary>
    public void Cut(SnapshotCut cut, JournalActor.StartTail? startTail)
    {
        using Lock.Scope whole = _cutting.EnterScope();
        lock (_gate)
        {
            cut.Time = environment.NowMilliseconds;
            LatestJob = cut.Job;
            foreach (IActorRef shard in Shards)
                shard.Tell(cut, ActorRefs.NoSender);
            if (startTail is not null)
                SendToJournal(startTail, isJournaling: true);
            if (cut.Job.AtCut is { } call)
                SendToJournal(call);
        }
    }

    /// <summary>Runs work on the journal's thread, after every batch so far has reached it and before any later one.</summary>
    public Task RunInTurn(Action work)
    {
        var turn = new JournalActor.InTurn(work);
        SendToJournal(turn);
        return turn.Answer.Task;
    }

    /// <summary>Has the journal handle an entry after every batch so far, and says whether later batches go to it.</summary>
    public void SendToJournal(JournalActor.Ordered entry, bool? isJournaling = null)
    {
        lock (_gate)
        {
            _isJournaling = isJournaling ?? _isJournaling;
            entry.Number = ++_journaled;
            Journal.Tell(entry, ActorRefs.NoSender);
        }
    }

    private Task<string?> Run(Handler work, Origin origin, Traits traits)
    {
        var job = new InternalBatch(Shards.Length, work, origin, traits);
        Submit(job.Batch, job, new Session());
        return job.Done;
    }

    /// <summary>A batch that needs no shard, such as PING, INFO or a refusal, runs in every phase.</summary>
    private void DispatchOrDefer(Batch batch)
    {
        if (batch.Plan.Shards == 0)
        {
            batch.Admit(default);
            Finish(batch);
            return;
        }

        Phase phase = lifecycle.Phase;
        bool isDuringLoad = phase is Phase.Loading or Phase.Reloading && batch.Origin != Origin.File;
        bool fitsPhase = phase == Phase.Serving || (isDuringLoad && !batch.Origin.IsReplay() && batch.Plan.MayRunDuringLoad);
        if (batch.Origin == Origin.File || (fitsPhase && _suspensions == 0))
            Dispatch(batch, isDuringLoad);
        else
            _deferred.Add(batch);
    }

    private void Dispatch(Batch batch, bool isDuringLoad)
    {
        Admission admission = Admit(batch, isDuringLoad);
        batch.Admit(admission);

        // The batch may be back with its owner as soon as the last part is sent.
        for (ulong left = admission.Shards; left != 0; left &= left - 1)
        {
            int shard = BitOperations.TrailingZeroCount(left);
            Shards[shard].Tell(batch.PartAt(shard), ActorRefs.NoSender);
        }
    }

    private Admission Admit(Batch batch, bool isDuringLoad)
    {
        Debug.Assert(_gate.IsHeldByCurrentThread, "Numbers and mailboxes must get batches in one order.");
        BatchPlan plan = batch.Plan;
        bool isReplay = batch.Origin.IsReplay();
        bool isOnReplica = _isReplica && !isReplay;
        bool refusesWrites = isOnReplica && WriteGate.RefusesOnReplica(plan, environment.Settings);

        // Eviction may end a client's wait, as any other change may.
        MemoryLimit? limit = isReplay || isOnReplica || isDuringLoad ? null : MemoryLimit;
        (long reservedBytes, bool surelyFits) = limit?.Reserve(plan) ?? (0, true);
        KeyInterest interest = shared.Blocked.Interest;
        bool servesWaiters = !interest.IsEmpty && batch.Origin != Origin.File && (!surelyFits || plan.ConcernsWaiters(interest));
        bool holdsAllShards = servesWaiters || !surelyFits;

        // Even with the AOF off, the journal is what puts messages for subscribers and monitors in order.
        IStreamFeed? feed = isReplay ? batch.PrimaryFeed : _feed;
        bool mayWriteOutside = isOnReplica && (batch.Origin == Origin.Node || !environment.Settings.Replication.IsReadOnly);
        bool isOrdered = _isJournaling || feed is not null || mayWriteOutside || !shared.Hub.IsEmpty || !shared.Monitors.IsEmpty;
        return new Admission
        {
            Number = isOrdered && batch.Origin != Origin.File ? ++_journaled : 0,
            Now = environment.NowMilliseconds,
            Shards = holdsAllShards ? plan.AllShards : plan.Shards,

            // Only a multi-shard batch can refuse a request whole.
            IsMultiShard = plan.IsMultiShard || holdsAllShards || refusesWrites,
            ServesWaiters = servesWaiters,
            MemoryLimit = limit,
            ReservedBytes = reservedBytes,
            MindsMemory = !surelyFits,
            IsOnReplica = isOnReplica,
            MayWriteOutsideStream = mayWriteOutside,
            RefusesWrites = refusesWrites,
            IsDuringLoad = isDuringLoad,
            Feed = feed,
        };
    }
}
