using ActorKv.Storage.Aof;
using ActorKv.Storage.Files;
using ActorKv.Storage.Rdb;

namespace ActorKv.Storage.Repair;

/// <summary>The settings that name the files in a data directory.</summary>
internal sealed record DataNames(string Log, string Snapshot, string RedisLogDirectory)
{
    /// <summary>Null for a file that has neither name, here or in the history.</summary>
    public bool? IsSnapshot(string path) =>
        History.OriginalName(path) is var name && name == Snapshot ? true : name == Log ? false : null;
}

/// <summary>A source, with what its name and its ends say. None of that is verified.</summary>
/// <param name="SupersededAt">Null outside <c>history/</c>.</param>
internal sealed record Candidate(DataSource Source, long? SupersededAt)
{
    public bool IsLive => SupersededAt is null;

    public long? BaseTime { get; } = BaseInstant.Of(Source.Parts[0].File);

    public LogRelation? Relation { get; } = Source.Parts[0].IsSnapshot ? SnapshotHead.Of(Source.Parts[0].File).Relation : null;

    public FrameHeader? LastFrame { get; } = Source.Parts[^1].IsSnapshot ? null : FrameSearch.Last(Source.Parts[^1]);

    public bool IsSnapshot => Source.Parts is [{ IsSnapshot: true }];

    private ChainPosition? Position =>
        LastFrame is { } last ? new(last.LogId, last.Number) : (Relation as LogRelation.At)?.Position;

    /// <summary>
    /// Both the clock and the frames' numbers say so, which outweighs a name that was given under a wrong clock.
    /// </summary>
    public bool IsSurelyNewerThan(Candidate other) =>
        BaseTime > other.BaseTime && Position?.LogId == other.Position?.LogId && Position?.Number > other.Position?.Number;
}

/// <summary>
/// All that a directory offers a restore or a repair, newest first. Every file is opened before any is read, and the live ones
/// before the history is listed, so a running node's rewrites and pruning take nothing away.
/// </summary>
internal sealed class RestoreSources : IDisposable
{
    private const int ManifestAttempts = 3;
    private const long ClockSkew = 10_000;

    private readonly string? _liveLogStamp;

    public RestoreSources(IFileSystem files, TimeProvider clock, string path, DataNames names)
    {
        if (!files.DirectoryExists(path))
            throw new IOException($"There is no directory {path}.");

        OpenedAt = clock.GetUtcNow().ToUnixTimeMilliseconds();
        var directory = new DataDirectory(files, path, clock);

        // In this order, so that a save in between can't make the log look short.
        AddFile(files, directory[names.Snapshot], isSnapshot: true, null);
        AddFile(files, directory[names.Log], isSnapshot: false, null);
        foreach (string home in new[] { directory[names.RedisLogDirectory], path }.Where(files.DirectoryExists))
            AddManifest(files, Path.Combine(home, names.Log + DataSource.ManifestSuffix));

        _liveLogStamp = StampLiveLog(directory, names);
        foreach (HistoryFile file in new History(directory, clock).List().Reverse())
        {
            string name = History.OriginalName(file.Path);
            if (name == names.Log || name == names.Snapshot)
                AddFile(files, file.Path, name == names.Snapshot, file.SupersededAt.ToUnixTimeMilliseconds());
        }
    }

    /// <summary>One file that the user has chosen. It is disposed with this.</summary>
    public RestoreSources(TimeProvider clock, DataSource only)
    {
        OpenedAt = clock.GetUtcNow().ToUnixTimeMilliseconds();
        (only.Parts is [{ IsSnapshot: true }] ? Snapshots : Logs).Add(new Candidate(only, null));
    }

    public long OpenedAt { get; }

    public List<Candidate> Logs { get; } = [];

    public List<Candidate> Snapshots { get; } = [];

    /// <summary>Why some files could not be opened.</summary>
    public List<string> Failures { get; } = [];

    /// <summary>Later than now by more than two machines' clocks usually differ.</summary>
    public bool IsInFuture(long? time) => time > OpenedAt + ClockSkew;

    /// <summary>It holds changes that were made after the live log's last write, whatever the clock said.</summary>
    public bool FollowsLiveLog(Candidate snapshot) =>
        snapshot.Relation is LogRelation.Off { HasChanges: true } off && off.LogStamp == _liveLogStamp;

    public void DropLogs(Predicate<Candidate> isUnwanted)
    {
        Logs.FindAll(isUnwanted).ForEach(log => log.Source.Dispose());
        Logs.RemoveAll(isUnwanted);
    }

    public void Dispose()
    {
        foreach (Candidate candidate in Logs.Concat(Snapshots))
            candidate.Source.Dispose();
    }

    private string? StampLiveLog(DataDirectory directory, DataNames names)
    {
        try
        {
            IEnumerable<string> redisLog = directory.RedisLogFiles(names.RedisLogDirectory, names.Log);
            return Logs.Count == 0 ? null : $"{LogStamp.Of(directory.Files, directory[names.Log], redisLog)}";
        }
        catch (IOException)
        {
            // A log that can't be opened is among the failures already.
            return null;
        }
    }

    private void AddFile(IFileSystem files, string path, bool isSnapshot, long? supersededAt)
    {
        try
        {
            var candidate = new Candidate(DataSource.OpenFile(files, path, isSnapshot), supersededAt);
            List<Candidate> list = isSnapshot ? Snapshots : Logs;
            int older = list.FindIndex(other => !other.IsLive && candidate.IsSurelyNewerThan(other));
            list.Insert(older < 0 ? list.Count : older, candidate);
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
                var source = DataSource.OpenManifest(files, path);
                if (source.Parts[0].Problem is null || attempt == ManifestAttempts)
                {
                    Logs.Add(new Candidate(source, null));
                    return;
                }

                source.Dispose();
            }
            catch (IOException error)
            {
                if (attempt == ManifestAttempts)
                    Failures.Add($"{error.Message}.");
            }
        }
    }
}
