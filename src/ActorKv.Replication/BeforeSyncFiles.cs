using System.Text.RegularExpressions;
using ActorKv.Node;
using ActorKv.Node.Snapshots;
using ActorKv.Storage;
using ActorKv.Storage.Files;
using Microsoft.Extensions.Logging;

namespace ActorKv.Replication;

/// <summary>The side files that keep a node's data when a full sync replaces it. Only the link's thread uses them.</summary>
internal sealed partial class BeforeSyncFiles(NodeEnvironment environment, Persistence persistence)
{
    private const string Label = "before-sync";

    private readonly DataDirectory _directory = environment.Directory;

    /// <param name="doubt">Why the data may be more than a copy.</param>
    /// <exception cref="IOException">The data is not safe, and must not be replaced.</exception>
    public void Keep(string doubt, CancellationToken stop)
    {
        int most = environment.Settings.Replication.MostBeforeSyncFiles;
        if (most == 0)
        {
            environment.Log.LogWarning("{Doubt} The data is discarded, because before-sync-max-files is 0.", doubt);
            return;
        }

        string path = Store(stop);
        environment.Log.LogWarning("{Doubt} The data is kept in {Path}.", doubt, path);

        // The new file is left out by name, since the clock may have been set back.
        foreach (string old in OldestFirst().Where(other => other != path).SkipLast(most - 1))
            Delete(old, most);
    }

    private string Store(CancellationToken stop)
    {
        try
        {
            string path = persistence.SyncAof().Result ? LinkAof() : CopySnapshot(stop);
            _directory.Sync();
            return path;
        }
        catch (IOException error)
        {
            throw new IOException(
                $"this node's data can't be kept aside before a full sync: {error.Message.TrimEnd('.')}. "
                + "To discard the data instead, set before-sync-max-files to 0",
                error);
        }
    }

    /// <summary>The full sync goes to a new AOF, so a second name is enough. One that was cut short has left that name.</summary>
    private string LinkAof()
    {
        FileIdentity? aof = _directory.Files.Identify(environment.AofPath);
        if (OldestFirst().Find(kept => aof?.IsSameFile(_directory.Files.Identify(kept)) == true) is { } earlier)
            return earlier;

        string path = _directory.SideName(environment.AofPath, Label);
        _directory.Files.Link(environment.AofPath, path);
        return path;
    }

    private string CopySnapshot(CancellationToken stop)
    {
        string temporary = _directory.TemporaryCopy;
        using IFile snapshot = persistence.Backup(stop).GetAwaiter().GetResult();
        try
        {
            using IFile copy = _directory.CreateTemporary(temporary);
            var output = new FileAppender(copy);
            output.Append(new FileWindow(snapshot, temporary));
            output.Sync();
            string path = _directory.SideName(environment.SnapshotPath, Label);
            environment.Install(copy, temporary, path);
            return path;
        }
        finally
        {
            _directory.DeleteQuietly(temporary);
        }
    }

    /// <summary>A file that someone has renamed is theirs.</summary>
    private List<string> OldestFirst() =>
    [
        .. from name in _directory.Files.List(_directory.Path)
           let parts = KeptName().Match(name).Groups
           where parts["of"].Value == environment.Settings.AppendFileName || parts["of"].Value == environment.Settings.DbFileName
           orderby parts["time"].Value, parts["attempt"].Length, parts["attempt"].Value
           select _directory[name],
    ];

    private void Delete(string path, int most)
    {
        try
        {
            _directory.Files.Delete(path);
            environment.Log.LogWarning("{Path} is deleted, because before-sync-max-files is {Most}.", path, most);
        }
        catch (IOException error)
        {
            environment.Log.LogWarning("An old before-sync file can't be deleted: {Cause}", error.Message);
        }
    }

    [GeneratedRegex($@"^(?<of>.+)\.{Label}-(?<time>\d{{8}}T\d{{6}}Z)(-(?<attempt>\d+))?$")]
    private static partial Regex KeptName();
}
