using System.Diagnostics;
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
/// <remarks>
/// Its states are those of <see cref="JournalState"/>, and only <see cref="Enter"/> changes them. They are values and not
/// behaviours, because a state can end in the middle of one message's run of entries.
/// </remarks>
internal sealed partial class JournalActor(NodeEnvironment environment, AofStatus status, StatusView others)
    : VitalActor(environment)
{
    // Under `always`, so little work can't fill the wait for a sync, and two hand-offs to the sync thread only add to it.
    private const int SmallGroupBytes = 16 << 10;

    private readonly ReorderBuffer _order = new();
    private readonly BatchEffects _effects = new();
    private readonly List<(Batch Batch, bool Wrote)> _unwritten = [];
    private readonly ReplyGate _gate = new(environment, status, others);
    private readonly DistrustMarker _marker = new(environment);
    private readonly AofWatch _watch = new(environment);
    private readonly StreamTracker _stream = new(environment.Clock);
    private IActorRef _syncer = ActorRefs.Nobody;
    private AofFile? _aof;

    // The refusal of writes after a full sync is no fault, so its end is no news.
    private bool _isErrorLogged;

    private AofFile? LiveAof => status.Journal == JournalState.Live ? _aof : null;

    protected override void PreStart() =>
        _syncer = Context.ActorOf(Props.Create<SyncActor>(Environment).WithDispatcher(NodeEnvironment.DiskDispatcher), "sync");

    protected override void PostStop() => _aof?.File.Dispose();

    protected override SupervisorStrategy SupervisorStrategy() => new OneForOneStrategy(_ => Directive.Escalate);

    protected override void OnReceive(object message)
    {
        switch (message)
        {
            case IJournalEntry entry:
                for (IJournalEntry? due = _order.Offer(entry); due is not null; due = _order.Next())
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
                OnTick(isLast: false);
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
                _isErrorLogged = true;
                Leave(JournalState.Distrusted, replace.Cause);
                replace.Answer.SetResult(true);
                break;
            case NoteCut cut:
                OnNoteCut(cut);
                break;
            case Track track:
                OnTrack(track);
                break;
            case DropTail drop when drop.OwnFile == _aof?.File:
                OnDropTail();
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
                Leave(JournalState.Distrusted, "it is being replaced after a full sync");
                break;
            case Close:
                TrySeal();
                Leave(JournalState.Off, null);
                break;
        }
    }

    private void Take(Batch batch)
    {
        _stream.Take(batch);
        bool wrote = _aof is not null && batch.HasEffects;
        if (wrote)
            AddFrames(batch, _aof!.Frames);

        if (status.Error is not null || (!wrote && _unwritten.Count == 0))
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
            _stream.Note(frames, batch.Admission.Now);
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
            if (status.Journal != JournalState.Rebuilding)
                SetError(null);
        }
        catch (IOException error)
        {
            status.FailedWrites++;
            aof.DropPartialWrite();
            SetError(NamingAof(error.Message));
            if (aof.SyncFailure is { } cause && status.Journal == JournalState.Live)
            {
                status.WritingSince = 0;
                Distrust(cause);
                return;
            }
        }

        status.Size = aof.Length;
        status.UnwrittenBytes = aof.Frames.WaitingBytes;
        status.WritingSince = 0;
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
        status.IsSyncing = true;
        status.SyncingSince = Environment.Clock.GetTimestamp();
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
        Debug.Assert(status.IsSyncing, "One sync runs at a time.");
        Environment.Instruments?.Synced(status.SyncingSince);
        status.IsSyncing = false;
        status.SyncingSince = 0;
        if (synced.Aof == _aof && synced.Error is { } cause)
        {
            Distrust(cause);
        }
        else if (synced.Aof == _aof)
        {
            Debug.Assert(synced.Frame <= _aof.Written, "A sync covers only frames that were written.");
            _aof.Frames.Synced = Math.Max(_aof.Frames.Synced, synced.Frame);
            _gate.Ledger.SyncEnded();
        }

        ReleaseOrSync();
    }

    private void OnTick(bool isLast)
    {
        if (_watch.IsDue)
            LookForLoss();
        if (LiveAof is { Frames: var frames } && status.Error is null)
        {
            _stream.NoteIfDue(frames, Environment.NowMilliseconds, isLast);
            if (frames.NeedsMark)
                frames.Mark(Environment.NowMilliseconds);
        }

        Write();
    }

    private void OnTrack(Track track)
    {
        _stream.Track(track.Feed, track.History);
        if (_aof is not null)
            _stream.Note(_aof.Frames, Environment.NowMilliseconds);
        Write();
    }

    private void OnNoteCut(NoteCut cut)
    {
        LiveAof?.Frames.Cut();
        AofRelation.At? place = LiveAof is { } aof ? new AofRelation.At(aof.Frames.Position, aof.End) : null;
        cut.Answer.SetResult((status.State, place, _stream.Place));
    }

    private void SetError(string? cause)
    {
        if (cause is not null && status.Error is null)
            Environment.Log.LogError("The AOF can't be written: {Cause}. Writes are refused until it can.", cause);
        else if (cause is null && status.Error is not null && _isErrorLogged)
            Environment.Log.LogWarning("The AOF can be written again. Writes are accepted.");
        status.Error = cause;
        _isErrorLogged = cause is not null;
    }
}
