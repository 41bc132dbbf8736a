using ActorKv.Storage.Files;

namespace ActorKv.Testing.Disk;

/// <summary>
/// A Linux file system in memory that remembers what was synced, and can lose power, fill up, stall and fail. It starts
/// with only the root directory. A sync covers what was done before it was called, not what happens while it waits.
/// </summary>
internal sealed partial class SimulatedDisk : IFileSystem
{
    private readonly Lock _gate = new();
    private readonly Random _random;
    private readonly NameTree _names;
    private readonly HashSet<Inode> _lockedDirectories = [];
    private readonly HashSet<OpenFile> _openFiles = [];
    private readonly List<Predicate<DiskOperation>> _failingSyncs = [];
    private readonly List<Predicate<DiskOperation>> _failingWrites = [];
    private readonly List<Predicate<DiskOperation>> _ignoredSyncs = [];
    private long _operations;
    private long _time;
    private volatile bool _isOff;
    private bool _wasKilled;

    /// <summary>The seed decides how much of a failing write gets through.</summary>
    public SimulatedDisk(int seed = 0)
        : this(seed, new NameTree())
    {
    }

    private SimulatedDisk(int seed, NameTree names) => (_random, _names) = (new Random(seed), names);

    /// <summary>
    /// Runs before each change or sync, on the caller's thread and under no lock. It may cut the power, block or throw.
    /// </summary>
    public Action<DiskOperation>? Before { get; set; }

    /// <summary>Runs before each read of a file, likewise.</summary>
    public Action? BeforeRead { get; set; }

    /// <summary>
    /// The bytes that all files may hold, deleted ones that are still open too. A reboot keeps it, but no other fault.
    /// </summary>
    public long Capacity { get; set; } = long.MaxValue;

    public long UsedBytes => Locked(() =>
        _names.All().Select(entry => entry.Inode).Union(_openFiles.Select(file => file.Inode)).Sum(inode => (long)inode.Length));

    /// <summary>The number of the latest operation.</summary>
    public long OperationCount => Interlocked.Read(ref _operations);

    public int OpenFiles => Locked(() => _openFiles.Count);

    public bool IsOff => _isOff;

    /// <summary>
    /// Turns this disk off, and returns what a reboot finds (see <see cref="Fate"/>): seed 0 loses all that is unsynced,
    /// and seed 1 keeps it. Call it again for other outcomes of the same moment.
    /// </summary>
    public SimulatedDisk PowerCut(int seed)
    {
        lock (_gate)
        {
            if (_wasKilled)
                throw Off();
            _isOff = true;
            return new SimulatedDisk(seed, _names.AfterPowerCut(new Fate(seed))) { Capacity = Capacity };
        }
    }

    /// <summary>
    /// Turns this disk off, and returns what the next process finds: nothing is lost, and nothing is safer than it was.
    /// </summary>
    public SimulatedDisk Kill() => Locked(() =>
    {
        _isOff = _wasKilled = true;
        return new SimulatedDisk(_random.Next(), _names) { Capacity = Capacity, _time = _time };
    });

    /// <summary>What <see cref="Kill"/> would give now, with no limit on room, while this disk carries on.</summary>
    public SimulatedDisk Fork()
    {
        lock (_gate)
            return new SimulatedDisk(0, _names.Copy()) { _time = _time };
    }

    /// <summary>
    /// The next such sync of a file or a directory gives EIO. A file's dirty sectors then never reach the disk.
    /// </summary>
    public void FailNextSync(Predicate<DiskOperation> which) => Locked(() => _failingSyncs.Add(which));

    /// <summary>The next such write gives EIO, after some prefix of its bytes.</summary>
    public void FailNextWrite(Predicate<DiskOperation> which) => Locked(() => _failingWrites.Add(which));

    /// <summary>Every such sync of a file or a directory succeeds and does nothing.</summary>
    public void IgnoreSync(Predicate<DiskOperation> which) => Locked(() => _ignoredSyncs.Add(which));

    public IFile OpenRead(string path) => Locked(() => new OpenFile(this, _names.File(path), path, canWrite: false));

    public IFile OpenWrite(string path) => Locked(() => new OpenFile(this, _names.File(path), path, canWrite: true));

    public IFile Create(string path)
    {
        Announce(DiskOperationKind.Create, path);
        return Locked(() => new OpenFile(this, _names.Add(++_time, path, new Inode()), path, canWrite: true));
    }

    public bool FileExists(string path) => Locked(() => _names.Find(path) is { IsDirectory: false });

    public bool DirectoryExists(string path) => Locked(() => _names.Find(path) is { IsDirectory: true });

    public FileIdentity? Identify(string path) => Locked(() => _names.Find(path)?.Identity);

    public IReadOnlyList<string> List(string directory) => Locked(() => _names.List(_names.Directory(directory)));

    public void CreateDirectory(string path)
    {
        Announce(DiskOperationKind.CreateDirectory, path);
        Locked(() => AddDirectory(path));
    }

    public void Rename(string source, string target)
    {
        Announce(DiskOperationKind.Rename, source, target);
        Locked(() => _names.Rename(++_time, source, target));
    }

    public void Link(string source, string target)
    {
        Announce(DiskOperationKind.Link, source, target);
        Locked(
            () => _names.Add(
                ++_time, target, _names.Get(source) is { IsDirectory: false } file ? file : throw Errno.NotPermitted.At(source)));
    }

    public void Delete(string path)
    {
        Announce(DiskOperationKind.Delete, path);
        Locked(() => _names.Delete(++_time, path));
    }

    public void SyncDirectory(string path)
    {
        long calledAt = Locked(() => _time);
        DiskOperation operation = Announce(DiskOperationKind.SyncDirectory, path);
        Locked(() =>
        {
            Inode directory = _names.Directory(path);
            if (Strikes(_failingSyncs, operation))
                throw Errno.InputOutput.At(path);
            if (!IsIgnored(operation))
                _names.Sync(calledAt, directory);
        });
    }

    public IDisposable? TryLockDirectory(string path) =>
        Locked(
            () => _names.Directory(path) is var directory && _lockedDirectories.Add(directory)
                ? new DirectoryLock(this, directory)
                : null);

    /// <summary>
    /// Makes a directory and its parents, durably. Like <see cref="WriteAllBytes"/>, it meets no hook or fault.
    /// </summary>
    public void CreateDurableDirectory(string path) => Locked(() =>
    {
        if (NameTree.ParentOf(path) is { } parent)
            CreateDurableDirectory(parent);
        AddDirectory(path);
        _names.SyncName(path);
    });

    /// <summary>Makes or replaces a file's content, durably, with its name and directories. It meets no hook or fault.</summary>
    public void WriteAllBytes(string path, byte[] bytes) => Locked(() =>
    {
        CreateDurableDirectory(NameTree.ParentOf(path));
        Inode file = _names.Find(path) is null ? _names.Add(++_time, path, new Inode()) : _names.File(path);
        file.Truncate(++_time, 0);
        file.Write(_time, 0, bytes);
        file.Sync(_time);
        _names.SyncName(path);
    });

    public byte[] ReadAllBytes(string path) => Locked(() => _names.File(path).Bytes.ToArray());

    private static IOException Off() => new("The disk is off.", (int)Errno.InputOutput);

    private static bool Strikes(List<Predicate<DiskOperation>> faults, DiskOperation operation) =>
        faults.Find(fault => fault(operation)) is { } struck && faults.Remove(struck);

    private bool IsIgnored(DiskOperation sync) => _ignoredSyncs.Exists(ignores => ignores(sync));

    private void AddDirectory(string path)
    {
        if (_names.Find(path) is not { IsDirectory: true })
            _names.Add(++_time, path, new Inode { IsDirectory = true });
    }

    private DiskOperation Announce(DiskOperationKind kind, string path, string? target = null)
    {
        var operation = new DiskOperation(kind, path, Locked(() => Interlocked.Increment(ref _operations)), target);
        Before?.Invoke(operation);
        return operation;
    }

    private Lock.Scope Enter()
    {
        Lock.Scope scope = _gate.EnterScope();
        if (!_isOff)
            return scope;
        scope.Dispose();
        throw Off();
    }

    private T Locked<T>(Func<T> action)
    {
        using (Enter())
            return action();
    }

    private void Locked(Action action)
    {
        using (Enter())
            action();
    }

    private sealed class DirectoryLock(SimulatedDisk disk, Inode directory) : IDisposable
    {
        private bool _isReleased;

        public void Dispose()
        {
            lock (disk._gate)
                _isReleased = _isReleased || disk._lockedDirectories.Remove(directory);
        }
    }
}
