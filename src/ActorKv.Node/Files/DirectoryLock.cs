using ActorKv.Storage.Files;
using Microsoft.Extensions.Logging;

namespace ActorKv.Node.Files;

/// <summary>
/// Holds the data directory for this node, and notices when its path stops leading there. Another directory at that path is
/// taken over, since the next start will look there. A bare mount point is not: what is written there disappears when the
/// volume comes back. Any thread may use it.
/// </summary>
internal sealed class DirectoryLock(NodeEnvironment environment) : IDisposable
{
    private readonly Lock _gate = new();
    private readonly HashSet<ulong> _mountsAbove = [];
    private IDisposable? _held;
    private FileIdentity? _identity;
    private string? _lastFault;
    private long _disruptions;

    /// <summary>Rises each time that the directory is found to be gone, or to be another one.</summary>
    public long Disruptions => Volatile.Read(ref _disruptions);

    private string Path => environment.Directory.Path;

    /// <exception cref="IOException">It can't be locked.</exception>
    public void Take()
    {
        lock (_gate)
        {
            _held = environment.Files.TryLockDirectory(Path)
                ?? throw new IOException($"The directory {Path} is locked: another ActorKv process is using it.");
            _identity = environment.Files.Identify(Path);
            NoteMountsAbove();
        }
    }

    /// <summary>Returns if the path leads to a directory that this node holds, or if it has never taken one.</summary>
    /// <exception cref="IOException">Nothing should be written there.</exception>
    public void Confirm()
    {
        lock (_gate)
        {
            try
            {
                if (_identity is { } known)
                    Follow(known);
                _lastFault = null;
            }
            catch (IOException error) when (_lastFault is null)
            {
                _lastFault = error.Message;
                _disruptions++;
                environment.Log.LogError(
                    "{Cause} Nothing can be saved until it is back. The data is still in memory.", error.Message);
                throw;
            }
        }
    }

    public void Dispose() => _held?.Dispose();

    private void Follow(FileIdentity known)
    {
        FileIdentity found = environment.Files.Identify(Path)
            ?? throw new IOException($"The data directory {Path} has been deleted, moved or unmounted.");
        if (known.IsSameFile(found) && _held is not null)
            return;
        if (found.Mount != known.Mount && _mountsAbove.Contains(found.Mount))
            throw new IOException($"The volume of the data directory {Path} has been unmounted.");

        _held?.Dispose();
        _held = null;
        try
        {
            Take();
            KeepOthersFiles();
        }
        catch (IOException)
        {
            _held?.Dispose();
            _held = null;
            throw;
        }

        _disruptions++;
        environment.Log.LogWarning(
            "The data directory {Path} has been replaced. The node's files are written again there.", Path);
    }

    /// <summary>A rewrite moves an AOF that is not the node's own aside, but a save overwrites any snapshot.</summary>
    private void KeepOthersFiles()
    {
        environment.WritesBeyondAof.Forget();
        if (environment.Files.FileExists(environment.SnapshotPath))
            environment.KeepAside(environment.SnapshotPath);
    }

    private void NoteMountsAbove()
    {
        _mountsAbove.Clear();
        try
        {
            // Not by cutting the path short, which may lead through links.
            FileIdentity? below = _identity;
            for (string path = $"{Path}/.."; environment.Files.Identify(path) is { } above && above != below; path += "/..")
            {
                _mountsAbove.Add(above.Mount);
                below = above;
            }
        }
        catch (IOException)
        {
            // The node may not look that far up.
        }
    }
}
