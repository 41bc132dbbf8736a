using ActorKv.Commands;
using ActorKv.Node.Aof;
using ActorKv.Node.Ordering;
using ActorKv.Node.Snapshots;
using ActorKv.Storage;
using ActorKv.Storage.Aof;
using ActorKv.Storage.Files;
using ActorKv.Storage.Rdb;
using Akka.Actor;
using Microsoft.Extensions.Logging;

namespace ActorKv.Node.Recovery;

/// <summary>Chooses what to load, and leaves the directory ready for writes. It changes no file until the data has loaded.</summary>
internal sealed class StartUp(StorageNode node, CommandTable commands, IActorRef rewrites, bool keepsExpired, CancellationToken cancellation)
{
    private readonly NodeEnvironment _environment = node.Environment;
    private readonly NodeSettings _settings = node.Environment.Settings;
    private readonly IFileSystem _files = node.Environment.Files;
    private readonly ILogger _log = node.Environment.Log;
    private readonly PassedOverSnapshot _snapshot = new(node.Environment);
    private readonly FileLoader _loader = new(node, commands, cancellation);

    public void Run()
    {
        try
        {
            new DirectoryLayout(_environment).Check();
            _environment.OwnSnapshot.NoteAsFound();
            bool hasAof = _files.FileExists(_environment.AofPath);
            Action start = (_settings.AppendOnly, hasAof, _environment.RedisAofFiles().Any()) switch
            {
                (false, false, false) => FromSnapshot,
                (false, _, _) => FromSnapshotBesideAof,
                (true, false, false) => FromSnapshotIntoAof,
                (true, false, true) => FromRedisAof,
                (true, true, false) => () => Resume(LoadAof()),
                (true, true, true) => FromInterruptedImport,
            };
            start();
            bool isFromSnapshot = !_settings.AppendOnly && _files.FileExists(_environment.SnapshotPath);
            _environment.UnloggedWrites.Note(node.Shards.Changes, isFromSnapshot ? SnapshotHoldsMoreThanAof() : false);
        }
        catch (DataFileException error)
        {
            throw StartUpException.For(error, _environment, cancellation);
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
            using IFile snapshot = _files.OpenRead(_environment.SnapshotPath);
            return SnapshotStanding.HoldsMoreThan(_environment.StampAof(), SnapshotHead.Of(snapshot));
        }
        catch (IOException)
        {
            // The AOF is not in use, so it may be one that can't be read.
            return null;
        }
    }

    private void FromSnapshot()
    {
        if (_files.FileExists(_environment.SnapshotPath))
        {
            using IFile file = _files.OpenRead(_environment.SnapshotPath);
            _loader.Expect(file.Length);
            _loader.LoadSnapshot(file, _environment.SnapshotPath, dropExpired: !keepsExpired);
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
        Manifest manifest = Manifest.Read(_files, _environment.RedisManifestPath);
        List<AofSummary> parts = [];
        _loader.Expect(manifest.Paths.Sum(SizeOf));
        foreach (string path in manifest.Paths)
        {
            using IFile file = _files.OpenRead(path);
            AofSummary summary = _loader.LoadAof(file, path);
            parts.Add(summary);
            if (summary.TornEnd is null)
                continue;
            if (path != manifest.Paths[^1])
                throw new DataFileException(FileProblem.Damaged, path, summary.GoodLength, $"{summary.TornEnd}, and later files of the AOF follow");
            CheckTruncationIsAllowed(path, summary);
            _log.LogWarning("{Path} is truncated at offset {Offset}: {Cause}. It is loaded up to there.", path, summary.GoodLength, summary.TornEnd);
        }

        _snapshot.Protect(_environment.RedisAofDirectory, parts);
        RemoveLeftovers();
        BuildAof(manifest.Fingerprint(_files));
        RetireRedisAof();
    }

    private void FromInterruptedImport()
    {
        AofSummary summary = LoadAof();
        if (summary.ImportedFrom is null || summary.ImportedFrom != Manifest.Read(_files, _environment.RedisManifestPath).Fingerprint(_files))
        {
            throw new StartUpException(
                $"There are two AOFs, {_environment.AofPath} and {_environment.RedisAofDirectory}, and they are not known to be the same history. "
                + "Neither has been changed. Move the one that you don't want out of the directory; actorkv inspect shows what each holds.");
        }

        Resume(summary);
        RetireRedisAof();
    }

    /// <summary>Left in place, it would win if the user went back to Redis, and serve old data.</summary>
    private void RetireRedisAof() => _log.LogInformation(
        "Imported {Directory} into {Aof}. The directory is kept as {Aside}.",
        _environment.RedisAofDirectory,
        _environment.AofPath,
        _environment.Directory.MoveAside(_environment.RedisAofDirectory, "imported"));

    private AofSummary LoadAof()
    {
        string path = _environment.AofPath;
        using IFile file = _files.OpenRead(path);
        _loader.Expect(file.Length);
        AofSummary summary = _loader.LoadAof(file, path);
        CheckTruncationIsAllowed(path, summary);
        if (summary.RemovedFlushes > 0)
            _log.LogInformation("{Count} flush commands have been edited out of {Path}.", summary.RemovedFlushes, path);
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
                + $"To load it up to there, set aof-load-truncated yes. {RepairAdvice.For(path, _environment, cancellation)}");
        }
    }

    private void Resume(AofSummary summary)
    {
        _snapshot.Protect(_environment.AofPath, [summary]);
        RemoveLeftovers();
        JournalActor.Question<bool> first = new AofResumption(_environment, summary).Prepare();
        node.Sequencer.SendToJournal(first, isJournaling: true);
        first.Answer.Task.Wait(cancellation);
        rewrites.Tell(new RewriteSupervisor.Resumed(), ActorRefs.NoSender);

        // If this fails too, the node refuses writes and tries again, as it would have had it not been restarted.
        if (first is JournalActor.Replace)
            TryBuildAof(summary.ImportedFrom);
    }

    private void BuildAof(string? importedFrom)
    {
        if (TryBuildAof(importedFrom) is { } cause)
            throw new StartUpException($"Can't create {_environment.AofPath}: {cause}");
    }

    /// <summary>Gives the cause of a failure, or null.</summary>
    private string? TryBuildAof(string? importedFrom)
    {
        var build = new RewriteSupervisor.Build(IsEmpty: !node.Shards.Databases().Any(), importedFrom);
        return rewrites.Ask<RewriteSupervisor.Done>(build, Timeout.InfiniteTimeSpan).Result.Error;
    }

    private void RemoveLeftovers()
    {
        foreach (string name in _environment.Directory.Leftovers.Except([_settings.DbFileName, _settings.AppendFileName]))
        {
            _environment.Directory.DeleteQuietly(_environment.Directory[name]);
            _log.LogInformation("Removed the leftover temporary file {Name}", name);
        }
    }
}
