using ActorKv.Node;
using ActorKv.Node.Snapshots;
using ActorKv.Storage;
using ActorKv.Storage.Files;
using Microsoft.Extensions.Logging;

namespace ActorKv.Cluster.Serving;

/// <summary>Keeps a former primary's data in a side file before a full sync replaces it, since the new primary may lack some.</summary>
internal sealed class OwnWrites(NodeEnvironment environment, Persistence persistence)
{
    private const string Label = "before-sync";

    private volatile bool _areKept;

    /// <summary>The node is about to take writes.</summary>
    public void Expect() => _areKept = false;

    public void KeepAside()
    {
        if (_areKept)
            return;

        string path = persistence.SyncAof().Result ? LinkAof() : CopySnapshot();
        environment.Directory.Sync();
        _areKept = true;
        environment.Log.LogWarning("The new primary may lack writes that this node took, so its data is kept in {Path}.", path);
    }

    /// <summary>The full sync goes to a new AOF, so a second name is enough.</summary>
    private string LinkAof()
    {
        string path = environment.Directory.SideName(environment.AofPath, Label);
        environment.Files.Link(environment.AofPath, path);
        return path;
    }

    private string CopySnapshot()
    {
        DataDirectory directory = environment.Directory;
        string path = directory.SideName(environment.SnapshotPath, Label);
        using IFile snapshot = persistence.Backup(CancellationToken.None).GetAwaiter().GetResult();
        using IFile copy = directory.Files.Create(path);
        try
        {
            var output = new FileAppender(copy);
            output.Append(new FileWindow(snapshot, path));
            output.Sync();
            return path;
        }
        catch (IOException)
        {
            // Or each try on a full disk would leave another.
            directory.DeleteQuietly(path);
            throw;
        }
    }
}
