using System.Globalization;
using ActorKv.Storage.Files;

namespace ActorKv.Storage;

internal sealed record HistoryFile(string Path, DateTimeOffset SupersededAt);

/// <summary>Superseded logs and snapshots, under <c>history/</c>. Each name starts with the time when its file was replaced.</summary>
internal sealed class History(DataDirectory directory, TimeProvider clock)
{
    private const string TimeFormat = "yyyyMMdd'T'HHmmss.fff'Z'";

    private readonly IFileSystem _files = directory.Files;

    public string Path { get; } = directory["history"];

    /// <summary>Oldest first. Files that this class did not name are left out, and so are never pruned.</summary>
    public IReadOnlyList<HistoryFile> List()
    {
        List<HistoryFile> found = [];
        foreach (string name in _files.DirectoryExists(Path) ? _files.List(Path) : [])
        {
            if (name.Split('-', 2) is [var stamp, _]
                && DateTimeOffset.TryParseExact(stamp, TimeFormat, CultureInfo.InvariantCulture, DateTimeStyles.AssumeUniversal, out DateTimeOffset time))
            {
                found.Add(new HistoryFile(System.IO.Path.Combine(Path, name), time));
            }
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
        while (_files.FileExists(NameFor(path, time)))
            time = time.AddMilliseconds(1);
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
            if (clock.GetUtcNow() - file.SupersededAt > retention || (maxSize > 0 && size > maxSize))
                deleted.Insert(0, file.Path);
        }

        deleted.ForEach(_files.Delete);
        return deleted;
    }

    private string NameFor(string path, DateTimeOffset time) =>
        System.IO.Path.Combine(Path, $"{time.ToString(TimeFormat, CultureInfo.InvariantCulture)}-{System.IO.Path.GetFileName(path)}");
}
