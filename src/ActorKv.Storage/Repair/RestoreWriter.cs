using ActorKv.Storage.Aof;
using ActorKv.Storage.Files;

namespace ActorKv.Storage.Repair;

/// <summary>
/// Writes a plan's bytes as the AOF of a new directory. The AOF gets its name only when it is whole and synced.
/// </summary>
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

    public void Write(RestorePlan plan, string aofName)
    {
        CreateDurably(directory.Path);
        using IDisposable held = _files.TryLockDirectory(directory.Path)
            ?? throw new IOException($"The directory {directory.Path} is locked: a node is using it.");
        CheckIsEmpty();
        try
        {
            using (IFile file = directory.CreateTemporary(directory.TemporaryAof))
            {
                var output = new FileAppender(file);
                AofCopy.Append(plan.State.Source, output, progress, plan.Cut, plan.Omissions);
                Seal(plan, output);
                file.Sync();
            }

            _files.Rename(directory.TemporaryAof, directory[aofName]);
            directory.Sync();
        }
        catch
        {
            directory.DeleteQuietly(directory.TemporaryAof);
            throw;
        }
    }

    /// <summary>
    /// Reads the copy back, and marks it all as synced, so that later damage is not taken for a torn end. The mark has no
    /// <see cref="PlaceNote"/>, so the copy claims no place in a replication stream.
    /// </summary>
    private void Seal(RestorePlan plan, FileAppender output)
    {
        var copy = new SourceFile(directory.TemporaryAof, output.File, output.Length);
        Reading reading = new DataSource(copy.Path, [copy]).Read(new IgnoringSink(), progress);
        if (reading.Verdict != Verdict.Sound)
            throw new IOException($"The copy of {plan.State.Root} does not read back: {reading.Cause}.");
        if (reading.Files[0].Aof is not { Chain: { } chain } aof)
            return;

        var frames = new FrameBuilder(chain);
        frames.Mark(Math.Max(aof.LastWriteTime ?? 0, aof.BaseTime ?? 0));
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
