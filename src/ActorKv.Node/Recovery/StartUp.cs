using ActorKv.Node.Aof;
using ActorKv.Node.Ordering;
using ActorKv.Node.Shards;
using ActorKv.Node.Snapshots;
using ActorKv.Storage;
using ActorKv.Storage.Aof;
using ActorKv.Storage.Files;
using ActorKv.Storage.Rdb;
using Microsoft.Extensions.Logging;

namespace ActorKv.Node.Recovery;

/// <summary>
/// Chooses what to load, and leaves the directory ready for writes. It changes no file until the data has loaded.
/// </summary>
internal sealed class StartUp(
    NodeEnvironment environment, ShardSet shards, Sequencer sequencer, Persistence persistence, FileLoader loader,
    bool keepsExpired, CancellationToken cancellation)
{
    private readonly NodeSettings _settings = environment.Settings;
    private readonly IFileSystem _files = environment.Files;
    private readonly ILogger _log = environment.Log;
    private readonly PassedOverSnapshot _snapshot = new(environment);
    private StreamPlace? _place;

    /// <summary>Gives the place in a replication stream that the loaded AOF claims, if it does.</summary>
    public StreamPlace? Run()
    {
        try
        {
            new DirectoryLayout(environment).Check();
            environment.OwnSnapshot.NoteAsFound();
            bool hasAof = _files.FileExists(environment.AofPath);
            Action start = (_settings.AppendOnly, hasAof, environment.RedisAofFiles().Any()) switch
            {
                (false, false, false) => FromSnapshot,
                (false, _, _) => FromSnapshotBesideAof,
                (true, false, false) => FromSnapshotIntoAof,
                (true, false, true) => FromRedisAof,
                (true, true, false) => () => Resume(LoadAof()),
                (true, true, true) => FromInterruptedImport,
            };
            start();
            bool isFromSnapshot = !_settings.AppendOnly && _files.FileExists(environment.SnapshotPath);
            environment.WritesBeyondAof.Note(shards.Changes, isFromSnapshot ? SnapshotHoldsMoreThanAof() : false);
            return _place;
        }
        catch (DataFileException error)
        {
            throw StartUpException.For(error, environment, cancellation);
        }
        catch (IOException error)
        {
            throw new StartUpException($"{error.Message.TrimEnd('.')}.");
        }
    }

    private bool? SnapshotHoldsMoreThanAof()
    {
        try
        {
            using IFile snapshot = _files.OpenRead(environment.SnapshotPath);
            return SnapshotStanding.HoldsMoreThan(environment.StampAof(), SnapshotHead.Of(snapshot));
        }
        catch (IOException)
        {
            // The AOF is not in use, so it may be one that can't be read.
            return null;
        }
    }

    private void FromSnapshot()
    {
        if (_files.FileExists(environment.SnapshotPath))
        {
            using IFile file = _files.OpenRead(environment.SnapshotPath);
            loader.Expect(file.Length);
            loader.LoadSnapshot(file, environment.SnapshotPath, dropExpired: !keepsExpired);
        }

        RemoveLeftovers();
    }

    private void FromSnapshotBesideAof()
    {
        _log.LogWarning("The directory holds an AOF, which is not loaded because appendonly is no.");
        FromSnapshot();
    }

    private void FromSnapshotIntoAof()
    {
        FromSnapshot();
        BuildAof(importedFrom: null);
    }

    private void FromRedisAof()
    {
        Manifest manifest = Manifest.Read(_files, environment.RedisManifestPath);
        List<AofSummary> parts = [];
        loader.Expect(manifest.Paths.Sum(SizeOf));
        foreach (string path in manifest.Paths)
        {
            using IFile file = _files.OpenRead(path);
            AofSummary summary = loader.LoadAof(file, path);
            parts.Add(summary);
            if (summary.TornEnd is null)
                continue;
            if (path != manifest.Paths[^1])
                throw new DataFileException(
                    FileProblem.Damaged, path, summary.GoodLength, $"{summary.TornEnd}, and later files of the AOF follow");
            CheckTruncationIsAllowed(path, summary);
            _log.LogWarning("{Path} is truncated at offset {Offset}: {Cause}. It is loaded up to there.", path,
                summary.GoodLength, summary.TornEnd);
        }

        _snapshot.Protect(environment.RedisAofDirectory, parts);
        RemoveLeftovers();
        BuildAof(manifest.Fingerprint(_files));
        RetireRedisAof();
    }

    private void FromInterruptedImport()
    {
        AofSummary summary = LoadAof();
        if (summary.ImportedFrom is null
            || summary.ImportedFrom != Manifest.Read(_files, environment.RedisManifestPath).Fingerprint(_files))
        {
            throw new StartUpException(
                $"There are two AOFs, {environment.AofPath} and {environment.RedisAofDirectory}, "
                + "and they are not known to be the same history. "
                + "Neither has been changed. Move the one that you don't want out of the directory; "
                + "actorkv inspect shows what each holds.");
        }

        Resume(summary);
        RetireRedisAof();
    }

    /// <summary>Left in place, it would win if the user went back to Redis, and serve old data.</summary>
    private void RetireRedisAof() => _log.LogInformation(
        "Imported {Directory} into {Aof}. The directory is kept as {Aside}.",
        environment.RedisAofDirectory,
        environment.AofPath,
        environment.Directory.MoveAside(environment.RedisAofDirectory, "imported"));

    private AofSummary LoadAof()
    {
        string path = environment.AofPath;
        using IFile file = _files.OpenRead(path);
        loader.Expect(file.Length);
        AofSummary summary = loader.LoadAof(file, path);
        CheckTruncationIsAllowed(path, summary);
        if (summary.RemovedFlushes > 0)
            _log.LogInformation("Flush commands that have been edited out of {Path}: {Count}.", path, summary.RemovedFlushes);
        return summary;
    }

    private long SizeOf(string path)
    {
        using IFile file = _files.OpenRead(path);
        return file.Length;
    }

    private void CheckTruncationIsAllowed(string path, AofSummary summary)
    {
        if (summary.TornEnd is not null && !_settings.AofLoadTruncated)
        {
            throw new StartUpException(
                $"{path} is truncated at offset {summary.GoodLength}: {summary.TornEnd}. The file has not been changed. "
                + $"To load it up to there, set aof-load-truncated yes. {RepairAdvice.For(path, environment, cancellation)}");
        }
    }

    private void Resume(AofSummary summary)
    {
        _place = summary.Place;
        _snapshot.Protect(environment.AofPath, [summary]);
        RemoveLeftovers();
        JournalActor.Question<bool> first = new AofResumption(environment, summary).Prepare();
        sequencer.SendToJournal(first, isJournaling: true);
        first.Answer.Task.Wait(cancellation);
        persistence.NoteAofResumed();

        // If this fails too, the node refuses writes and tries again, as it would have had it not been restarted.
        if (first is JournalActor.Replace)
            TryBuildAof(summary.ImportedFrom);
    }

    private void BuildAof(string? importedFrom)
    {
        if (TryBuildAof(importedFrom) is { } cause)
            throw new StartUpException($"Can't create {environment.AofPath}: {cause}");
    }

    /// <summary>Gives the cause of a failure, or null.</summary>
    private string? TryBuildAof(string? importedFrom) =>
        persistence.BuildAof(isEmpty: !shards.Databases().Any(), importedFrom).Result;

    private void RemoveLeftovers()
    {
        foreach (string name in environment.Directory.Leftovers.Except([_settings.DbFileName, _settings.AppendFileName]))
        {
            environment.Directory.DeleteQuietly(environment.Directory[name]);
            _log.LogInformation("Removed the leftover temporary file {Name}", name);
        }
    }
}
