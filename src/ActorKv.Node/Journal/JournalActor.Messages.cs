using ActorKv.Node.Batches;
using ActorKv.Storage.Aof;
using ActorKv.Storage.Files;

namespace ActorKv.Node.Journal;

/// <summary>Where a rewrite's tail begins: the frames from <paramref name="Offset"/> on come after its cut.</summary>
internal sealed record TailStart(LogFile Log, long Offset, ChainPosition Chain);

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

    /// <summary>Carries on a log that has been loaded and synced.</summary>
    internal sealed class Resume(LogFile log) : Question<bool>
    {
        public LogFile Log => log;
    }

    /// <summary>A rewrite's cut. With no live log, the tail goes to a file of its own, which the journal takes over.</summary>
    internal sealed class StartTail(IFile? ownFile) : Question<TailStart>
    {
        public IFile? OwnFile => ownFile;
    }

    /// <summary>Start-up has loaded the log, but can't carry it on. Writes wait for a new one.</summary>
    internal sealed class Replace(string cause) : Question<bool>
    {
        public string Cause => cause;
    }

    /// <summary>A save's cut. Answers with the state of the log, and with the place of the cut in a live one.</summary>
    internal sealed class NoteCut : Question<(LogState State, LogRelation.At? Place)>;

    /// <summary>The rewrite failed, so a tail in a file of its own is of no use.</summary>
    internal sealed class DropTail(IFile ownFile) : Ordered
    {
        public IFile OwnFile => ownFile;
    }

    /// <summary>Copies the last of the tail and puts the successor in the log's place. On success the journal owns that file.</summary>
    internal sealed class Switch(LogFile source, TailCopier copier, FileAppender successor) : Question<bool>
    {
        public LogFile Source => source;

        public TailCopier Copier => copier;

        public FileAppender Successor => successor;
    }

    /// <summary>Answers true once every earlier write is synced, or false if no live log has taken them all.</summary>
    internal sealed class SyncNow : Question<bool>;

    /// <summary>Like <see cref="SyncNow"/>, and leaves the file saying that all of it is synced.</summary>
    internal sealed class Seal : Question<bool>;

    internal sealed class Close : Ordered;

    /// <summary>Memory now holds another history. The log takes no more, and writes wait for a new one.</summary>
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
