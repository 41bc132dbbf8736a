using ActorKv.Resp;
using ActorKv.Storage.Aof;
using ActorKv.Storage.Files;
using ActorKv.Storage.Rdb;

namespace ActorKv.Storage.Repair;

/// <summary>Told how far a pass over a file has come.</summary>
internal delegate void FileProgress(string path, long done, long total);

/// <summary>Receives the files of a source in order. Each file starts in database 0.</summary>
internal interface ISourceSink : IAofSink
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

    /// <summary>Later files of the same AOF follow it.</summary>
    public bool IsFollowed { get; init; }

    /// <summary>Set for a manifest that can't be read, which then stands in for its files.</summary>
    public DataFileException? Problem { get; init; }

    public FileWindow Window(FileProgress? progress, long? length = null) =>
        new(File, Path, length ?? Length) { Progress = offset => progress?.Invoke(Path, offset, length ?? Length) };
}

/// <summary>A snapshot, an AOF, or the files that a Redis manifest names.</summary>
internal sealed class DataSource(string path, IReadOnlyList<SourceFile> parts) : IDisposable
{
    public const string ManifestSuffix = ".manifest";

    public string Path => path;

    public IReadOnlyList<SourceFile> Parts => parts;

    /// <summary>The manifest that this source is, or is one file of.</summary>
    public string? ManifestPath { get; private init; }

    /// <summary>Tells the kind from the name, unless it is given. A directory stands for its manifest.</summary>
    public static DataSource Open(IFileSystem files, string path, bool? isSnapshot = null)
    {
        if (files.DirectoryExists(path))
        {
            return ManifestsIn(files, path) is [var only]
                ? OpenManifest(files, only)
                : throw new IOException($"{path} is a directory that does not hold exactly one manifest. Name a file in it.");
        }

        if (path.EndsWith(ManifestSuffix, StringComparison.Ordinal))
            return OpenManifest(files, path);
        return ManifestNaming(files, path) is var (manifestPath, manifest)
            ? new DataSource(path, [OpenPart(files, manifest, path)]) { ManifestPath = manifestPath }
            : OpenFile(files, path, isSnapshot ?? path.EndsWith(".rdb", StringComparison.Ordinal));
    }

    /// <summary>As <see cref="Open"/>, but one file of a manifest stands for them all, as it holds no state by itself.</summary>
    public static DataSource OpenWhole(IFileSystem files, string path, bool? isSnapshot)
    {
        DataSource source = Open(files, path, isSnapshot);
        if (source.ManifestPath is not { } manifest || manifest == source.Path)
            return source;
        source.Dispose();
        return OpenManifest(files, manifest);
    }

    public static DataSource OpenFile(IFileSystem files, string path, bool isSnapshot)
    {
        IFile file = files.OpenRead(path);
        return new DataSource(path, [new SourceFile(path, file, file.Length) { IsSnapshot = isSnapshot }]);
    }

    public static DataSource OpenManifest(IFileSystem files, string path)
    {
        List<SourceFile> opened = [];
        try
        {
            Manifest manifest = Manifest.Read(files, path);
            foreach (string part in manifest.Paths)
                opened.Add(OpenPart(files, manifest, part));
            return new DataSource(path, opened) { ManifestPath = path };
        }
        catch (DataFileException problem)
        {
            IFile file = files.OpenRead(path);
            return new DataSource(path, [new SourceFile(path, file, file.Length) { InManifest = true, Problem = problem }])
            {
                ManifestPath = path,
            };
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
        if (part.Problem is not null)
            throw part.Problem;

        FileWindow input = part.Window(progress);
        if (part.IsSnapshot)
        {
            RdbSummary snapshot = RdbReader.Read(input, sink);
            return new FileReading(part, input.Offset, snapshot, null);
        }

        AofSummary aof = AofReader.Read(input, sink);
        if (aof.TornEnd is null || !part.IsFollowed)
            return new FileReading(part, aof.GoodLength, aof.Preamble, aof);
        throw new DataFileException(
            FileProblem.Damaged, part.Path, aof.GoodLength, $"{aof.TornEnd}, and later files of the AOF follow")
        {
            GoodPart = aof with { TornEnd = null },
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
            .Where(name =>
                name.EndsWith(ManifestSuffix, StringComparison.Ordinal) && !name.StartsWith("temp-", StringComparison.Ordinal))
            .Select(name => System.IO.Path.Combine(directory, name)),
    ];

    private static (string Path, Manifest Manifest)? ManifestNaming(IFileSystem files, string path)
    {
        try
        {
            foreach (string other in ManifestsIn(files, System.IO.Path.GetDirectoryName(path)!))
            {
                if (path.StartsWith(other[..^ManifestSuffix.Length], StringComparison.Ordinal)
                    && Manifest.Read(files, other) is var manifest && manifest.Paths.Contains(path))
                {
                    return (other, manifest);
                }
            }

            return null;
        }
        catch (Exception error) when (error is DataFileException or IOException)
        {
            // The file can still be read by itself.
            return null;
        }
    }
}
