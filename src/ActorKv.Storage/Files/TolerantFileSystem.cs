namespace ActorKv.Storage.Files;

/// <summary>
/// Carries on where a file system lacks directory syncs, locks or hard links, as shared folders, CIFS and FUSE may, and says
/// once which promise that weakens. Any other failure stays a failure.
/// </summary>
internal sealed class TolerantFileSystem(IFileSystem files, Action<string> warn) : IFileSystem
{
    private readonly LinkCopier _copier = new(files);
    private readonly List<(string Consequence, string Directory)> _warned = [];

    private enum Errno
    {
        NotPermitted = 1,
        BadDescriptor = 9,
        OtherDevice = 18,
        Invalid = 22,
        TooManyLinks = 31,
        NoLocks = 37,
        NotImplemented = 38,
        NotSupported = 95,
    }

    public IFile OpenRead(string path) => files.OpenRead(path);

    public IFile OpenWrite(string path) => files.OpenWrite(path);

    public IFile Create(string path) => files.Create(path);

    public bool FileExists(string path) => files.FileExists(path);

    public bool DirectoryExists(string path) => files.DirectoryExists(path);

    public FileIdentity? Identify(string path) => files.Identify(path);

    public IReadOnlyList<string> List(string directory) => files.List(directory);

    public void CreateDirectory(string path) => files.CreateDirectory(path);

    public void Delete(string path) => files.Delete(path);

    public void Rename(string source, string target)
    {
        _copier.Complete(target);
        _copier.Complete(source);
        files.Rename(source, target);
    }

    public void Link(string source, string target)
    {
        try
        {
            files.Link(source, target);
        }
        catch (IOException error) when (IsUnsupported(error, Errno.NotPermitted, Errno.OtherDevice, Errno.TooManyLinks))
        {
            WarnOnce(error, Path.GetDirectoryName(target)!, "Files that are kept, such as history, are copied instead. "
                + "They are as safe, but keeping one takes time, and free space for a second copy.");
            _copier.Copy(source, target);
        }
    }

    public void SyncDirectory(string path)
    {
        try
        {
            files.SyncDirectory(path);
        }
        catch (IOException error) when (IsUnsupported(error, Errno.Invalid, Errno.BadDescriptor))
        {
            WarnOnce(error, path, "This file system can't sync a directory, so a power cut may undo the latest creation or "
                + "replacement of a file, and lose what was written to the new file. "
                + "A crash of the process alone is as safe as ever.");
        }
    }

    public IDisposable? TryLockDirectory(string path)
    {
        try
        {
            return files.TryLockDirectory(path);
        }
        catch (IOException error) when (IsUnsupported(error, Errno.NoLocks, Errno.Invalid, Errno.BadDescriptor))
        {
            WarnOnce(error, path, "This file system has no locks, so nothing stops a second node or a repair from using "
                + "the directory at the same time, which would damage the data. Make sure that only one does.");
            return Stream.Null;
        }
    }

    private static bool IsUnsupported(IOException error, params Errno[] others) =>
        (Errno)error.HResult is var errno && (errno is Errno.NotImplemented or Errno.NotSupported || others.Contains(errno));

    private static bool IsWithin(string path, string directory) =>
        $"{path}/".StartsWith($"{directory.TrimEnd('/')}/", StringComparison.Ordinal);

    /// <summary>Once for a tree of directories: a warning about the settings file's must not stand for the data's.</summary>
    private void WarnOnce(IOException error, string directory, string consequence)
    {
        lock (_warned)
        {
            if (_warned.Exists(old =>
                old.Consequence == consequence && (IsWithin(directory, old.Directory) || IsWithin(old.Directory, directory))))
            {
                return;
            }

            _warned.Add((consequence, directory));
        }

        warn($"{error.Message}. {consequence}");
    }
}
