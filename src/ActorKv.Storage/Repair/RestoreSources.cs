using ActorKv.Storage.Aof;
using ActorKv.Storage.Files;
using ActorKv.Storage.Rdb;

namespace ActorKv.Storage.Repair;

/// <summary>The settings that name the files in a data directory.</summary>
internal sealed record DataNames(string Aof, string Snapshot, string RedisAofDirectory)
{
    /// <summary>Null for a file that has neither name, here or in the history.</summary>
    public bool? IsSnapshot(string path) =>
        History.OriginalName(path) is var name && name == Snapshot ? true : name == Aof ? false : null;
}

/// <summary>A source, with what its name and its ends say. None of that is verified.</summary>
/// <param name="SupersededAt">Null outside <c>history/</c>.</param>
internal sealed record Candidate(DataSource Source, long? SupersededAt)
{
    public bool IsLive => SupersededAt is null;

    public long? BaseTime { get; } = BaseInstant.Of(Source.Parts[0].File);

    public AofRelation? Relation { get; } = Source.Parts[0].IsSnapshot ? SnapshotHead.Of(Source.Parts[0].File).Relation : null;

    public FrameHeader? LastFrame { get; } = Source.Parts[^1].IsSnapshot ? null : FrameSearch.Last(Source.Parts[^1]);

    public bool IsSnapshot => Source.Parts is [{ IsSnapshot: true }];

    private ChainPosition? Position =>
        LastFrame is { } last ? new(last.AofId, last.Number) : (Relation as AofRelation.At)?.Position;

    /// <summary>
    /// Both the clock and the frames' numbers say so, which outweighs a name that was given under a wrong clock.
    /// </summary>
    public bool IsSurelyNewerThan(Candidate other) =>
        BaseTime > other.BaseTime && Position?.AofId == other.Position?.AofId && Position?.Number > other.Position?.Number;
}

/// <summary>
/// All that a directory offers a restore or a repair, newest first. Every file is opened before any is read, and the live ones
/// before the history is listed, so a running node's rewrites and pruning take nothing away.
/// </summary>
internal sealed class RestoreSources : IDisposable
{
    private const int ManifestAttempts = 3;
    private const long ClockSkew = 10_000;

    private readonly string? _liveAofStamp;

    public RestoreSources(IFileSystem files, TimeProvider clock, string path, DataNames names)
    {
        if (!files.DirectoryExists(path))
            throw new IOException($"There is no directory {path}.");

        OpenedAt = clock.GetUtcNow().ToUnixTimeMilliseconds();
        var directory = new DataDirectory(files, path, clock);

        // In this order, so that a save in between can't make the AOF look short.
        AddFile(files, directory[names.Snapshot], isSnapshot: true, null);
        AddFile(files, directory[names.Aof], isSnapshot: false, null);
        foreach (string home in new[] { directory[names.RedisAofDirectory], path }.Where(files.DirectoryExists))
            AddManifest(files, Path.Combine(home, names.Aof + DataSource.ManifestSuffix));

        _liveAofStamp = StampLiveAof(directory, names);
        foreach (HistoryFile file in new History(directory, clock).List().Reverse())
        {
            string name = History.OriginalName(file.Path);
            if (name == names.Aof || name == names.Snapshot)
                AddFile(files, file.Path, name == names.Snapshot, file.SupersededAt.ToUnixTimeMilliseconds());
        }
    }

    /// <summary>One file that the user has chosen. It is disposed with this.</summary>
    public RestoreSources(TimeProvider clock, DataSource only)
    {
        OpenedAt = clock.GetUtcNow().ToUnixTimeMilliseconds();
        (only.Parts is [{ IsSnapshot: true }] ? Snapshots : Aofs).Add(new Candidate(only, null));
    }

    public long OpenedAt { get; }

    public List<Candidate> Aofs { get; } = [];

    public List<Candidate> Snapshots { get; } = [];

    /// <summary>Why some files could not be opened.</summary>
    public List<string> Failures { get; } = [];

    /// <summary>Later than now by more than two machines' clocks usually differ.</summary>
    public bool IsInFuture(long? time) => time > OpenedAt + ClockSkew;

    /// <summary>It holds changes that were made after the live AOF's last write, whatever the clock said.</summary>
    public bool FollowsLiveAof(Candidate snapshot) =>
        snapshot.Relation is AofRelation.Off { HasChanges: true } off && off.AofStamp == _liveAofStamp;

    public void DropAofs(Predicate<Candidate> isUnwanted)
    {
        Aofs.FindAll(isUnwanted).ForEach(aof => aof.Source.Dispose());
        Aofs.RemoveAll(isUnwanted);
    }

    public void Dispose()
    {
        foreach (Candidate candidate in Aofs.Concat(Snapshots))
            candidate.Source.Dispose();
    }

    private string? StampLiveAof(DataDirectory directory, DataNames names)
    {
        try
        {
            IEnumerable<string> redisAof = directory.RedisAofFiles(names.RedisAofDirectory, names.Aof);
            return Aofs.Count == 0 ? null : $"{AofStamp.Of(directory.Files, directory[names.Aof], redisAof)}";
        }
        catch (IOException)
        {
            // An AOF that can't be opened is among the failures already.
            return null;
        }
    }

    private void AddFile(IFileSystem files, string path, bool isSnapshot, long? supersededAt)
    {
        try
        {
            var candidate = new Candidate(DataSource.OpenFile(files, path, isSnapshot), supersededAt);
            List<Candidate> list = isSnapshot ? Snapshots : Aofs;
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
                    Aofs.Add(new Candidate(source, null));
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
