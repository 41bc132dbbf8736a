using ActorKv.Commands;
using ActorKv.Node.Journal;
using ActorKv.Node.Snapshots;
using ActorKv.Resp;
using ActorKv.Storage;
using ActorKv.Storage.Aof;
using ActorKv.Storage.Files;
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
    private readonly DistrustMarker _marker = new(node.Environment);
    private readonly FileLoader _loader = new(node, commands, cancellation);

    public void Run()
    {
        try
        {
            bool hasLog = _files.FileExists(_environment.LogPath);
            Action start = (_settings.AppendOnly, hasLog, HasRedisLog()) switch
            {
                (false, false, false) => FromSnapshot,
                (false, _, _) => FromSnapshotBesideLog,
                (true, false, false) => FromSnapshotIntoLog,
                (true, false, true) => FromRedisLog,
                (true, true, false) => () => Resume(LoadLog()),
                (true, true, true) => FromInterruptedImport,
            };
            start();
        }
        catch (DataFileException error)
        {
            throw StartUpException.For(error);
        }
        catch (IOException error)
        {
            throw new StartUpException($"{error.Message.TrimEnd('.')}.");
        }
    }

    /// <summary>Files of a log without their manifest count too, so that they are refused rather than passed over.</summary>
    private bool HasRedisLog() => _files.DirectoryExists(_environment.RedisLogDirectory)
        && _files.List(_environment.RedisLogDirectory).Any(name => name.StartsWith(_settings.AppendFileName, StringComparison.Ordinal));

    private void FromSnapshot()
    {
        if (_files.FileExists(_environment.SnapshotPath))
            _loader.LoadSnapshot(_environment.SnapshotPath, dropExpired: !keepsExpired);
        RemoveLeftovers();
    }

    private void FromSnapshotBesideLog()
    {
        _log.LogWarning("The directory holds an append-only log, which is not loaded because appendonly is no.");
        FromSnapshot();
    }

    private void FromSnapshotIntoLog()
    {
        FromSnapshot();
        BuildLog(importedFrom: null);
    }

    private void FromRedisLog()
    {
        Manifest manifest = Manifest.Read(_files, _environment.RedisManifestPath);
        foreach (string path in manifest.Paths)
        {
            LogSummary summary = _loader.LoadLog(path, manifest.Paths);
            if (summary.TornEnd is null)
                continue;
            if (path != manifest.Paths[^1])
                throw new DataFileException(FileProblem.Damaged, path, summary.GoodLength, $"{summary.TornEnd}, and later files of the log follow");
            CheckTruncationIsAllowed(path, summary);
            _log.LogWarning("{Path} is truncated at offset {Offset}: {Cause}. It is loaded up to there.", path, summary.GoodLength, summary.TornEnd);
        }

        RemoveLeftovers();
        BuildLog(manifest.Fingerprint(_files));
        RetireRedisLog();
    }

    private void FromInterruptedImport()
    {
        LogSummary summary = LoadLog();
        if (summary.ImportedFrom is null || summary.ImportedFrom != Manifest.Read(_files, _environment.RedisManifestPath).Fingerprint(_files))
        {
            throw new StartUpException(
                $"There are two logs, {_environment.LogPath} and {_environment.RedisLogDirectory}, and they are not known to be the same history. "
                + "Neither has been changed. Move the one that you don't want out of the directory; actorkv inspect shows what each holds.");
        }

        Resume(summary);
        RetireRedisLog();
    }

    /// <summary>Left in place, it would win if the user went back to Redis, and serve old data.</summary>
    private void RetireRedisLog() => _log.LogInformation(
        "Imported {Directory} into {Log}. The directory is kept as {Aside}.",
        _environment.RedisLogDirectory,
        _environment.LogPath,
        _environment.Directory.MoveAside(_environment.RedisLogDirectory, "imported"));

    private LogSummary LoadLog()
    {
        string path = _environment.LogPath;
        LogSummary summary = _loader.LoadLog(path, [path]);
        CheckTruncationIsAllowed(path, summary);
        if (summary.RemovedFlushes > 0)
            _log.LogInformation("{Count} flush commands have been edited out of {Path}.", summary.RemovedFlushes, path);
        return summary;
    }

    private void CheckTruncationIsAllowed(string path, LogSummary summary)
    {
        if (summary.TornEnd is not null && !_settings.AofLoadTruncated)
        {
            throw new StartUpException(
                $"{path} is truncated at offset {summary.GoodLength}: {summary.TornEnd}. The file has not been changed. "
                + $"To load it up to there, set aof-load-truncated yes, or run: actorkv check --fix {StartUpException.ForShell(path)}");
        }
    }

    private void Resume(LogSummary summary)
    {
        _environment.OwnsLog = true;
        RemoveLeftovers();
        IFile file = _files.OpenWrite(_environment.LogPath);

        // Frames that a power cut took may still lie on the disk past the file's end. They continue the chain, so another
        // cut just after the file has grown over them would bring them back. Truncating clears them, even to the same length.
        file.Truncate(file.Length);

        // A process that was killed may have left the file, or its name, in the cache only.
        SyncOrDistrust(file.Sync);
        SyncOrDistrust(_environment.Directory.Sync);
        if (summary.TornEnd is not null)
        {
            long lost = file.Length - summary.GoodLength;
            _log.LogWarning(
                "{Path} is truncated at offset {Offset}: {Cause}. It is loaded up to there; the last {Count} bytes are moved to {Aside}.",
                _environment.LogPath,
                summary.GoodLength,
                summary.TornEnd,
                lost,
                _environment.Directory.MoveEndAside(file, _environment.LogPath, summary.GoodLength, "torn"));
        }

        if (_marker.IsSet)
        {
            _log.LogWarning("A sync of {Path} failed in the last run, so it is rewritten first.", _environment.LogPath);
            file.Dispose();
            BuildLog(summary.ImportedFrom);
            return;
        }

        ChainPosition chain = summary.Chain ?? StartChain(file);
        var frames = new FrameBuilder(chain, isSealed: summary.IsSealed || summary.Chain is null);
        var resume = new JournalActor.Resume(new LogFile(file, file.Length, frames));
        node.Sequencer.SendToJournal(resume, isJournaling: true);
        resume.Answer.Task.Wait(cancellation);
        rewrites.Tell(new RewriteSupervisor.Resumed(), ActorRefs.NoSender);
    }

    /// <summary>A log that Redis wrote has no frames yet.</summary>
    private ChainPosition StartChain(IFile file)
    {
        (ChainPosition chain, ByteBuffer frame) = (ChainPosition.New(), new ByteBuffer());
        FrameBuilder.WriteFrame(FrameKind.Start, chain, _environment.NowMilliseconds, [], frame);
        file.Write(file.Length, frame.Span);
        SyncOrDistrust(file.Sync);
        return chain;
    }

    /// <summary>The next start would be told that the same sync has succeeded.</summary>
    private void SyncOrDistrust(Action sync)
    {
        try
        {
            sync();
        }
        catch (IOException)
        {
            _marker.Set();
            throw;
        }
    }

    private void BuildLog(string? importedFrom)
    {
        var build = new RewriteSupervisor.Build(IsEmpty: !node.Shards.Databases().Any(), importedFrom);
        if (rewrites.Ask<RewriteSupervisor.Settled>(build, Timeout.InfiniteTimeSpan).Result.Error is { } cause)
            throw new StartUpException($"Can't create {_environment.LogPath}: {cause}");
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
