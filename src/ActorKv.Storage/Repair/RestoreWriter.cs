using ActorKv.Storage.Aof;
using ActorKv.Storage.Files;

namespace ActorKv.Storage.Repair;

/// <summary>Writes a plan's bytes as the log of a new directory. The log gets its name only when it is whole and synced.</summary>
internal sealed class RestoreWriter(DataDirectory directory, FileProgress? progress = null)
{
    private readonly IFileSystem _files = directory.Files;

    public void CheckIsEmpty()
    {
        // The root of a fresh volume has lost+found.
        if (_files.FileExists(directory.Path)
            || (_files.DirectoryExists(directory.Path) && _files.List(directory.Path).Any(name => name != "lost+found")))
        {
            throw new IOException($"{directory.Path} is not an empty directory. Give --out a new or an empty one.");
        }
    }

    public void Write(RestorePlan plan, string logName)
    {
        CreateDurably(directory.Path);
        using IDisposable held = _files.TryLockDirectory(directory.Path)
            ?? throw new IOException($"The directory {directory.Path} is locked: a node is using it.");
        CheckIsEmpty();
        try
        {
            using (IFile file = directory.CreateTemporary(directory.TemporaryLog))
            {
                var output = new FileAppender(file);
                LogCopy.Append(plan.State.Source, output, progress, plan.Cut, plan.Omissions);
                Seal(plan, output);
                file.Sync();
            }

            _files.Rename(directory.TemporaryLog, directory[logName]);
            directory.Sync();
        }
        catch
        {
            directory.DeleteQuietly(directory.TemporaryLog);
            throw;
        }
    }

    /// <summary>Reads the copy back, and marks it all as synced, so that later damage is not taken for a torn end.</summary>
    private void Seal(RestorePlan plan, FileAppender output)
    {
        var copy = new SourceFile(directory.TemporaryLog, output.File, output.Length);
        Reading reading = new DataSource(copy.Path, [copy]).Read(new IgnoringSink(), progress);
        if (reading.Verdict != Verdict.Sound)
            throw new IOException($"The copy of {plan.State.Root} does not read back: {reading.Cause}.");
        if (reading.Files[0].Log is not { Chain: { } chain } log)
            return;

        var frames = new FrameBuilder(chain);
        frames.Mark(Math.Max(log.LastWriteTime ?? 0, log.BaseTime ?? 0));
        output.Append(frames.Output.Span);
    }

    private void CreateDurably(string path)
    {
        if (_files.DirectoryExists(path))
            return;
        string parent = Path.GetDirectoryName(path)!;
        CreateDurably(parent);
        _files.CreateDirectory(path);
        _files.SyncDirectory(parent);
    }
}
