using ActorKv.Resp;
using ActorKv.Storage.Aof;
using ActorKv.Storage.Files;
using ActorKv.Storage.Rdb;

namespace ActorKv.Storage.Repair;

/// <summary>Told how far a pass over a file has come.</summary>
internal delegate void FileProgress(string path, long done, long total);

/// <summary>Receives the files of a source in order. Each file starts in database 0.</summary>
internal interface ISourceSink : ILogSink
{
    void StartFile(SourceFile file);

    /// <summary>False for a command whose very name the node does not have.</summary>
    bool Knows(in Request request) => true;
}

/// <summary>An open file, as long as it was when opened. Neither a rename nor a delete takes it away.</summary>
internal sealed record SourceFile(string Path, IFile File, long Length)
{
    public bool IsSnapshot { get; init; }

    /// <summary>Redis's rewrite made it, so its commands are not history.</summary>
    public bool IsBase { get; init; }

    public bool InManifest { get; init; }

    /// <summary>Later files of the same log follow it.</summary>
    public bool IsFollowed { get; init; }

    public FileWindow Window(FileProgress? progress, long? length = null) =>
        new(File, Path, length ?? Length) { Progress = offset => progress?.Invoke(Path, offset, length ?? Length) };
}

/// <summary>A snapshot, a log, or the files that a Redis manifest names.</summary>
internal sealed class DataSource(string path, IReadOnlyList<SourceFile> parts) : IDisposable
{
    private const string ManifestSuffix = ".manifest";

    public string Path => path;

    public IReadOnlyList<SourceFile> Parts => parts;

    /// <summary>Tells the kind from the name. A directory stands for its manifest.</summary>
    public static DataSource Open(IFileSystem files, string path)
    {
        if (files.DirectoryExists(path))
        {
            return ManifestsIn(files, path) is [var only]
                ? OpenManifest(files, only)
                : throw new IOException($"{path} is a directory that does not hold exactly one manifest. Name a file in it.");
        }

        if (path.EndsWith(ManifestSuffix, StringComparison.Ordinal))
            return OpenManifest(files, path);
        return ManifestNaming(files, path) is { } manifest
            ? new DataSource(path, [OpenPart(files, manifest, path)])
            : OpenFile(files, path, isSnapshot: path.EndsWith(".rdb", StringComparison.Ordinal));
    }

    public static DataSource OpenFile(IFileSystem files, string path, bool isSnapshot)
    {
        IFile file = files.OpenRead(path);
        return new DataSource(path, [new SourceFile(path, file, file.Length) { IsSnapshot = isSnapshot }]);
    }

    public static DataSource OpenManifest(IFileSystem files, string path)
    {
        Manifest manifest = Manifest.Read(files, path);
        List<SourceFile> opened = [];
        try
        {
            foreach (string part in manifest.Paths)
                opened.Add(OpenPart(files, manifest, part));
            return new DataSource(path, opened);
        }
        catch (IOException)
        {
            opened.ForEach(part => part.File.Dispose());
            throw;
        }
    }

    /// <summary>Reads as start-up does, up to the first problem.</summary>
    public Reading Read(ISourceSink sink, FileProgress? progress = null)
    {
        List<FileReading> done = [];
        foreach (SourceFile part in parts)
        {
            try
            {
                sink.StartFile(part);
                done.Add(ReadPart(part, sink, progress));
            }
            catch (DataFileException problem)
            {
                return new Reading(done, part, problem);
            }
        }

        return new Reading(done, parts[^1], null);
    }

    /// <summary>A view that ends inside one of the files. It shares them, so it is not disposed.</summary>
    public DataSource UpTo(SourceFile last, long length) =>
        new(path, [.. parts.TakeWhile(part => part.File != last.File), last with { Length = length }]);

    public void Dispose()
    {
        foreach (SourceFile part in parts)
            part.File.Dispose();
    }

    private static FileReading ReadPart(SourceFile part, ISourceSink sink, FileProgress? progress)
    {
        FileWindow input = part.Window(progress);
        if (part.IsSnapshot)
        {
            RdbSummary snapshot = RdbReader.Read(input, sink);
            return new FileReading(part, input.Offset, snapshot, null);
        }

        LogSummary log = LogReader.Read(input, sink);
        if (log.TornEnd is null || !part.IsFollowed)
            return new FileReading(part, log.GoodLength, log.Preamble, log);
        throw new DataFileException(FileProblem.Damaged, part.Path, log.GoodLength, $"{log.TornEnd}, and later files of the log follow")
        {
            GoodLength = log.GoodLength,
        };
    }

    private static SourceFile OpenPart(IFileSystem files, Manifest manifest, string path)
    {
        IFile file = files.OpenRead(path);
        return new SourceFile(path, file, file.Length)
        {
            InManifest = true,
            IsBase = path.EndsWith(".base.aof", StringComparison.Ordinal) || path.EndsWith(".base.rdb", StringComparison.Ordinal),
            IsFollowed = path != manifest.Paths[^1],
        };
    }

    private static List<string> ManifestsIn(IFileSystem files, string directory) =>
    [
        .. files.List(directory)
            .Where(name => name.EndsWith(ManifestSuffix, StringComparison.Ordinal) && !name.StartsWith("temp-", StringComparison.Ordinal))
            .Select(name => System.IO.Path.Combine(directory, name)),
    ];

    private static Manifest? ManifestNaming(IFileSystem files, string path)
    {
        try
        {
            return ManifestsIn(files, System.IO.Path.GetDirectoryName(path)!)
                .Where(manifest => path.StartsWith(manifest[..^ManifestSuffix.Length], StringComparison.Ordinal))
                .Select(manifest => Manifest.Read(files, manifest))
                .FirstOrDefault(manifest => manifest.Paths.Contains(path));
        }
        catch (Exception error) when (error is DataFileException or IOException)
        {
            // The file can still be read by itself.
            return null;
        }
    }
}
