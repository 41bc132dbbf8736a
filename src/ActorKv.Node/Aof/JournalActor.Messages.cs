using ActorKv.Node.Ordering;
using ActorKv.Storage.Aof;
using ActorKv.Storage.Files;

namespace ActorKv.Node.Aof;

/// <summary>Where a rewrite's tail begins: the frames from <paramref name="Offset"/> on come after its cut.</summary>
internal sealed record TailStart(AofFile Aof, long Offset, ChainPosition Chain);

internal sealed partial class JournalActor
{
    internal abstract class Ordered : IJournalEntry
    {
        public long Number { get; set; }
    }

    /// <summary>Failure is an <see cref="IOException"/>.</summary>
    internal abstract class Question<T> : Ordered
    {
        public TaskCompletionSource<T> Answer { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);
    }

    /// <summary>Carries on an AOF that has been loaded and synced.</summary>
    internal sealed class Resume(AofFile aof) : Question<bool>
    {
        public AofFile Aof => aof;
    }

    /// <summary>A rewrite's cut. With no live AOF, the tail goes to a file of its own, which the journal takes over.</summary>
    internal sealed class StartTail(IFile? ownFile) : Question<TailStart>
    {
        public IFile? OwnFile => ownFile;
    }

    /// <summary>Start-up has loaded the AOF, but can't carry it on. Writes wait for a new one.</summary>
    internal sealed class Replace(string cause) : Question<bool>
    {
        public string Cause => cause;
    }

    /// <summary>A save's cut. Answers with the AOF's state, and the cut's place in a live one and in the stream.</summary>
    internal sealed class NoteCut : Question<(AofState State, AofRelation.At? Place, StreamPlace? InStream)>;

    /// <summary>From here on the data is that of this stream, or with null of none. The AOF says so at once.</summary>
    internal sealed class Track(IStreamFeed? feed, string history) : Ordered
    {
        public IStreamFeed? Feed => feed;

        public string History => history;
    }

    /// <summary>The rewrite failed, so a tail in a file of its own is of no use.</summary>
    internal sealed class DropTail(IFile ownFile) : Ordered
    {
        public IFile OwnFile => ownFile;
    }

    /// <summary>
    /// Copies the last of the tail and puts the successor in the AOF's place. On success the journal owns that file.
    /// </summary>
    internal sealed class Switch(AofFile source, TailCopier copier, FileAppender successor) : Question<bool>
    {
        public AofFile Source => source;

        public TailCopier Copier => copier;

        public FileAppender Successor => successor;
    }

    /// <summary>Answers true once every earlier write is synced, or false if no live AOF has taken them all.</summary>
    internal sealed class SyncNow : Question<bool>;

    /// <summary>Like <see cref="SyncNow"/>, and leaves the file saying that all of it is synced.</summary>
    internal sealed class Seal : Question<bool>;

    internal sealed class Close : Ordered;

    /// <summary>Memory now holds another history. The AOF takes no more, and writes wait for a new one.</summary>
    internal sealed class Supersede : Ordered;

    /// <summary>Runs work after every earlier batch has been taken, and before any later one.</summary>
    internal sealed class InTurn(Action work) : Question<bool>
    {
        public Action Work => work;
    }

    private sealed class WriteOut
    {
        public static WriteOut Instance { get; } = new();
    }
}
