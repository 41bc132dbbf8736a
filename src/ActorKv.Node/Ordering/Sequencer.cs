using System.Numerics;
using ActorKv.Commands;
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

    /// <summary>Null while <c>maxmemory</c> is 0.</summary>
    public MemoryLimit? MemoryLimit { get; set; }

    public void Submit(Batch batch)
    {
        if (environment.Instruments is not null)
            batch.SubmittedAt = environment.Clock.GetTimestamp();
        lock (_gate)
            DispatchOrDefer(batch);
    }

    /// <summary>Runs work in its turn, on a context that holds every shard.</summary>
    public Task RunOnAllShards(Handler work)
    {
        var job = new InternalBatch(Shards.Length, work);
        Submit(job.Batch);
        return job.Done;
    }

    /// <summary>Called by the shard that ran the batch's last part.</summary>
    public void Finish(Batch batch)
    {
        batch.MemoryLimit?.Release(batch);
        if (batch.Number == 0)
            batch.Complete();
        else
            Journal.Tell(batch, ActorRefs.NoSender);
    }

    /// <summary>Makes later batches that need a shard, but for those from a file, wait until as many calls to <see cref="ResumeDispatch"/>.</summary>
    public void SuspendDispatch()
    {
        lock (_gate)
            _suspensions++;
    }

    public void ResumeDispatch()
    {
        lock (_gate)
        {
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
            (_feed, _isReplica, shared.RelaysMessages) = (feed, isReplica, feed is not null);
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
            (cut.Time, LatestJob) = (environment.NowMilliseconds, cut.Job);
            foreach (IActorRef shard in Shards)
                shard.Tell(cut, ActorRefs.NoSender);
            if (startTail is not null)
                SendToJournal(startTail, isJournaling: true);
            if (cut.Job.AtCut is { } call)
                SendToJournal(call);
        }
    }

    /// <summary>Has the journal handle an entry after every batch so far, and says whether later batches go to it.</summary>
    public void SendToJournal(IJournalEntry entry, bool? isJournaling = null)
    {
        lock (_gate)
        {
            _isJournaling = isJournaling ?? _isJournaling;
            entry.Number = ++_journaled;
            Journal.Tell(entry, ActorRefs.NoSender);
        }
    }

    /// <summary>A batch that needs no shard, such as PING, INFO or a refusal, runs in every phase.</summary>
    private void DispatchOrDefer(Batch batch)
    {
        Phase phase = lifecycle.Phase;
        batch.IsDuringLoad = phase is Phase.Loading or Phase.Reloading && !batch.IsFromFile;
        bool fitsPhase = phase == Phase.Serving || (batch.IsDuringLoad && batch.MayRunDuringLoad);
        if (batch.IsFromFile || batch.Shards == 0 || (fitsPhase && _suspensions == 0))
            Dispatch(batch);
        else
            _deferred.Add(batch);
    }

    private void Dispatch(Batch batch)
    {
        ulong shards = batch.Shards;
        if (shards == 0)
        {
            batch.Complete();
            return;
        }

        if (!shared.Blocked.Interest.IsEmpty && !batch.IsFromFile)
        {
            batch.WidenFor(shared.Blocked.Interest);
            shards = batch.Shards;
        }

        if (!batch.IsReplay)
            (batch.Feed, batch.IsOnReplica) = (_feed, _isReplica);
        if (batch.IsOnReplica)
        {
            if (environment.Settings.Replication.IsReadOnly)
                batch.RefuseWrites();
        }
        else if (MemoryLimit is { } limit && !batch.IsReplay && !batch.IsDuringLoad)
        {
            batch.WidenFor(limit, hasWaiters: !shared.Blocked.Interest.IsEmpty);
            shards = batch.Shards;
        }

        // Even with the AOF off, the journal is what puts messages for subscribers and monitors in order.
        bool isOrdered = _isJournaling || batch.Feed is not null || !shared.Hub.IsEmpty || !shared.Monitors.IsEmpty;
        batch.Number = isOrdered && !batch.IsFromFile ? ++_journaled : 0;
        batch.Now = environment.NowMilliseconds;
        batch.ExpectParts();
        for (; shards != 0; shards &= shards - 1)
        {
            int shard = BitOperations.TrailingZeroCount(shards);
            Shards[shard].Tell(batch.PartAt(shard), ActorRefs.NoSender);
        }
    }
}
