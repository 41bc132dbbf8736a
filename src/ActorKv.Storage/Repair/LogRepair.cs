using ActorKv.Storage.Files;

namespace ActorKv.Storage.Repair;

/// <summary>
/// Replaces a log with a repaired copy. The original is never written to, since a file in <c>history/</c> may be another
/// name for it. After a power cut the log's name gives the original, or the whole copy with the original beside it.
/// </summary>
internal sealed class LogRepair : IDisposable
{
    private readonly DataDirectory _directory;
    private readonly FileProgress? _progress;
    private readonly List<IDisposable> _locks = [];

    /// <summary>Keeps nodes away from a log's directory until it is disposed.</summary>
    /// <exception cref="IOException">A node holds the directory.</exception>
    public LogRepair(IFileSystem files, TimeProvider clock, SourceFile log, FileProgress? progress = null)
    {
        string home = Path.GetDirectoryName(log.Path)!;
        (_directory, _progress) = (new DataDirectory(files, home, clock), progress);
        bool isNested = log.InManifest || Path.GetFileName(home) == "history";
        foreach (string directory in isNested && Path.GetDirectoryName(home) is { } parent ? [home, parent] : new[] { home })
        {
            if (files.TryLockDirectory(directory) is not { } held)
            {
                Dispose();
                throw new IOException($"The directory {directory} is locked: a node is using it. Stop the node first.");
            }

            _locks.Add(held);
        }
    }

    /// <summary>Returns the path that the original now has.</summary>
    public string Cut(SourceFile log, long length) => Replace(log, output => output.Append(log.Window(_progress, length)));

    /// <summary>Returns the path that the original now has. <paramref name="rules"/> sees each command, and may refuse it.</summary>
    /// <exception cref="DataFileException">Something in the log is not a command.</exception>
    public string Reseal(SourceFile log, ISourceSink rules) => Replace(log, output =>
    {
        rules.StartFile(log);
        new Resealer(log.Window(_progress), output, rules).Run();
    });

    public void Dispose() => _locks.ForEach(held => held.Dispose());

    private string Replace(SourceFile log, Action<FileAppender> write)
    {
        string temporary = _directory.TemporaryLog;
        try
        {
            using (IFile file = _directory.CreateTemporary(temporary))
            {
                write(new FileAppender(file));
                file.Sync();
                Verify(new SourceFile(temporary, file, file.Length));
            }

            string original = _directory.SideName(log.Path, "original");
            log.File.Sync();
            _directory.Files.Link(log.Path, original);
            _directory.Sync();
            _directory.Files.Rename(temporary, log.Path);
            _directory.Sync();
            return original;
        }
        catch
        {
            _directory.DeleteQuietly(temporary);
            throw;
        }
    }

    private void Verify(SourceFile copy)
    {
        Reading reading = new DataSource(copy.Path, [copy]).Read(new IgnoringSink(), _progress);
        if (reading.Verdict != Verdict.Sound)
            throw new RefusalException($"The repaired log would not load: {reading.Cause}. Nothing has been changed.");
    }
}
