using ActorKv.Node.Lifecycle;
using ActorKv.Node.Monitoring;
using ActorKv.Node.Ordering;
using ActorKv.Storage.Aof;
using Akka.Actor;
using Microsoft.Extensions.Logging;

namespace ActorKv.Node.Aof;

/// <summary>
/// Writes finished batches to the AOF in the sequencer's order, all that are ready in one write, and lets each reply go
/// once the writes that it made or saw are as durable as the policy asks.
/// </summary>
internal sealed partial class JournalActor(NodeEnvironment environment, PersistenceStatus status) : VitalActor(environment)
{
    // Under `always`, so little work can't fill the wait for a sync, and two hand-offs to the sync thread only add to it.
    private const int SmallGroupBytes = 16 << 10;
    private const string BeingReplaced = "it is being replaced after a full sync";

    private readonly Dictionary<long, IJournalEntry> _early = [];
    private readonly BatchEffects _effects = new();
    private readonly List<(Batch Batch, bool Wrote)> _unwritten = [];
    private readonly ReplyGate _gate = new(environment, status);
    private readonly DistrustMarker _marker = new(environment);
    private readonly AofWatch _watch = new(environment);
    private IActorRef _syncer = ActorRefs.Nobody;
    private AofFile? _aof;
    private long _next = 1;

    private AofFile? LiveAof => status.AofState == AofState.Live ? _aof : null;

    protected override void PreStart() =>
        _syncer = Context.ActorOf(Props.Create<SyncActor>(Environment).WithDispatcher(NodeEnvironment.DiskDispatcher), "sync");

    protected override void PostStop() => _aof?.File.Dispose();

    protected override SupervisorStrategy SupervisorStrategy() => new OneForOneStrategy(_ => Directive.Escalate);

    protected override void OnReceive(object message)
    {
        switch (message)
        {
            case IJournalEntry early when early.Number != _next:
                _early.Add(early.Number, early);
                break;
            case IJournalEntry entry:
                for (IJournalEntry? due = entry; due is not null; _early.Remove(++_next, out due))
                    Handle(due);
                break;
            case WriteOut:
                if (_unwritten.Count > 0)
                    Write();
                break;
            case SyncActor.Synced synced:
                OnSynced(synced);
                break;
            case Tick:
                OnTick();
                break;
            default:
                Unhandled(message);
                break;
        }
    }

    private void Handle(IJournalEntry entry)
    {
        if (entry is Batch batch)
        {
            Take(batch);
            return;
        }

        Write();
        switch (entry)
        {
            case Resume resume:
                GoLive(resume.Aof);
                resume.Answer.SetResult(true);
                break;
            case StartTail start:
                OnStartTail(start);
                break;
            case Replace replace:
                Leave(AofState.Distrusted, replace.Cause);
                replace.Answer.SetResult(true);
                break;
            case NoteCut cut:
                LiveAof?.Frames.Cut();
                cut.Answer.SetResult((status.AofState, LiveAof is { } aof ? new AofRelation.At(aof.Frames.Position, aof.End) : null));
                break;
            case DropTail drop when drop.OwnFile == _aof?.File:
                Leave(status.AofState, status.AofState == AofState.Distrusted ? status.AofError : null);
                break;
            case Switch change:
                OnSwitch(change);
                break;
            case SyncNow sync:
                LookForLoss();
                _gate.AwaitSync(sync.Answer, LiveAof);
                ReleaseOrSync();
                break;
            case Seal seal:
                seal.Answer.SetResult(TrySeal());
                break;
            case InTurn turn:
                turn.Work();
                turn.Answer.SetResult(true);
                break;
            case Supersede when _aof is not null:
                TrySeal();
                Leave(AofState.Distrusted, BeingReplaced);
                break;
            case Close:
                TrySeal();
                Leave(AofState.Off, null);
                break;
        }
    }

    private void Take(Batch batch)
    {
        batch.Feed?.Take(batch);
        bool wrote = _aof is not null && batch.HasEffects;
        if (wrote)
            AddFrames(batch, _aof!.Frames);

        if (status.AofError is not null || (!wrote && _unwritten.Count == 0))
        {
            _gate.Pass(batch, wrote, LiveAof);

            // A read may have seen writes that nobody has waited for yet.
            if (_gate.HasWaitingReplies && !status.IsSyncing)
                ReleaseOrSync();
            return;
        }

        // The write waits behind whatever else is in the mailbox, which makes the group.
        if (_unwritten.Count == 0)
            Self.Tell(WriteOut.Instance);
        _unwritten.Add((batch, wrote));
    }

    private void AddFrames(Batch batch, FrameBuilder frames)
    {
        frames.Timestamps = Environment.Settings.AofTimestampEnabled;
        try
        {
            _effects.Write(batch, frames);
        }
        catch (TransactionTooLargeException error)
        {
            GiveUp(error.Message);
        }
    }

    private void Write()
    {
        if (_aof is not { } aof)
            return;

        (long before, long lengthBefore) = (aof.Written, aof.Length);
        status.WritingSince = Environment.Clock.GetTimestamp();
        try
        {
            aof.Flush();
            if (before < aof.Frames.LastWritten)
                _gate.Ledger.Wrote(aof.Length - lengthBefore);
            if (status.AofState != AofState.Distrusted)
                SetError(null);
        }
        catch (IOException error)
        {
            status.FailedAofWrites++;
            aof.DropPartialWrite();
            SetError(NamingAof(error.Message));
            if (aof.SyncFailure is { } cause && status.AofState == AofState.Live)
            {
                status.WritingSince = 0;
                Distrust(cause);
                return;
            }
        }

        (status.AofSize, status.UnwrittenAofBytes, status.WritingSince) = (aof.Length, aof.Frames.WaitingBytes, 0);
        if (aof.HasHole)
            LookForLoss();
        if (_unwritten.Count > 0)
            Environment.Instruments?.Committed(_unwritten.Count(entry => entry.Wrote));
        PassUnwritten();
    }

    private void PassUnwritten()
    {
        foreach ((Batch batch, bool wrote) in _unwritten)
            _gate.Pass(batch, wrote, LiveAof);
        _unwritten.Clear();
        ReleaseOrSync();
    }

    private void ReleaseOrSync()
    {
        AofFile? aof = LiveAof;
        if (!_gate.ReleaseReady(aof) || aof is null || status.IsSyncing)
            return;
        (status.IsSyncing, status.SyncingSince) = (true, Environment.Clock.GetTimestamp());
        bool isSmallGroup = _gate.MustAllRepliesWait && _gate.Ledger.UncoveredBytes <= SmallGroupBytes;
        _gate.Ledger.SyncStarted();
        var sync = new SyncActor.Sync(aof, aof.Written);
        if (isSmallGroup)
            OnSynced(sync.Run());
        else
            _syncer.Tell(sync);
    }

    private void OnSynced(SyncActor.Synced synced)
    {
        Environment.Instruments?.Synced(status.SyncingSince);
        (status.IsSyncing, status.SyncingSince) = (false, 0);
        if (synced.Aof == _aof && synced.Error is { } cause)
        {
            Distrust(cause);
        }
        else if (synced.Aof == _aof)
        {
            _aof.Frames.Synced = Math.Max(_aof.Frames.Synced, synced.Frame);
            _gate.Ledger.SyncEnded();
        }

        ReleaseOrSync();
    }

    private void OnTick()
    {
        if (_watch.IsDue)
            LookForLoss();
        if (LiveAof is { Frames.NeedsMark: true } aof && status.AofError is null)
            aof.Frames.Mark(Environment.NowMilliseconds);
        Write();
    }

    private void OnStartTail(StartTail start)
    {
        if (start.OwnFile is { } file)
        {
            Leave(status.AofState == AofState.Live ? AofState.Off : status.AofState, status.AofError);
            _aof = new AofFile(file, 0, new FrameBuilder(ChainPosition.New()) { MayPileUp = true });
        }
        else if (LiveAof is not { MoveTornEnd: null })
        {
            start.Answer.SetException(new IOException(status.AofError ?? "The AOF stopped before the rewrite began."));
            return;
        }

        _aof!.Frames.Cut();
        start.Answer.SetResult(new TailStart(_aof, _aof.End, _aof.Frames.Position));
    }

    private void OnSwitch(Switch change)
    {
        try
        {
            LookForLoss();
            if (change.Source != _aof)
                throw new IOException("The AOF stopped during the rewrite.");
            change.Copier.CopyTo(_aof.Length);
            change.Successor.Sync();
            Environment.Install(change.Successor.File, Environment.Directory.TemporaryAof, Environment.AofPath);
        }
        catch (IOException error)
        {
            change.Answer.SetException(error);
            return;
        }

        bool isKept = LiveAof is not null && Environment.Settings.HistoryRetention > TimeSpan.Zero;
        _syncer.Tell(new SyncActor.Retire(_aof, SyncFirst: isKept));
        _aof = _aof.ContinueIn(change.Successor, change.Copier.CopiedTo);
        Environment.OwnAofStamp = _watch.StampIfOwn(_aof);
        try
        {
            Environment.Directory.Sync();
            _marker.Clear();
            GoLive(_aof);
            change.Answer.SetResult(true);
        }
        catch (IOException error)
        {
            Distrust(error.Message);
            change.Answer.SetException(error);
        }
    }

    private void GoLive(AofFile aof)
    {
        _aof = aof;
        _gate.Reset();
        (status.AofState, status.AofBaseSize) = (AofState.Live, aof.Length);
        LookForLoss();
        Write();
    }

    /// <summary>Syncs here and now, since no more writes are coming.</summary>
    private bool TrySeal()
    {
        LookForLoss();
        if (LiveAof is not { } aof)
            return false;

        try
        {
            aof.Sync();
            aof.Frames.Synced = aof.Written;
            _gate.Reset();
            OnTick();
            aof.Sync();
            return true;
        }
        catch (IOException error)
        {
            Distrust(error.Message);
            return false;
        }
    }

    /// <summary>Linux drops the pages that it failed to write and calls the next sync a success, so that file is never used again.</summary>
    private void Distrust(string cause)
    {
        cause = NamingAof(cause);
        status.FailedAofSyncs++;
        _marker.Set();
        Environment.Log.LogError("The AOF could not be synced: {Cause}. Writes are refused until it has been rewritten from memory.", cause);
        Leave(AofState.Distrusted, cause);
    }

    private void LookForLoss()
    {
        if (LiveAof is not { } aof || _watch.FindLoss(aof) is not { } loss)
            return;
        GiveUp(loss);
        Environment.OwnAofStamp = null;
    }

    /// <summary>The disk is sound, but the file can't carry the history on.</summary>
    private void GiveUp(string cause)
    {
        Environment.Log.LogError("The AOF can't be continued: {Cause}. Writes are refused until it has been rewritten from memory.", cause);
        Leave(AofState.Distrusted, cause, syncFirst: true);
    }

    private string NamingAof(string message) => Environment.Directory.NamingAof(message, Environment.AofPath);

    /// <summary>Lets go of the file, and of everyone who waits for it.</summary>
    private void Leave(AofState state, string? error, bool syncFirst = false)
    {
        if (LiveAof is { } live)
            Environment.OwnAofStamp = _watch.StampIfOwn(live);
        if (_aof is not null)
            _syncer.Tell(new SyncActor.Retire(_aof, syncFirst));
        (_aof, status.AofError, status.AofState, status.UnwrittenAofBytes) = (null, error, state, 0);
        _gate.Reset(error);
        PassUnwritten();
    }

    private void SetError(string? cause)
    {
        if (cause is not null && status.AofError is null)
            Environment.Log.LogError("The AOF can't be written: {Cause}. Writes are refused until it can.", cause);
        else if (cause is null && status.AofError is not (null or BeingReplaced))
            Environment.Log.LogWarning("The AOF can be written again. Writes are accepted.");
        status.AofError = cause;
    }
}
