using ActorKv.Node.Aof;
using ActorKv.Node.Ordering;
using ActorKv.Storage;
using ActorKv.Storage.Aof;
using ActorKv.Storage.Files;

namespace ActorKv.Node.Snapshots;

/// <summary>Replaces the snapshot file, and records in it how it stands to the AOF, and beside it to the stream.</summary>
internal sealed class SaveJob(NodeEnvironment environment, Sequencer sequencer) : SnapshotJob(
    new SnapshotFormat(
        IsAofBase: false, AsCommands: false, environment.Settings.RdbCompression, environment.Settings.RdbChecksum),
    environment.Directory.TemporarySnapshot)
{
    private readonly JournalActor.NoteCut _cut = new();
    private readonly TaskCompletionSource _shardsAtCut = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private int _shardsBeforeCut = sequencer.Shards.Length;
    private long _changesAtCut;

    public override JournalActor.Ordered AtCut => _cut;

    public override JournalActor.StartTail? PrepareCut()
    {
        environment.DirectoryLock.Confirm();
        return null;
    }

    public override void ShardReachedCut(long changes)
    {
        Interlocked.Add(ref _changesAtCut, changes);
        if (Interlocked.Decrement(ref _shardsBeforeCut) == 0)
            _shardsAtCut.SetResult();
    }

    public override async Task<SnapshotNotes> TakeNotes() => new(Relation: await FindRelation());

    public override async Task Finish(FileAppender output, long cutTime)
    {
        output.Sync();

        // The next start loads the AOF, so a power cut must not leave it behind the snapshot.
        var sync = new JournalActor.SyncNow();
        sequencer.SendToJournal(sync);
        await sync.Answer.Task;
        if (IsOver)
            throw new OperationCanceledException();

        environment.PositionFile.Remove();
        environment.OwnSnapshot.Replace(output.File, TemporaryPath);
        output.File.Dispose();
        if (await _cut.Answer.Task is (AofState.Off, _, { } place))
            environment.PositionFile.Write(place, environment.SnapshotPath);
    }

    private async Task<AofRelation?> FindRelation()
    {
        (AofState state, AofRelation.At? place, _) = await _cut.Answer.Task;
        if (state != AofState.Off)
            return place;

        await _shardsAtCut.Task;
        try
        {
            return environment.WritesBeyondAof.ExistAt(_changesAtCut) is { } hasChanges
                ? new AofRelation.Off($"{environment.StampAof()}", hasChanges)
                : null;
        }
        catch (IOException)
        {
            // An AOF that can't be read must not keep the data from being saved.
            return null;
        }
    }
}
