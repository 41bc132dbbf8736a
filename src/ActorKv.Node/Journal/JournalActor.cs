using ActorKv.Node.Batches;
using ActorKv.Storage.Aof;
using Akka.Actor;
using Microsoft.Extensions.Logging;

namespace ActorKv.Node.Journal;

/// <summary>
/// Writes finished batches to the log in the sequencer's order, all that are ready in one write, and lets each reply go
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
    private readonly LogWatch _watch = new(environment);
    private IActorRef _syncer = ActorRefs.Nobody;
    private LogFile? _log;
    private long _next = 1;

    private LogFile? LiveLog => status.LogState == LogState.Live ? _log : null;

    protected override void PreStart() =>
        _syncer = Context.ActorOf(Props.Create<SyncActor>(Environment).WithDispatcher(NodeEnvironment.DiskDispatcher), "sync");

    protected override void PostStop() => _log?.File.Dispose();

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
                GoLive(resume.Log);
                resume.Answer.SetResult(true);
                break;
            case StartTail start:
                OnStartTail(start);
                break;
            case Replace replace:
                Leave(LogState.Distrusted, replace.Cause);
                replace.Answer.SetResult(true);
                break;
            case NoteCut cut:
                LiveLog?.Frames.Cut();
                cut.Answer.SetResult((status.LogState, LiveLog is { } log ? new LogRelation.At(log.Frames.Position, log.End) : null));
                break;
            case DropTail drop when drop.OwnFile == _log?.File:
                Leave(status.LogState, status.LogState == LogState.Distrusted ? status.LogError : null);
                break;
            case Switch change:
                OnSwitch(change);
                break;
            case SyncNow sync:
                LookForLoss();
                _gate.AwaitSync(sync.Answer, LiveLog);
                Settle();
                break;
            case Seal seal:
                seal.Answer.SetResult(TrySeal());
                break;
            case InTurn turn:
                turn.Work();
                turn.Answer.SetResult(true);
                break;
            case Supersede when _log is not null:
                TrySeal();
                Leave(LogState.Distrusted, BeingReplaced);
                break;
            case Close:
                TrySeal();
                Leave(LogState.Off, null);
                break;
        }
    }

    private void Take(Batch batch)
    {
        batch.Feed?.Take(batch);
        bool wrote = _log is not null && batch.HasEffects;
        if (wrote)
            AddFrames(batch, _log!.Frames);

        if (status.LogError is not null || (!wrote && _unwritten.Count == 0))
        {
            _gate.Pass(batch, wrote, LiveLog);

            // A read may have seen writes that nobody has waited for yet.
            if (_gate.HoldsReplies && !status.IsSyncing)
                Settle();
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
        if (_log is not { } log)
            return;

        (long before, long lengthBefore) = (log.Written, log.Length);
        status.WritingSince = Environment.Clock.GetTimestamp();
        try
        {
            log.Flush();
            if (before < log.Frames.LastWritten)
                _gate.Ledger.Wrote(log.Length - lengthBefore);
            if (status.LogState != LogState.Distrusted)
                SetError(null);
        }
        catch (IOException error)
        {
            status.FailedLogWrites++;
            log.DropPartialWrite();
            SetError(NamingLog(error.Message));
            if (log.SyncFailure is { } cause && status.LogState == LogState.Live)
            {
                status.WritingSince = 0;
                Distrust(cause);
                return;
            }
        }

        (status.LogSize, status.UnwrittenLogBytes, status.WritingSince) = (log.Length, log.Frames.WaitingBytes, 0);
        if (log.HasHole)
            LookForLoss();
        if (_unwritten.Count > 0)
            Environment.Instruments?.Committed(_unwritten.Count(entry => entry.Wrote));
        PassUnwritten();
    }

    private void PassUnwritten()
    {
        foreach ((Batch batch, bool wrote) in _unwritten)
            _gate.Pass(batch, wrote, LiveLog);
        _unwritten.Clear();
        Settle();
    }

    private void Settle()
    {
        LogFile? log = LiveLog;
        if (!_gate.Settle(log) || log is null || status.IsSyncing)
            return;
        (status.IsSyncing, status.SyncingSince) = (true, Environment.Clock.GetTimestamp());
        bool isSmallGroup = _gate.HoldsAllReplies && _gate.Ledger.UncoveredBytes <= SmallGroupBytes;
        _gate.Ledger.SyncStarted();
        var sync = new SyncActor.Sync(log, log.Written);
        if (isSmallGroup)
            OnSynced(sync.Run());
        else
            _syncer.Tell(sync);
    }

    private void OnSynced(SyncActor.Synced synced)
    {
        Environment.Instruments?.Synced(status.SyncingSince);
        (status.IsSyncing, status.SyncingSince) = (false, 0);
        if (synced.Log == _log && synced.Error is { } cause)
        {
            Distrust(cause);
        }
        else if (synced.Log == _log)
        {
            _log.Frames.Synced = Math.Max(_log.Frames.Synced, synced.Frame);
            _gate.Ledger.SyncEnded();
        }

        Settle();
    }

    private void OnTick()
    {
        if (_watch.IsDue)
            LookForLoss();
        if (LiveLog is { Frames.NeedsMark: true } log && status.LogError is null)
            log.Frames.Mark(Environment.NowMilliseconds);
        Write();
    }

    private void OnStartTail(StartTail start)
    {
        if (start.OwnFile is { } file)
        {
            Leave(status.LogState == LogState.Live ? LogState.Off : status.LogState, status.LogError);
            _log = new LogFile(file, 0, new FrameBuilder(ChainPosition.New()) { MayPileUp = true });
        }
        else if (LiveLog is not { MoveTornEnd: null })
        {
            start.Answer.SetException(new IOException(status.LogError ?? "The log stopped before the rewrite began."));
            return;
        }

        _log!.Frames.Cut();
        start.Answer.SetResult(new TailStart(_log, _log.End, _log.Frames.Position));
    }

    private void OnSwitch(Switch change)
    {
        try
        {
            LookForLoss();
            if (change.Source != _log)
                throw new IOException("The log stopped during the rewrite.");
            change.Copier.CopyTo(_log.Length);
            change.Successor.Sync();
            Environment.Install(change.Successor.File, Environment.Directory.TemporaryLog, Environment.LogPath);
        }
        catch (IOException error)
        {
            change.Answer.SetException(error);
            return;
        }

        bool isKept = LiveLog is not null && Environment.Settings.HistoryRetention > TimeSpan.Zero;
        _syncer.Tell(new SyncActor.Retire(_log, SyncFirst: isKept));
        _log = _log.ContinueIn(change.Successor, change.Copier.CopiedTo);
        Environment.OwnLogStamp = _watch.StampIfOwn(_log);
        try
        {
            Environment.Directory.Sync();
            _marker.Clear();
            GoLive(_log);
            change.Answer.SetResult(true);
        }
        catch (IOException error)
        {
            Distrust(error.Message);
            change.Answer.SetException(error);
        }
    }

    private void GoLive(LogFile log)
    {
        _log = log;
        _gate.Reset();
        (status.LogState, status.LogBaseSize) = (LogState.Live, log.Length);
        LookForLoss();
        Write();
    }

    /// <summary>Syncs here and now, since no more writes are coming.</summary>
    private bool TrySeal()
    {
        LookForLoss();
        if (LiveLog is not { } log)
            return false;

        try
        {
            log.Sync();
            log.Frames.Synced = log.Written;
            _gate.Reset();
            OnTick();
            log.Sync();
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
        cause = NamingLog(cause);
        status.FailedLogSyncs++;
        _marker.Set();
        Environment.Log.LogError("The AOF could not be synced: {Cause}. Writes are refused until it has been rewritten from memory.", cause);
        Leave(LogState.Distrusted, cause);
    }

    private void LookForLoss()
    {
        if (LiveLog is not { } log || _watch.FindLoss(log) is not { } loss)
            return;
        GiveUp(loss);
        Environment.OwnLogStamp = null;
    }

    /// <summary>The disk is sound, but the file can't carry the history on.</summary>
    private void GiveUp(string cause)
    {
        Environment.Log.LogError("The AOF can't be continued: {Cause}. Writes are refused until it has been rewritten from memory.", cause);
        Leave(LogState.Distrusted, cause, syncFirst: true);
    }

    private string NamingLog(string message) => Environment.Directory.NamingLog(message, Environment.LogPath);

    /// <summary>Lets go of the file, and of everyone who waits for it.</summary>
    private void Leave(LogState state, string? error, bool syncFirst = false)
    {
        if (LiveLog is { } live)
            Environment.OwnLogStamp = _watch.StampIfOwn(live);
        if (_log is not null)
            _syncer.Tell(new SyncActor.Retire(_log, syncFirst));
        (_log, status.LogError, status.LogState, status.UnwrittenLogBytes) = (null, error, state, 0);
        _gate.Reset(error);
        PassUnwritten();
    }

    private void SetError(string? cause)
    {
        if (cause is not null && status.LogError is null)
            Environment.Log.LogError("The AOF can't be written: {Cause}. Writes are refused until it can.", cause);
        else if (cause is null && status.LogError is not (null or BeingReplaced))
            Environment.Log.LogWarning("The AOF can be written again. Writes are accepted.");
        status.LogError = cause;
    }
}
