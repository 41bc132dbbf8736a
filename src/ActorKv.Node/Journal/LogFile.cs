using ActorKv.Storage.Aof;
using ActorKv.Storage.Files;

namespace ActorKv.Node.Journal;

/// <summary>A file that frames are appended to, with the frames that it has not taken yet.</summary>
internal sealed class LogFile(IFile file, long length, FrameBuilder frames)
{
    private const int KeptBytes = 8 << 20;

    private readonly Lock _syncing = new();
    private long _length = length;
    private string? _syncFailure;

    public IFile File => file;

    public FrameBuilder Frames => frames;

    /// <summary>Always the end of a frame. A rewrite's thread reads it.</summary>
    public long Length => Volatile.Read(ref _length);

    /// <summary>The last frame number that is in the file.</summary>
    public long Written { get; private set; } = frames.Position.Number;

    /// <summary>Writes all waiting frames in one call. After a failure they still wait, for the same place.</summary>
    public void Flush()
    {
        frames.Close();
        if (frames.Output.Length > 0)
            file.Write(_length, frames.Output.Span);
        Volatile.Write(ref _length, _length + frames.Output.Length);
        Written = frames.Position.Number;
        frames.Output.Clear(KeptBytes);
    }

    public string? SyncFailure => _syncFailure;

    /// <summary>Any thread may call it. The kernel reports a failure only once, so it is remembered for every later call.</summary>
    public void Sync()
    {
        lock (_syncing)
        {
            try
            {
                if (_syncFailure is null)
                    file.Sync();
            }
            catch (IOException error)
            {
                _syncFailure = error.Message;
            }

            if (_syncFailure is not null)
                throw new IOException(_syncFailure);
        }
    }

    /// <summary>Takes back what a failed write left, if the disk lets it. If not, that is a torn end until the retry.</summary>
    public void DropPartialWrite()
    {
        try
        {
            if (file.Length == _length)
                return;

            // Unsynced, it could show through the retry after a power cut, in a shape that recovery takes for damage.
            file.Truncate(_length);
            Sync();
        }
        catch (IOException)
        {
        }
    }

    /// <summary>Carries the chain on in a file that holds everything up to <paramref name="copiedTo"/>, synced.</summary>
    public LogFile ContinueIn(FileAppender successor, long copiedTo)
    {
        // Frames from before the cut that a full disk never took are in the new base.
        frames.Output.RemoveFront((int)(copiedTo - _length));
        frames.Synced = Written;
        return new LogFile(successor.File, successor.Length, frames) { Written = Written };
    }
}
