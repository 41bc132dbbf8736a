using ActorKv.Storage.Files;

namespace ActorKv.Storage.Repair;

/// <summary>
/// Opens what may stand in for one file: the other files of its data directory, or else the one that the user has chosen.
/// </summary>
internal sealed class RescueSearch : IDisposable
{
    private readonly RestoreSources? _sources;

    // A file under a name that the settings don't give may be a copy from anywhere, so times say nothing about its neighbours.
    private readonly bool _isStranger;

    public RescueSearch(IFileSystem files, TimeProvider clock, string path, DataNames names, string? chosen = null)
    {
        string subject;
        bool isSnapshot;
        using (DataSource source = DataSource.OpenWhole(files, path, names.IsSnapshot(path)))
            (subject, isSnapshot) = (source.Path, source.Parts is [{ IsSnapshot: true }]);

        (string home, string name) = (Path.GetDirectoryName(subject)!, Path.GetFileName(subject));
        if (name.EndsWith(DataSource.ManifestSuffix, StringComparison.Ordinal))
        {
            name = name[..^DataSource.ManifestSuffix.Length];
            home = Path.GetFileName(home) == names.RedisAofDirectory ? Path.GetDirectoryName(home)! : home;
        }

        _isStranger = name != (isSnapshot ? names.Snapshot : names.Aof);
        IsChosen = chosen is not null;
        if (chosen is not null)
            _sources = new RestoreSources(clock, DataSource.OpenWhole(files, chosen, names.IsSnapshot(chosen)));
        else if (!isSnapshot || !_isStranger)
            _sources = Neighbours(files, clock, home, isSnapshot ? names : names with { Aof = name });

        // Of two live AOFs, neither stands in for the other.
        if (!IsChosen && !isSnapshot)
            _sources?.DropAofs(aof => aof.IsLive && aof.Source.Path != subject);
        Subject = DataSource.OpenWhole(files, subject, isSnapshot);
    }

    /// <summary>The file, or its manifest if it is one of a manifest's files.</summary>
    public DataSource Subject { get; }

    public bool IsChosen { get; }

    /// <summary>Why other files can't serve.</summary>
    public List<string> OtherProblems { get; } = [];

    /// <summary>Null if nothing gives a state, or if the file is sound and nothing is known to hold more.</summary>
    /// <param name="known">A reading that has been made already.</param>
    /// <exception cref="RefusalException">The chosen file gives no state.</exception>
    public Rescue? Find(Func<ISourceSink> newSink, FileProgress? progress, (DataSource Source, Reading Reading)? known = null)
    {
        // One sound file of a manifest says nothing about the others.
        if (_sources is null || (!IsChosen && known is ({ } part, { Verdict: Verdict.Sound }) && part.Path != Subject.Path))
            return null;

        (DataSource source, Reading reading) =
            known is { } given && given.Source.Path == Subject.Path ? given : (Subject, Subject.Read(newSink(), progress));
        bool isSound = reading.Verdict == Verdict.Sound;
        if (!IsChosen && (reading.Verdict == Verdict.Unsupported || (isSound && reading.Last.IsSnapshot)))
            return null;

        bool needsSameAof = !IsChosen && (_isStranger || (isSound && source.Parts.Any(file => file.Length > 0)));
        var salvage = new Salvage(_sources, newSink, progress) { NeedsSameAof = needsSameAof };
        salvage.Remember(source, reading);
        Rescue? rescue = Rescue.Find(source, isSound, salvage, progress);
        OtherProblems.AddRange(_sources.Failures);
        OtherProblems.AddRange(
            salvage.Problems.Where(problem => problem != reading.Problem).Select(problem => $"{problem.Message}."));
        if (IsChosen && rescue is null)
            throw new RefusalException(string.Join(' ', ["The chosen source gives no state of the data.", .. OtherProblems]));
        return isSound && rescue is { IsCut: true } ? null : rescue;
    }

    public void Dispose()
    {
        Subject.Dispose();
        _sources?.Dispose();
    }

    /// <summary>A file can be checked even where its directory can't be listed.</summary>
    private RestoreSources? Neighbours(IFileSystem files, TimeProvider clock, string home, DataNames names)
    {
        try
        {
            return new RestoreSources(files, clock, home, names);
        }
        catch (IOException error)
        {
            OtherProblems.Add($"The directory's other files can't be read: {error.Message}.");
            return null;
        }
    }
}
