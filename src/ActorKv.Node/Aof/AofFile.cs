using ActorKv.Resp;
using ActorKv.Storage.Aof;
using ActorKv.Storage.Files;

namespace ActorKv.Node.Aof;

/// <summary>A file that frames are appended to, with the frames that it has not taken yet.</summary>
internal sealed class AofFile(IFile file, long length, FrameBuilder frames)
{
    private const int KeptBytes = 8 << 20;
    private const int SampleSize = 64;

    private readonly Lock _syncing = new();
    private long _length = length;
    private string? _syncFailure;
    private (long Offset, byte[] Bytes) _sample = (0, []);
    private bool _hasWritten;

    public IFile File => file;

    public FrameBuilder Frames { get; } = StartingAt(length, frames);

    /// <summary>Always the end of a frame. A rewrite's thread reads it.</summary>
    public long Length => Volatile.Read(ref _length);

    /// <summary>The last frame number that is in the file.</summary>
    public long Written { get; private set; } = frames.Position.Number;

    /// <summary>A write has landed beyond the file's end, because another program had cut the file.</summary>
    public bool HasHole { get; private set; }

    /// <summary>Where the next frame will start.</summary>
    public long End => _length + Frames.WaitingBytes;

    /// <summary>
    /// Set while a torn end lies after <see cref="Length"/>, for want of room elsewhere. No frame is written before it has run.
    /// </summary>
    public Action? MoveTornEnd { get; set; }

    /// <summary>Writes all waiting frames, as a rule in one call. After a failure they still wait, for the same place.</summary>
    public void Flush()
    {
        Frames.Close();
        MoveTornEnd?.Invoke();
        MoveTornEnd = null;

        long end = Frames.HasPiledUp ? Frames.Waiting.Aggregate(_length, Write) : Write(_length, Frames.Output);
        if (end > _length)
            LookForHole();
        Frames.Take(end - _length, KeptBytes);
        Volatile.Write(ref _length, end);
        Written = Frames.Position.Number;
    }

    /// <summary>
    /// False if another program has cut the file or copied over it. The next write would hide that, so each call also checks the
    /// bytes that were the file's last at the call before.
    /// </summary>
    public bool IsAsWritten()
    {
        (long offset, byte[] earlier) = _sample;
        long start = Math.Max(0, _length - SampleSize);
        _sample = (start, Read(start, (int)(_length - start)));
        return !HasHole && file.Length >= _length && Read(offset, earlier.Length).AsSpan().SequenceEqual(earlier);
    }

    public string? SyncFailure => _syncFailure;

    /// <summary>
    /// Any thread may call it. The kernel reports a failure only once, so it is remembered for every later call.
    /// </summary>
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
            if (file.Length == _length || MoveTornEnd is not null)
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
    public AofFile ContinueIn(FileAppender successor, long copiedTo)
    {
        // Frames from before the cut that a full disk never took are in the new base.
        Frames.Take(copiedTo - _length, KeptBytes);
        Frames.Synced = Written;
        return new AofFile(successor.File, successor.Length, Frames) { Written = Written };
    }

    /// <summary>
    /// The notes that a successor has copied hold only for this file, so it gets one of its own before it is synced. Gives the
    /// file to carry on in once it is, and leaves this one as it was. Null if there is no place, or the successor lacks frames.
    /// </summary>
    public AofFile? NoteIn(FileAppender successor, StreamPlace? place, long time)
    {
        if (place is null || Frames.WaitingBytes > 0)
            return null;

        FrameBuilder next = StartingAt(successor.Length, new FrameBuilder(Frames.Position) { MayPileUp = true });
        next.Reach(place);
        next.Mark(time);
        successor.Append(next.Output.Span);
        next.Take(next.Output.Length, KeptBytes);
        return new AofFile(successor.File, successor.Length, next);
    }

    private static FrameBuilder StartingAt(long offset, FrameBuilder frames)
    {
        frames.StartAt(offset);
        return frames;
    }

    /// <summary>Every frame ends with a line feed, and a hole reads as zeros.</summary>
    private void LookForHole()
    {
        Span<byte> lastByte = stackalloc byte[1];
        if (_hasWritten && file.Read(_length - 1, lastByte) == 1 && lastByte[0] != '\n')
            HasHole = true;
        _hasWritten = true;
    }

    private long Write(long offset, ByteBuffer piece)
    {
        if (piece.Length > 0)
            file.Write(offset, piece.Span);
        return offset + piece.Length;
    }

    private byte[] Read(long offset, int count)
    {
        byte[] bytes = new byte[count];
        file.Read(offset, bytes);
        return bytes;
    }
}
