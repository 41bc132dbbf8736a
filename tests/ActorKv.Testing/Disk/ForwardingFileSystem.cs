using ActorKv.Storage.Files;

namespace ActorKv.Testing.Disk;

/// <summary>Passes every call on. A test overrides the calls that it wants to fail or to change.</summary>
internal abstract class ForwardingFileSystem(IFileSystem files) : IFileSystem
{
    public virtual IFile OpenRead(string path) => files.OpenRead(path);

    public virtual IFile OpenWrite(string path) => files.OpenWrite(path);

    public virtual IReadOnlyList<string> List(string directory) => files.List(directory);

    public IFile Create(string path) => files.Create(path);

    public bool FileExists(string path) => files.FileExists(path);

    public bool DirectoryExists(string path) => files.DirectoryExists(path);

    public FileIdentity? Identify(string path) => files.Identify(path);

    public void CreateDirectory(string path) => files.CreateDirectory(path);

    public void Rename(string source, string target) => files.Rename(source, target);

    public void Link(string source, string target) => files.Link(source, target);

    public void Delete(string path) => files.Delete(path);

    public void SyncDirectory(string path) => files.SyncDirectory(path);

    public IDisposable? TryLockDirectory(string path) => files.TryLockDirectory(path);
}
