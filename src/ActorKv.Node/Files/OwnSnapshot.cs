using ActorKv.Storage.Files;
using Microsoft.Extensions.Logging;

namespace ActorKv.Node.Files;

/// <summary>
/// Tells the snapshot that this process found or wrote from one that someone has put in its place since, such as a backup
/// that was meant for the next start. Start-up uses it, and then one save at a time.
/// </summary>
internal sealed class OwnSnapshot(NodeEnvironment environment)
{
    private (string Path, ulong? Stamp)? _known;

    public void NoteAsFound()
    {
        try
        {
            _known = (environment.SnapshotPath, StampOfFileInPlace());
        }
        catch (IOException)
        {
            // With the AOF on, the node starts even if the snapshot can't be read.
        }
    }

    /// <summary>
    /// Gives the new snapshot its name. The name never leads nowhere meanwhile, so a crash leaves one or the other.
    /// </summary>
    public void Replace(IFile file, string temporaryPath)
    {
        string path = environment.SnapshotPath;
        ulong stamp = FileStamp.Of(file);
        if (IsSomeoneElses(path))
        {
            string aside = environment.Directory.SideName(path, "replaced");
            environment.Files.Link(path, aside);
            environment.Log.LogWarning("{Path} was put in place while the node was running. It is kept as {Aside}.", path, aside);
        }
        else
        {
            environment.KeepInHistory(path);
        }

        environment.Install(file, temporaryPath, path);
        _known = (path, stamp);
        environment.Directory.Sync();
    }

    private bool IsSomeoneElses(string path)
    {
        try
        {
            return _known is { } known && known.Path == path && StampOfFileInPlace() is { } found && found != known.Stamp;
        }
        catch (IOException)
        {
            // A file that can't be read must not keep the data from being saved.
            return false;
        }
    }

    private ulong? StampOfFileInPlace() =>
        environment.Files.FileExists(environment.SnapshotPath) ? FileStamp.Of(environment.Files, environment.SnapshotPath) : null;
}
