namespace ActorKv.Storage.Files;

/// <summary>
/// The one way to the data directory, so that tests can put a disk that loses power or fails behind it.
/// A failure is an <see cref="IOException"/>. A change to a directory is durable only after <see cref="SyncDirectory"/>.
/// </summary>
internal interface IFileSystem
{
    IFile OpenRead(string path);

    /// <summary>Opens a file that exists, to read and write.</summary>
    IFile OpenWrite(string path);

    /// <summary>Makes a file, to read and write. Fails if the name is taken.</summary>
    IFile Create(string path);

    /// <summary>
    /// A link that leads nowhere is an error here, as for <see cref="DirectoryExists"/>: its target may only be unmounted.
    /// </summary>
    bool FileExists(string path);

    bool DirectoryExists(string path);

    /// <summary>The file or directory that a path leads to; null if there is none.</summary>
    FileIdentity? Identify(string path);

    /// <summary>The names, not paths, of the files and directories in a directory.</summary>
    IReadOnlyList<string> List(string directory);

    /// <summary>Does nothing if the directory is there.</summary>
    void CreateDirectory(string path);

    /// <summary>Moves a file or a directory in one step, replacing a file of the new name.</summary>
    void Rename(string source, string target);

    /// <summary>Gives a file a second name. Fails if that name is taken.</summary>
    void Link(string source, string target);

    /// <summary>Removes a file, if it is there.</summary>
    void Delete(string path);

    void SyncDirectory(string path);

    /// <summary>
    /// Takes a directory for this process until the result is disposed or the process ends. Null if another holds it.
    /// </summary>
    IDisposable? TryLockDirectory(string path);
}

/// <summary>An open file. It stays usable after a rename or a delete, and threads may share it.</summary>
internal interface IFile : IDisposable
{
    long Length { get; }

    FileIdentity Identity { get; }

    /// <summary>Fills the buffer unless the file ends first, and returns the count.</summary>
    int Read(long offset, Span<byte> buffer);

    /// <summary>A write that fails may have left any prefix of its bytes.</summary>
    void Write(long offset, ReadOnlySpan<byte> bytes);

    void Truncate(long length);

    /// <summary>
    /// Makes the earlier writes durable. After a failure they may be lost for good, whatever a later call says.
    /// </summary>
    void Sync();
}

/// <summary>
/// Tells a file from every other for as long as it is open. <paramref name="Mount"/> is the mount that it was reached through.
/// </summary>
internal readonly record struct FileIdentity(ulong Device, ulong Inode, ulong Mount)
{
    public bool IsSameFile(FileIdentity? other) => other is { } found && (found.Device, found.Inode) == (Device, Inode);
}
