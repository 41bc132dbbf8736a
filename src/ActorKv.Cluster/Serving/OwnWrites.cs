using ActorKv.Node;
using ActorKv.Storage;
using ActorKv.Storage.Files;
using Microsoft.Extensions.Logging;

namespace ActorKv.Cluster.Serving;

/// <summary>Keeps a former primary's data in a side file before a full sync replaces it, since the new primary may lack some.</summary>
internal sealed class OwnWrites(StorageNode node)
{
    private const string Label = "before-sync";

    private volatile bool _areKept;

    /// <summary>The node is about to take writes.</summary>
    public void Expect() => _areKept = false;

    public void KeepAside()
    {
        if (_areKept || node.Shards.Tally.Keys == 0)
            return;

        string path = node.SyncAof().Result ? LinkAof() : CopySnapshot();
        node.Environment.Directory.Sync();
        _areKept = true;
        node.Environment.Log.LogWarning("The new primary may lack writes that this node took, so its data is kept in {Path}.", path);
    }

    /// <summary>The full sync goes to a new AOF, so a second name is enough.</summary>
    private string LinkAof()
    {
        string path = node.Environment.Directory.SideName(node.Environment.AofPath, Label);
        node.Environment.Files.Link(node.Environment.AofPath, path);
        return path;
    }

    private string CopySnapshot()
    {
        DataDirectory directory = node.Environment.Directory;
        string path = directory.SideName(node.Environment.SnapshotPath, Label);
        using IFile snapshot = node.Backup(CancellationToken.None).GetAwaiter().GetResult();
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
