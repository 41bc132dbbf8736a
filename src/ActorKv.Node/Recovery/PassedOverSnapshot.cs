using ActorKv.Storage.Aof;
using ActorKv.Storage.Files;
using ActorKv.Storage.Rdb;
using Microsoft.Extensions.Logging;
using static ActorKv.Node.Recovery.StartUpException;

namespace ActorKv.Node.Recovery;

/// <summary>
/// The snapshot beside an AOF that has been loaded. The next save overwrites it, so it must hold nothing that the AOF lacks.
/// </summary>
internal sealed class PassedOverSnapshot(NodeEnvironment environment)
{
    private readonly IFileSystem _files = environment.Files;
    private readonly string _path = environment.SnapshotPath;

    /// <param name="aof">The AOF's file, or Redis's directory.</param>
    /// <param name="parts">What its files held, in order.</param>
    /// <exception cref="StartUpException">The snapshot is newer, and the operator must choose.</exception>
    public void Protect(string aof, IReadOnlyList<AofSummary> parts)
    {
        if (!_files.FileExists(_path))
            return;

        SnapshotHead head = ReadHead();
        var loaded = new LoadedAof(
            environment.StampAof(), parts[^1].Chain, parts[0].BaseTime,
            parts.Select(part => part.LastWriteTime).LastOrDefault(time => time > 0));
        switch (SnapshotStanding.Of(head, loaded, environment.NowMilliseconds))
        {
            case Standing.Newer:
                throw new StartUpException(
                    $"{_path} is newer than {aof}: it was saved while appendonly was off, and holds changes that the AOF lacks. "
                    + "If that run began from an older snapshot, the AOF holds writes that the snapshot lacks, too. "
                    + $"Neither has been changed. To start from the snapshot, run: {SetAside(aof)} ; "
                    + $"to start from the AOF and go without those changes, run: {SetAside(_path)}");
            case Standing.AofShortened:
                Keep(head, $"{aof} ends before the point at which {_path} was saved, so the snapshot may hold later writes.");
                break;
            case Standing.Unknown:
                Keep(head, $"It can't be told whether {_path} holds writes that {aof} lacks.");
                break;
        }
    }

    /// <summary>A snapshot that can't be read is no reason not to start from the AOF.</summary>
    private SnapshotHead ReadHead()
    {
        try
        {
            using IFile file = _files.OpenRead(_path);
            return SnapshotHead.Of(file);
        }
        catch (IOException)
        {
            return new SnapshotHead(null, IsTimeExact: false, null);
        }
    }

    private string SetAside(string path) => $"mv {ForShell(path)} {ForShell(environment.Directory.SideName(path, "unused"))}";

    /// <summary>
    /// The snapshot keeps its name too, for a start with the AOF off. A second start finds the first one's copy.
    /// Start-up syncs the directory later, before anything can be saved.
    /// </summary>
    private void Keep(SnapshotHead head, string doubt)
    {
        string stem = $"{_path}.passed-over-{DateTimeOffset.FromUnixTimeMilliseconds(head.SavedAt ?? 0):yyyyMMdd'T'HHmmss'Z'}";
        string aside = stem;
        for (int attempt = 2; _files.FileExists(aside) && !IsCopy(aside); attempt++)
            aside = $"{stem}-{attempt}";
        if (!_files.FileExists(aside))
            _files.Link(_path, aside);
        environment.Log.LogWarning(
            "{Doubt} The AOF is loaded, and the snapshot is kept as {Aside}. Delete that once you have found the data complete.",
            doubt, aside);
    }

    private bool IsCopy(string path) => _files.Identify(path)?.IsSameFile(_files.Identify(_path)) == true
        || FileStamp.Of(_files, path) == FileStamp.Of(_files, _path);
}
