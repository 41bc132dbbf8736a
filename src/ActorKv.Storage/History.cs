using System.Collections.Concurrent;
using System.Globalization;
using ActorKv.Storage.Files;

namespace ActorKv.Storage;

internal sealed record HistoryFile(string Path, DateTimeOffset SupersededAt);

/// <summary>
/// Superseded AOFs and snapshots, under <c>history/</c>. Each name starts with the time when its file was replaced, or just after
/// the latest name's time if the clock has been set back, so that the names keep their order.
/// </summary>
internal sealed class History(DataDirectory directory, TimeProvider clock)
{
    private const string TimeFormat = "yyyyMMdd'T'HHmmss.fff'Z'";

    /// <summary>How long a machine may take, after it starts, to set its clock right.</summary>
    private static readonly TimeSpan ClockSettling = TimeSpan.FromMinutes(10);

    private readonly IFileSystem _files = directory.Files;
    private readonly long _started = clock.GetTimestamp();

    // Ages go by the clock that can't be set, or one step forwards would delete all the history. These count from the start.
    private readonly ConcurrentDictionary<string, TimeSpan> _keptAt = [];

    public string Path { get; } = directory["history"];

    /// <summary>A file's name, without the time that it got here.</summary>
    public static string OriginalName(string path) =>
        System.IO.Path.GetFileName(path) is var name && TimeIn(name) is null ? name : name.Split('-', 2)[1];

    /// <summary>Oldest first. Files that this class did not name are left out, and so are never pruned.</summary>
    public IReadOnlyList<HistoryFile> List()
    {
        List<HistoryFile> found = [];
        foreach (string name in _files.DirectoryExists(Path) ? _files.List(Path) : [])
        {
            if (TimeIn(name) is { } time)
                found.Add(new HistoryFile(System.IO.Path.Combine(Path, name), time));
        }

        return [.. found.OrderBy(file => file.SupersededAt)];
    }

    /// <summary>Gives a file that is about to be replaced a second name here, so keeping it copies nothing.</summary>
    public void Keep(string path)
    {
        if (!_files.FileExists(path))
            return;

        _files.CreateDirectory(Path);
        directory.Sync();
        DateTimeOffset time = clock.GetUtcNow();
        if (List() is [.., var latest] && time < latest.SupersededAt.AddMilliseconds(1))
            time = latest.SupersededAt.AddMilliseconds(1);
        _keptAt[NameFor(path, time)] = clock.GetElapsedTime(_started);
        _files.Link(path, NameFor(path, time));
        _files.SyncDirectory(Path);
    }

    /// <summary>Deletes the oldest files until the rest are young and small enough. A size of zero sets no limit.</summary>
    public IReadOnlyList<string> Prune(TimeSpan retention, long maxSize)
    {
        List<string> deleted = [];
        long size = 0;
        foreach (HistoryFile file in List().Reverse())
        {
            using (IFile opened = _files.OpenRead(file.Path))
                size += opened.Length;
            if (IsOlder(file, retention) || (maxSize > 0 && size > maxSize))
                deleted.Insert(0, file.Path);
        }

        foreach (string path in deleted)
        {
            _files.Delete(path);
            _keptAt.TryRemove(path, out _);
        }

        return deleted;
    }

    private static DateTimeOffset? TimeIn(string name) => name.Split('-', 2) is [var stamp, _]
        && DateTimeOffset.TryParseExact(
            stamp, TimeFormat, CultureInfo.InvariantCulture, DateTimeStyles.AssumeUniversal, out var time)
        ? time
        : null;

    /// <summary>
    /// A file from an earlier run has only its name to tell its age, which is read once the clock has had time to settle.
    /// </summary>
    private bool IsOlder(HistoryFile file, TimeSpan retention)
    {
        TimeSpan running = clock.GetElapsedTime(_started);
        if (!_keptAt.TryGetValue(file.Path, out TimeSpan keptAt))
        {
            if (running < retention && running < ClockSettling)
                return false;
            TimeSpan byName = running - (clock.GetUtcNow() - file.SupersededAt);
            keptAt = _keptAt.GetOrAdd(file.Path, byName < TimeSpan.Zero ? byName : TimeSpan.Zero);
        }

        return running - keptAt > retention;
    }

    private string NameFor(string path, DateTimeOffset time) =>
        System.IO.Path.Combine(
            Path, $"{time.ToString(TimeFormat, CultureInfo.InvariantCulture)}-{System.IO.Path.GetFileName(path)}");
}
