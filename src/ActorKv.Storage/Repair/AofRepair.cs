using System.Text;
using ActorKv.Storage.Aof;
using ActorKv.Storage.Files;

namespace ActorKv.Storage.Repair;

/// <summary>
/// Replaces an AOF, a snapshot or a manifest with a repaired copy. The original is never written to, since a file in
/// <c>history/</c> may be another name for it. After a power cut the file's name gives the original, or the whole copy with the
/// original beside it.
/// </summary>
internal sealed class AofRepair : IDisposable
{
    private readonly DataDirectory _directory;
    private readonly FileProgress? _progress;
    private readonly List<IDisposable> _locks = [];

    /// <summary>Keeps nodes away from an AOF's directory until it is disposed.</summary>
    /// <exception cref="IOException">A node holds the directory.</exception>
    public AofRepair(IFileSystem files, TimeProvider clock, SourceFile aof, FileProgress? progress = null)
    {
        string home = Path.GetDirectoryName(aof.Path)!;
        _directory = new DataDirectory(files, home, clock);
        _progress = progress;
        bool isNested = aof.InManifest || Path.GetFileName(home) == "history";
        foreach (string directory in isNested && Path.GetDirectoryName(home) is { } parent ? [home, parent] : new[] { home })
        {
            if (files.TryLockDirectory(directory) is not { } held)
            {
                Dispose();
                throw new IOException($"The directory {directory} is locked: a node is using it. Stop the node first.");
            }

            _locks.Add(held);
        }
    }

    /// <summary>Returns the path that the original now has.</summary>
    public string Cut(SourceFile aof, long length) => Replace(aof, output => output.Append(aof.Window(_progress, length)));

    /// <summary>
    /// Returns the path that the original now has. <paramref name="rules"/> sees each command, and may refuse it.
    /// </summary>
    /// <exception cref="DataFileException">Something in the AOF is not a command.</exception>
    public string Reseal(SourceFile aof, ISourceSink rules) => Replace(aof, output =>
    {
        rules.StartFile(aof);
        new Resealer(aof.Window(_progress), output, rules).Run();
    });

    /// <summary>
    /// Puts a state in the place of an AOF, or a snapshot in that of a snapshot. Returns the original's new path.
    /// </summary>
    public string Replace(SourceFile file, DataSource state) => Replace(file, output => AofCopy.Append(state, output, _progress));

    /// <summary>
    /// Makes a state the base of a Redis AOF. It gets new files, so that one rename of the manifest makes the change and the
    /// original manifest still names the original files. Returns that manifest's new path.
    /// </summary>
    public string ReplaceManifest(string path, DataSource state)
    {
        // Redis empties a file whose number it comes to, so the numbers must be past all that are there.
        string stem = Path.GetFileName(path)[..^DataSource.ManifestSuffix.Length];
        long number = 1 + _directory.Files.List(_directory.Path)
            .Where(name => name.StartsWith($"{stem}.", StringComparison.Ordinal))
            .Max(name => int.TryParse(name[(stem.Length + 1)..].Split('.')[0], out int used) ? (long)used : 0);
        string first = $"{stem}.{number}.base.{(state.Parts is [{ IsSnapshot: true }] ? "rdb" : "aof")}";
        string increment = $"{stem}.{number}.incr.aof";
        Stage(
            output => AofCopy.Append(state, output, _progress),
            () => _directory.Files.Rename(_directory.TemporaryAof, _directory[first]));
        using (IFile empty = _directory.Files.Create(_directory[increment]))
            empty.Sync();

        string text = Manifest.Line(first, number, 'b') + Manifest.Line(increment, number, 'i');
        using IFile manifest = _directory.Files.OpenRead(path);
        var old = new SourceFile(path, manifest, manifest.Length);
        return Replace(old, output => output.Append(Encoding.UTF8.GetBytes(text)), isData: false);
    }

    /// <summary>Rebuilds a snapshot from a state that has commands. Returns the original's new path.</summary>
    /// <param name="save">Loads the AOF at the first path, and saves its data at the second.</param>
    public string Rebuild(SourceFile snapshot, DataSource state, Action<string, string> save)
    {
        // Names that a start-up clears away, and that the node which makes the snapshot has no other use for.
        (string aof, string saved) = (_directory.TemporaryTail, _directory.TemporaryDownload);
        try
        {
            using (IFile file = _directory.CreateTemporary(aof))
                AofCopy.Append(state, new FileAppender(file), _progress);
            _directory.Files.Delete(saved);
            save(aof, saved);
            _directory.DeleteQuietly(aof);
            using var made = DataSource.OpenFile(_directory.Files, saved, isSnapshot: true);
            return Replace(snapshot, made);
        }
        finally
        {
            _directory.DeleteQuietly(aof);
            _directory.DeleteQuietly(saved);
        }
    }

    public void Dispose() => _locks.ForEach(held => held.Dispose());

    private string Replace(SourceFile old, Action<FileAppender> write, bool isData = true)
    {
        string original = _directory.SideName(old.Path, "original");
        Stage(write, isData: isData, install: () =>
        {
            old.File.Sync();
            _directory.Files.Link(old.Path, original);
            _directory.Sync();
            _directory.Files.Rename(_directory.TemporaryAof, old.Path);
            _directory.Sync();
        });
        return original;
    }

    /// <summary>Writes the temporary file, which is installed only once it is synced and, if it holds data, reads back.</summary>
    private void Stage(Action<FileAppender> write, Action install, bool isData = true)
    {
        string temporary = _directory.TemporaryAof;
        try
        {
            using (IFile file = _directory.CreateTemporary(temporary))
            {
                var output = new FileAppender(file);
                write(output);
                file.Sync();
                if (isData && Verify(new SourceFile(temporary, file, file.Length)) is { Place: not null } aof)
                    Disown(aof, output);
            }

            install();
        }
        catch
        {
            _directory.DeleteQuietly(temporary);
            throw;
        }
    }

    /// <summary>A repair is the operator's choice of data. A last mark keeps it from passing for a replica's copy.</summary>
    private static void Disown(AofSummary aof, FileAppender output)
    {
        var frames = new FrameBuilder(aof.Chain!.Value);
        frames.Mark(aof.LastFrame!.Value.Time);

        // A cut may have left the note of a frame that looked just like this mark.
        output.Append([.. PlaceNote.Blank, .. frames.Output.Span]);
        output.Sync();
    }

    private AofSummary? Verify(SourceFile copy)
    {
        Reading reading = new DataSource(copy.Path, [copy]).Read(new IgnoringSink(), _progress);
        if (reading.Verdict != Verdict.Sound)
            throw new RefusalException($"The repaired file would not load: {reading.Cause}. Nothing has been changed.");
        return reading.Files[0].Aof;
    }
}
