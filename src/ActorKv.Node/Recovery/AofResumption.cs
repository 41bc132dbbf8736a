using ActorKv.Node.Aof;
using ActorKv.Resp;
using ActorKv.Storage.Aof;
using ActorKv.Storage.Files;
using Microsoft.Extensions.Logging;

namespace ActorKv.Node.Recovery;

/// <summary>
/// Makes an AOF that has just been loaded fit to take more frames: all of it on disk, and nothing after its last good one.
/// </summary>
internal sealed class AofResumption(NodeEnvironment environment, AofSummary summary)
{
    private const int FileTooLarge = 27;
    private const int NoSpace = 28;
    private const int OverQuota = 122;

    private readonly DistrustMarker _marker = new(environment);
    private readonly string _path = environment.AofPath;

    /// <summary>
    /// The journal's first message. A full disk doesn't stop start-up: the node serves reads until there is room.
    /// </summary>
    public JournalActor.Question<bool> Prepare()
    {
        IFile file = environment.Files.OpenWrite(_path);
        bool isWhole = summary.TornEnd is null;
        string cause;
        try
        {
            MakeDurable(file);
            isWhole = isWhole || TryMoveTornEnd(file);
            if (!_marker.IsSet && (isWhole || summary.Chain is not null))
                return new JournalActor.Resume(Continue(file, isWhole));
            cause = isWhole
                ? $"a sync of {_path} failed in the last run"
                : $"there is no room to move the torn end of {_path} aside";
        }
        catch (IOException error) when (IsForWantOfRoom(error))
        {
            cause = error.Message;
        }

        environment.Log.LogWarning("The AOF must be rewritten before it takes writes: {Cause}.", cause);
        environment.OwnAofStamp = isWhole ? FileStamp.Of(file) : null;
        file.Dispose();
        return new JournalActor.Replace(cause);
    }

    private static bool IsForWantOfRoom(IOException error) => error.HResult is NoSpace or OverQuota or FileTooLarge;

    private void MakeDurable(IFile file)
    {
        // Frames that a power cut took may still lie on the disk past the file's end. They continue the chain, so another
        // cut just after the file has grown over them would bring them back. Truncating clears them, even to the same length.
        file.Truncate(file.Length);

        // After a failed sync Linux keeps the pages in its cache and calls them clean, and the last process may have been
        // killed before it could say so. Writing them again is the only way to have the next sync cover them.
        var unsynced = new FileWindow(file, _path, summary.GoodLength);
        for (unsynced.Seek(Math.Min(summary.SyncedLength, summary.GoodLength)); unsynced.Peek(1) is { IsEmpty: false } bytes;)
        {
            file.Write(unsynced.Offset, bytes);
            unsynced.Skip(bytes.Length);
        }

        // A process that was killed may have left the file, or its name, in the cache only.
        SyncOrDistrust(file.Sync);
        SyncOrDistrust(environment.Directory.Sync);
    }

    private bool TryMoveTornEnd(IFile file)
    {
        environment.Log.LogWarning(
            "{Path} is truncated at offset {Offset}: {Cause}. It is loaded up to there.", _path, summary.GoodLength,
            summary.TornEnd);
        try
        {
            MoveTornEnd(file);
            return true;
        }
        catch (IOException error) when (IsForWantOfRoom(error))
        {
            return false;
        }
    }

    private void MoveTornEndBeforeWriting(IFile file)
    {
        try
        {
            MoveTornEnd(file);
        }
        catch (IOException error)
        {
            throw new IOException($"The torn end of {_path} can't be moved aside: {error.Message}", error.HResult);
        }
    }

    private void MoveTornEnd(IFile file) => environment.Log.LogWarning(
        "The last {Count} bytes of {Path} are moved to {Aside}.",
        file.Length - summary.GoodLength,
        _path,
        environment.Directory.MoveEndAside(file, _path, summary.GoodLength, "torn"));

    private AofFile Continue(IFile file, bool isWhole)
    {
        ChainPosition chain = summary.Chain ?? StartChain(file);
        bool isSealed = summary.IsSealed || summary.Chain is null;
        var frames = new FrameBuilder(chain, isSealed, summary.Place) { MayPileUp = true };
        return isWhole
            ? new AofFile(file, file.Length, frames)
            : new AofFile(file, summary.GoodLength, frames) { MoveTornEnd = () => MoveTornEndBeforeWriting(file) };
    }

    /// <summary>An AOF that Redis wrote has no frames yet.</summary>
    private ChainPosition StartChain(IFile file)
    {
        (ChainPosition chain, ByteBuffer frame) = (ChainPosition.New(), new ByteBuffer());
        FrameBuilder.WriteFrame(FrameKind.Start, chain, environment.NowMilliseconds, [], frame);
        file.Write(file.Length, frame.Span);
        SyncOrDistrust(file.Sync);
        return chain;
    }

    /// <summary>The next start would be told that the same sync has succeeded.</summary>
    private void SyncOrDistrust(Action sync)
    {
        try
        {
            sync();
        }
        catch (IOException)
        {
            _marker.Set();
            throw;
        }
    }
}
