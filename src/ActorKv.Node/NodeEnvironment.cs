using ActorKv.Storage;
using ActorKv.Storage.Files;
using Microsoft.Extensions.Logging;

namespace ActorKv.Node;

/// <summary>What the node takes from outside: settings, the disk, the clock and a log.</summary>
internal sealed class NodeEnvironment
{
    public const string CommandDispatcher = "actorkv.command-dispatcher";
    public const string DiskDispatcher = "actorkv.disk-dispatcher";

    private volatile NodeSettings _settings;

    public NodeEnvironment(NodeSettings settings, IFileSystem files, TimeProvider clock, ILogger log)
    {
        (_settings, Clock, Log) = (settings, clock, log);
        Directory = new DataDirectory(files, settings.Directory, clock);
        History = new History(Directory, clock);
    }

    public NodeSettings Settings
    {
        get => _settings;
        set => _settings = value;
    }

    public TimeProvider Clock { get; }

    public ILogger Log { get; }

    /// <summary>Null while telemetry is off.</summary>
    public NodeInstruments? Instruments { get; set; }

    public DataDirectory Directory { get; }

    public History History { get; }

    public IFileSystem Files => Directory.Files;

    public long NowMilliseconds => Clock.GetUtcNow().ToUnixTimeMilliseconds();

    public string SnapshotPath => Directory[Settings.DbFileName];

    public string LogPath => Directory[Settings.AppendFileName];

    public string RedisLogDirectory => Directory[Settings.AppendDirName];

    public string RedisManifestPath => Path.Combine(RedisLogDirectory, Settings.AppendFileName + ".manifest");

    /// <summary>This process loaded or wrote the log file, so a rewrite may replace it.</summary>
    public bool OwnsLog { get; set; }

    /// <summary>Call just before a file is replaced.</summary>
    public void KeepInHistory(string path)
    {
        if (Settings.HistoryRetention > TimeSpan.Zero)
            History.Keep(path);
    }
}
