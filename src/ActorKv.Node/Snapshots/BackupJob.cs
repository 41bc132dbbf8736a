using ActorKv.Node.Aof;
using ActorKv.Storage;
using ActorKv.Storage.Files;

namespace ActorKv.Node.Snapshots;

/// <summary>A snapshot in a file without a name, which is gone once its reader closes it, however the process ends.</summary>
internal class BackupJob(NodeEnvironment environment) : SnapshotJob(
    new SnapshotFormat(IsAofBase: false, AsCommands: false, environment.Settings.RdbCompression, Checksum: true),
    environment.Directory.TemporarySnapshot)
{
    public TaskCompletionSource<IFile> Result { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

    public override bool IsDurable => false;

    public override JournalActor.StartTail? PrepareCut()
    {
        environment.Files.Delete(TemporaryPath);
        return null;
    }

    public override Task Finish(FileAppender output, long cutTime)
    {
        if (!Result.TrySetResult(output.File))
            output.File.Dispose();
        return Task.CompletedTask;
    }
}
