using System.Diagnostics;
using ActorKv.Storage.Aof;
using Akka.Actor;
using Microsoft.Extensions.Logging;

namespace ActorKv.Node.Aof;

// The transitions between the journal's states: taking a file on, switching to another, and letting one go.
internal sealed partial class JournalActor
{
    private void OnDropTail()
    {
        if (status.Journal == JournalState.Rebuilding)
            Leave(JournalState.Distrusted, status.Error);
        else
            Leave(JournalState.Off, null);
    }

    private void OnStartTail(StartTail start)
    {
        if (start.OwnFile is { } file)
        {
            bool isDistrusted = status.State == AofState.Distrusted;
            Leave(isDistrusted ? JournalState.Distrusted : JournalState.Off, status.Error);
            var tail = new AofFile(file, 0, new FrameBuilder(ChainPosition.New()) { MayPileUp = true });
            Enter(isDistrusted ? JournalState.Rebuilding : JournalState.Building, tail);
        }
        else if (LiveAof is not { MoveTornEnd: null })
        {
            start.Answer.SetException(new IOException(status.Error ?? "The AOF stopped before the rewrite began."));
            return;
        }

        _aof!.Frames.Cut();
        start.Answer.SetResult(new TailStart(_aof, _aof.End, _aof.Frames.Position));
    }

    private void OnSwitch(Switch change)
    {
        AofFile? noted;
        try
        {
            LookForLoss();
            if (change.Source != _aof)
                throw new IOException("The AOF stopped during the rewrite.");
            change.Copier.CopyTo(_aof.Length);
            noted = _aof.NoteIn(change.Successor, _stream.Place, Environment.NowMilliseconds);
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
        _aof = noted ?? _aof.ContinueIn(change.Successor, change.Copier.CopiedTo);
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
        _gate.Reset();
        status.BaseSize = aof.Length;
        Enter(JournalState.Live, aof);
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
            OnTick(isLast: true);
            aof.Sync();
            return true;
        }
        catch (IOException error)
        {
            Distrust(error.Message);
            return false;
        }
    }

    /// <summary>
    /// Linux drops the pages that it failed to write and calls the next sync a success, so that file is never used again.
    /// </summary>
    private void Distrust(string cause)
    {
        cause = NamingAof(cause);
        status.FailedSyncs++;
        _marker.Set();
        Environment.Log.LogError(
            "The AOF could not be synced: {Cause}. Writes are refused until it has been rewritten from memory.", cause);
        _isErrorLogged = true;
        Leave(JournalState.Distrusted, cause);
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
        Environment.Log.LogError(
            "The AOF can't be continued: {Cause}. Writes are refused until it has been rewritten from memory.", cause);
        _isErrorLogged = true;
        Leave(JournalState.Distrusted, cause, syncFirst: true);
    }

    private string NamingAof(string message) => Environment.Directory.NamingAof(message, Environment.AofPath);

    /// <summary>Lets go of the file, and of everyone who waits for it.</summary>
    private void Leave(JournalState state, string? error, bool syncFirst = false)
    {
        if (LiveAof is { } live)
            Environment.OwnAofStamp = _watch.StampIfOwn(live);
        if (_aof is not null)
            _syncer.Tell(new SyncActor.Retire(_aof, syncFirst));
        status.Error = error;
        status.UnwrittenBytes = 0;
        Enter(state, aof: null);
        _gate.Reset(error);
        PassUnwritten();
    }

    private void Enter(JournalState state, AofFile? aof)
    {
        Debug.Assert((aof is null) == (state is JournalState.Off or JournalState.Distrusted), $"{state} has the wrong file.");
        Debug.Assert(state != JournalState.Distrusted || status.Error is not null, "A distrusted AOF must refuse writes.");
        _aof = aof;
        status.Journal = state;
    }
}
