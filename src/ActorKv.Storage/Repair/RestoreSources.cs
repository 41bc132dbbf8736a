using ActorKv.Storage.Files;

namespace ActorKv.Storage.Repair;

/// <summary>The settings that name the files in a data directory.</summary>
internal sealed record DataNames(string Log, string Snapshot, string RedisLogDirectory);

/// <summary><paramref name="SupersededAt"/> is null outside <c>history/</c>.</summary>
internal sealed record Candidate(DataSource Source, long? SupersededAt);

/// <summary>
/// All that a directory offers a restore, newest first. Every file is opened before any is read, and the live ones before the
/// history is listed, so a running node's rewrites and pruning take nothing away.
/// </summary>
internal sealed class RestoreSources : IDisposable
{
    private const int ManifestAttempts = 3;

    public RestoreSources(IFileSystem files, TimeProvider clock, string path, DataNames names)
    {
        if (!files.DirectoryExists(path))
            throw new IOException($"There is no directory {path}.");

        OpenedAt = clock.GetUtcNow().ToUnixTimeMilliseconds();
        var directory = new DataDirectory(files, path, clock);
        AddFile(files, directory[names.Log], isSnapshot: false, null);
        AddFile(files, directory[names.Snapshot], isSnapshot: true, null);
        foreach (string home in new[] { directory[names.RedisLogDirectory], path }.Where(files.DirectoryExists))
            AddManifest(files, Path.Combine(home, names.Log + ".manifest"));

        foreach (HistoryFile file in new History(directory, clock).List().Reverse())
        {
            string name = Path.GetFileName(file.Path).Split('-', 2)[1];
            if (name == names.Log || name == names.Snapshot)
                AddFile(files, file.Path, name == names.Snapshot, file.SupersededAt.ToUnixTimeMilliseconds());
        }
    }

    public long OpenedAt { get; }

    public List<Candidate> Logs { get; } = [];

    public List<Candidate> Snapshots { get; } = [];

    /// <summary>Why some files could not be opened.</summary>
    public List<string> Failures { get; } = [];

    public void Dispose()
    {
        foreach (Candidate candidate in Logs.Concat(Snapshots))
            candidate.Source.Dispose();
    }

    private void AddFile(IFileSystem files, string path, bool isSnapshot, long? supersededAt)
    {
        try
        {
            (isSnapshot ? Snapshots : Logs).Add(new Candidate(DataSource.OpenFile(files, path, isSnapshot), supersededAt));
        }
        catch (IOException error)
        {
            if (files.FileExists(path))
                Failures.Add($"{error.Message}.");
        }
    }

    /// <summary>A running Redis may replace the manifest, and delete its files, between the two steps of opening it.</summary>
    private void AddManifest(IFileSystem files, string path)
    {
        for (int attempt = 1; attempt <= ManifestAttempts && files.FileExists(path); attempt++)
        {
            try
            {
                Logs.Add(new Candidate(DataSource.OpenManifest(files, path), null));
                return;
            }
            catch (Exception error) when (error is IOException or DataFileException)
            {
                if (attempt == ManifestAttempts)
                    Failures.Add($"{error.Message}.");
            }
        }
    }
}
