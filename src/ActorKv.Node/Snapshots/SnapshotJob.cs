using ActorKv.Node.Aof;
using ActorKv.Storage;
using ActorKv.Storage.Aof;
using ActorKv.Storage.Files;

namespace ActorKv.Node.Snapshots;

/// <param name="StreamDatabase">The database that the replication stream has selected at the cut, in a file for a replica.</param>
/// <param name="Relation">How the file stands to the AOF, if it will lie beside one.</param>
internal readonly record struct SnapshotNotes(int? StreamDatabase = null, AofRelation? Relation = null);

/// <summary>What a snapshot is for: where it goes and what happens once it is written. Its methods run on the writer's thread.</summary>
internal abstract class SnapshotJob(SnapshotFormat format, string temporaryPath)
{
    private volatile bool _isOver;
    private long _keysAtCut;
    private long _keysTaken;

    public SnapshotFormat Format => format;

    public string TemporaryPath => temporaryPath;

    /// <summary>Finished, failed or cancelled: whoever still works for it should stop.</summary>
    public bool IsOver => _isOver;

    public bool IsCancelled { get; private set; }

    /// <summary>Done once the job has its instant, or never will.</summary>
    public TaskCompletionSource HasCut { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

    public bool Succeeded { get; set; }

    /// <summary>Null for a job that succeeded or was cancelled.</summary>
    public string? Error { get; set; }

    /// <summary>Set when its writer stops.</summary>
    public TimeSpan Duration { get; set; }

    /// <summary>The node's change count at the cut.</summary>
    public long Changes { get; set; }

    public (long Taken, long AtCut) Keys => (_keysTaken, _keysAtCut);

    /// <summary>False for a file that no restart reads.</summary>
    public virtual bool IsDurable => true;

    /// <summary>Work for the journal at the instant of the cut.</summary>
    public virtual JournalActor.Ordered? AtCut => null;

    /// <summary>Each shard adds its share.</summary>
    public void CountKeys(long taken, long atCut)
    {
        Interlocked.Add(ref _keysAtCut, atCut);
        Interlocked.Add(ref _keysTaken, taken);
    }

    /// <summary>Called by each shard as it reaches the cut, with its count of changes.</summary>
    public virtual void ShardReachedCut(long changes)
    {
    }

    public void Cancel() => IsCancelled = _isOver = true;

    public void End()
    {
        _isOver = true;
        HasCut.TrySetResult();
    }

    /// <summary>The message for the journal, if the job needs a tail.</summary>
    public virtual JournalActor.StartTail? PrepareCut() => null;

    /// <summary>What the file's head is to say. The journal and the shards may have to reach the cut first.</summary>
    public virtual Task<SnapshotNotes> TakeNotes() => Task.FromResult<SnapshotNotes>(default);

    /// <summary>Puts the file in its place, durably, and disposes of it or hands it on.</summary>
    public abstract Task Finish(FileAppender output, long cutTime);

    public virtual void Abandon()
    {
    }
}
