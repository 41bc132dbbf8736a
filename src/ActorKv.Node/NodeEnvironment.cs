using ActorKv.Node.Files;
using ActorKv.Node.Monitoring;
using ActorKv.Storage;
using ActorKv.Storage.Files;
using ActorKv.Storage.Repair;
using Microsoft.Extensions.Logging;

namespace ActorKv.Node;

/// <summary>What the node takes from outside: settings, the disk, the clock and a log.</summary>
internal sealed class NodeEnvironment
{
    public const string CommandDispatcher = "actorkv.command-dispatcher";
    public const string DiskDispatcher = "actorkv.disk-dispatcher";

    private volatile NodeSettings _settings;

    public NodeEnvironment(NodeSettings settings, IFileSystem files, TimeProvider clock, ILogger log, Action<Exception> fail)
    {
        Fail = fail;
        _settings = settings;
        Clock = clock;
        Log = log;
        Directory = new DataDirectory(files, settings.Directory, clock);
        History = new History(Directory, clock);
        DirectoryLock = new DirectoryLock(this);
        OwnSnapshot = new OwnSnapshot(this);
        PositionFile = new PositionFile(this);
    }

    public NodeSettings Settings
    {
        get => _settings;
        set => _settings = value;
    }

    public TimeProvider Clock { get; }

    public ILogger Log { get; }

    /// <summary>Told of a failure after which memory can't be trusted. It should end the process.</summary>
    public Action<Exception> Fail { get; }

    /// <summary>Null while telemetry is off.</summary>
    public NodeInstruments? Instruments { get; set; }

    public DataDirectory Directory { get; }

    public History History { get; }

    public IFileSystem Files => Directory.Files;

    public long NowMilliseconds => Clock.GetUtcNow().ToUnixTimeMilliseconds();

    public string SnapshotPath => Directory[Settings.DbFileName];

    public string AofPath => Directory[Settings.AppendFileName];

    public string RedisAofDirectory => Directory[Settings.AppendDirName];

    public string RedisManifestPath => Path.Combine(RedisAofDirectory, Settings.AppendFileName + ".manifest");

    public DirectoryLock DirectoryLock { get; }

    /// <summary>
    /// The <see cref="FileStamp"/> of the AOF as this process left it, while no AOF is live. Memory holds all that such a file
    /// does, so a rewrite may replace it. Any other file of that name is the user's.
    /// </summary>
    public ulong? OwnAofStamp { get; set; }

    public OwnSnapshot OwnSnapshot { get; }

    public PositionFile PositionFile { get; }

    public WritesBeyondAof WritesBeyondAof { get; } = new();

    public IEnumerable<string> RedisAofFiles() => Directory.RedisAofFiles(Settings.AppendDirName, Settings.AppendFileName);

    public AofStamp StampAof() => AofStamp.Of(Files, AofPath, RedisAofFiles());

    /// <summary>Gives a temporary file its name, unless the file or the directory has been swapped since it was made.</summary>
    public void Install(IFile file, string temporaryPath, string path)
    {
        DirectoryLock.Confirm();
        if (!file.Identity.IsSameFile(Files.Identify(temporaryPath)))
            throw new IOException($"{temporaryPath} was deleted or replaced while it was being written");
        Files.Rename(temporaryPath, path);
    }

    /// <summary>Moves a file that is in the way, and whose data the node doesn't hold.</summary>
    public void KeepAside(string path) =>
        Log.LogWarning("{Path} was not loaded at start-up. It is kept as {Aside}.", path, Directory.MoveAside(path, "replaced"));

    /// <summary>Call just before a file is replaced.</summary>
    public void KeepInHistory(string path)
    {
        if (Settings.HistoryRetention > TimeSpan.Zero)
            History.Keep(path);
    }
}
