using System.Text;
using ActorKv.Node.Aof;
using ActorKv.Node.Ordering;
using ActorKv.Resp;
using ActorKv.Storage;
using ActorKv.Storage.Aof;
using ActorKv.Storage.Files;

namespace ActorKv.Node.Snapshots;

internal enum TailSource
{
    /// <summary>The AOF is off: the new file is the snapshot alone.</summary>
    None,
    LiveAof,

    /// <summary>There is no AOF to trust, so the journal writes the tail to a file of its own.</summary>
    OwnFile,
}

/// <summary>
/// Builds a new AOF: a snapshot, then the frames that the journal has written since the cut, in rounds until few are
/// left. The journal copies those and renames. Until that rename the old AOF is whole.
/// </summary>
internal sealed class RewriteJob(NodeEnvironment environment, Sequencer sequencer, TailSource tail, bool asCommands, string? importedFrom)
    : SnapshotJob(new SnapshotFormat(IsAofBase: true, asCommands, environment.Settings.RdbCompression, Checksum: true), environment.Directory.TemporaryAof)
{
    private const int SmallRemainder = 256 << 10;
    private const int MostRounds = 16;

    private JournalActor.StartTail? _startTail;

    public override JournalActor.StartTail? PrepareCut()
    {
        environment.DirectoryLock.Confirm();
        if (tail != TailSource.None)
            _startTail = new JournalActor.StartTail(tail == TailSource.OwnFile ? CreateNamelessFile() : null);
        return _startTail;
    }

    public override async Task Finish(FileAppender output, long cutTime)
    {
        TailStart? start = _startTail is null ? null : await _startTail.Answer.Task;
        var ending = new ByteBuffer();
        if (importedFrom is not null)
            ending.Append([.. AofReader.ImportNote, .. Encoding.ASCII.GetBytes(importedFrom), .. "\r\n"u8]);
        FrameBuilder.WriteFrame(FrameKind.Start, start?.Chain ?? ChainPosition.New(), cutTime, [], ending);
        output.Append(ending.Span);
        output.Sync();

        if (start is null)
            Replace(output);
        else
            await CatchUpAndSwitch(output, start);
    }

    public override void Abandon()
    {
        if (_startTail?.OwnFile is { } file)
            sequencer.SendToJournal(new JournalActor.DropTail(file));
    }

    private IFile CreateNamelessFile()
    {
        IFile file = environment.Directory.CreateTemporary(environment.Directory.TemporaryTail);
        try
        {
            environment.Files.Delete(environment.Directory.TemporaryTail);
            return file;
        }
        catch (IOException)
        {
            file.Dispose();
            throw;
        }
    }

    private void Replace(FileAppender output)
    {
        MakeWay();
        environment.Install(output.File, TemporaryPath, environment.AofPath);
        environment.OwnAofStamp = FileStamp.Of(output.File);
        environment.Directory.Sync();
        output.File.Dispose();
    }

    private async Task CatchUpAndSwitch(FileAppender output, TailStart start)
    {
        MakeWay();
        var copier = new TailCopier(start.Aof.File, start.Offset, output);
        for (int round = 0; round < MostRounds && start.Aof.Length - copier.CopiedTo > SmallRemainder; round++)
        {
            copier.CopyTo(start.Aof.Length);
            output.Sync();
        }

        var change = new JournalActor.Switch(start.Aof, copier, output);
        sequencer.SendToJournal(change);
        await change.Answer.Task;
    }

    /// <summary>An AOF that this process never read, or that someone has changed since, is the user's, and is kept.</summary>
    private void MakeWay()
    {
        if (IsOver)
            throw new OperationCanceledException();

        environment.DirectoryLock.Confirm();
        if (environment.Files.FileExists(environment.AofPath))
        {
            // The journal checks a live AOF, just before it switches.
            if (tail == TailSource.LiveAof || environment.OwnAofStamp == FileStamp.Of(environment.Files, environment.AofPath))
                environment.KeepInHistory(environment.AofPath);
            else
                environment.KeepAside(environment.AofPath);
        }

        if (importedFrom is null && environment.Files.FileExists(environment.RedisManifestPath))
            environment.KeepAside(environment.RedisAofDirectory);
    }
}
