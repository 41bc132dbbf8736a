using System.Text.RegularExpressions;
using ActorKv.Storage.Files;

namespace ActorKv.Storage;

/// <summary>The names in a data directory, and the ways in which one file safely takes another's place.</summary>
internal sealed partial class DataDirectory(IFileSystem files, string path, TimeProvider clock)
{
    public IFileSystem Files => files;

    public string Path => path;

    public string this[string name] => System.IO.Path.Combine(path, name);

    /// <summary>Names as Redis's, so that either server's leftovers are recognised.</summary>
    public string TemporarySnapshot => this[$"temp-{Environment.ProcessId}.rdb"];

    public string TemporaryAof => this[$"temp-rewriteaof-bg-{Environment.ProcessId}.aof"];

    public string TemporaryTail => this[$"temp-rewriteaof-{Environment.ProcessId}.aof"];

    public string TemporaryDownload => this[$"temp-from-primary-{Environment.ProcessId}.rdb"];

    public string TemporaryCopy => this[$"temp-own-data-{Environment.ProcessId}.rdb"];

    public IEnumerable<string> Leftovers => files.List(path).Where(name => TemporaryName().IsMatch(name));

    /// <summary>Files without their manifest count too, so that they are refused rather than passed over.</summary>
    public IEnumerable<string> RedisAofFiles(string directoryName, string aofName) =>
        from name in files.DirectoryExists(this[directoryName]) ? files.List(this[directoryName]) : []
        where name.StartsWith(aofName, StringComparison.Ordinal)
        select System.IO.Path.Combine(this[directoryName], name);

    /// <summary>Replaces a leftover of the same name.</summary>
    public IFile CreateTemporary(string temporaryPath)
    {
        files.Delete(temporaryPath);
        return files.Create(temporaryPath);
    }

    /// <summary>A failure leaves a leftover, which the next start removes.</summary>
    public void DeleteQuietly(string temporaryPath)
    {
        try
        {
            files.Delete(temporaryPath);
        }
        catch (IOException)
        {
        }
    }

    /// <summary>An open file goes by the name that it was made under, which for a rewritten AOF is a temporary one.</summary>
    public string NamingAof(string message, string aofPath) =>
        message.Replace(TemporaryAof, aofPath).Replace(TemporaryTail, aofPath);

    public void Sync() => files.SyncDirectory(path);

    /// <summary>A name beside a file that nothing has yet, such as <c>appendonly.aof.torn-20261220T010203Z</c>.</summary>
    public string SideName(string original, string label)
    {
        string stem = $"{original}.{label}-{clock.GetUtcNow():yyyyMMdd'T'HHmmss'Z'}";
        string name = stem;
        for (int attempt = 2; files.FileExists(name) || files.DirectoryExists(name); attempt++)
            name = $"{stem}-{attempt}";
        return name;
    }

    /// <summary>Renames a file or a directory out of the way, durably, and returns its new path.</summary>
    public string MoveAside(string original, string label)
    {
        string aside = SideName(original, label);
        files.Rename(original, aside);
        Sync();
        return aside;
    }

    /// <summary>Cuts a file short, once the bytes that go are safe in a side file. Returns that file's path.</summary>
    public string MoveEndAside(IFile file, string filePath, long keptLength, string label)
    {
        string aside = SideName(filePath, label);
        using IFile side = files.Create(aside);
        try
        {
            var end = new FileWindow(file, filePath);
            end.Seek(keptLength);
            new FileAppender(side).Append(end);
            side.Sync();
        }
        catch (IOException)
        {
            // Or each try on a full disk would leave another.
            DeleteQuietly(aside);
            throw;
        }

        Sync();
        file.Truncate(keptLength);
        file.Sync();
        return aside;
    }

    [GeneratedRegex(@"^temp-((from-primary-|own-data-)?\d+\.rdb|rewriteaof-(bg-)?\d+\.aof)$")]
    private static partial Regex TemporaryName();
}
