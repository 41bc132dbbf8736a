namespace ActorKv.Testing.Disk;

/// <summary>
/// The directories of a disk: the names that calls see, those that are durable, and the changes between the two.
/// </summary>
internal sealed class NameTree
{
    private readonly Inode _root = new() { IsDirectory = true };
    private readonly Dictionary<Place, Inode> _current = [];
    private readonly Dictionary<Place, Inode> _durable = [];
    private readonly List<Change> _recent = [];

    public Inode? Find(string path) => Normalize(path) == "/" ? _root
        : Find(ParentOf(path)) is null ? null
        : _current.GetValueOrDefault(PlaceOf(path));

    public Inode Get(string path) => Find(path) ?? throw Errno.NoSuchFile.At(path);

    public Inode Directory(string path) => Get(path) is { IsDirectory: true } found ? found : throw Errno.NotADirectory.At(path);

    public Inode File(string path) => Get(path) is { IsDirectory: false } found ? found : throw Errno.IsADirectory.At(path);

    public string[] List(Inode directory) =>
        [.. _current.Keys.Where(place => place.Directory == directory).Select(place => place.Name).Order(StringComparer.Ordinal)];

    public IEnumerable<(string Path, Inode Inode)> All() => Below(_root, "/");

    public Inode Add(long time, string path, Inode inode)
    {
        if (Find(path) is not null)
            throw Errno.AlreadyExists.At(path);
        Record(new Change(time, inode, From: null, PlaceOf(path)));
        return inode;
    }

    public void Delete(long time, string path)
    {
        if (Find(path) is not null)
            Record(new Change(time, File(path), PlaceOf(path), To: null));
    }

    public void Rename(long time, string source, string target)
    {
        (Inode moved, Inode? replaced) = (Get(source), Find(target));

        // Between two names of one file, Linux does nothing, and both names stay.
        if (moved == replaced)
            return;
        if (Normalize(target).StartsWith(Normalize(source) + "/", StringComparison.Ordinal))
            throw Errno.InvalidArgument.At(target);
        if (replaced is not null && replaced.IsDirectory != moved.IsDirectory)
            throw (replaced.IsDirectory ? Errno.IsADirectory : Errno.NotADirectory).At(target);
        if (replaced is not null && List(replaced).Length > 0)
            throw Errno.NotEmpty.At(target);
        Record(new Change(time, moved, PlaceOf(source), PlaceOf(target)));
    }

    /// <summary>Covers the changes made up to this time. A rename is atomic, so either of its directories will do.</summary>
    public void Sync(long time, Inode directory)
    {
        foreach (Change change in _recent)
            change.IsSynced |= change.Time <= time && (change.From?.Directory == directory || change.To?.Directory == directory);
        for (; _recent is [{ IsSynced: true } oldest, ..]; _recent.RemoveAt(0))
            oldest.ApplyTo(_durable);
    }

    /// <summary>Makes one name durable, and no other.</summary>
    public void SyncName(string path)
    {
        if (Normalize(path) != "/" && _recent.FindLast(change => change.To == PlaceOf(path)) is { } naming)
            naming.IsSynced = true;
    }

    public NameTree Copy()
    {
        var tree = new NameTree();
        Dictionary<Inode, Inode> copies = new() { [_root] = tree._root };
        Inode Twin(Inode old) => copies.TryGetValue(old, out Inode? known) ? known : copies[old] = old.Copy();
        Place? TwinPlace(Place? old) => old is { } place ? place with { Directory = Twin(place.Directory) } : null;

        foreach ((Place place, Inode inode) in _current)
            tree._current[TwinPlace(place)!.Value] = Twin(inode);
        foreach ((Place place, Inode inode) in _durable)
            tree._durable[TwinPlace(place)!.Value] = Twin(inode);
        foreach (Change change in _recent)
            tree._recent.Add(
                change with { Inode = Twin(change.Inode), From = TwinPlace(change.From), To = TwinPlace(change.To) });
        return tree;
    }

    public NameTree AfterPowerCut(Fate fate)
    {
        bool[] holds = [.. _recent.Select(change => change.IsSynced || fate.IsOccupied())];
        for (int i = holds.Length - 1; i > 0; i--)
        {
            // A rename that holds needs the name that it took away, or the file could end up under two.
            if (holds[i] && _recent[i] is { From: { } from, To: not null }
                && _recent.FindLastIndex(i - 1, earlier => earlier.To == from) is >= 0 and var naming)
            {
                holds[naming] = true;
            }
        }

        Dictionary<Place, Inode> names = new(_durable);
        foreach (Change change in _recent.Where((_, i) => holds[i]))
            change.ApplyTo(names);

        var tree = new NameTree();
        Dictionary<Inode, Inode> survivors = new() { [_root] = tree._root };
        Inode Survivor(Inode old) =>
            survivors.TryGetValue(old, out Inode? known) ? known : survivors[old] = old.AfterPowerCut(fate);
        foreach ((Place place, Inode inode) in names)
        {
            Place copy = place with { Directory = Survivor(place.Directory) };
            tree._current[copy] = tree._durable[copy] = Survivor(inode);
        }

        return tree;
    }

    public static string Normalize(string path) => Path.TrimEndingDirectorySeparator(Path.GetFullPath(path));

    public static string ParentOf(string path) => Path.GetDirectoryName(Normalize(path))!;

    private Place PlaceOf(string path) => new(Directory(ParentOf(path)), Path.GetFileName(Normalize(path)));

    private IEnumerable<(string Path, Inode Inode)> Below(Inode directory, string path) => List(directory).SelectMany(name =>
    {
        (string child, Inode inode) = (Path.Combine(path, name), _current[new Place(directory, name)]);
        return inode.IsDirectory ? Below(inode, child).Prepend((child, inode)) : [(child, inode)];
    });

    private void Record(Change change)
    {
        change.ApplyTo(_current);
        _recent.Add(change);
    }

    private readonly record struct Place(Inode Directory, string Name);

    private sealed record Change(long Time, Inode Inode, Place? From, Place? To)
    {
        public bool IsSynced { get; set; }

        public void ApplyTo(Dictionary<Place, Inode> names)
        {
            if (From is { } from && names.GetValueOrDefault(from) == Inode)
                names.Remove(from);
            if (To is { } to)
                names[to] = Inode;
        }
    }
}
