using System.Text;
using ActorKv.Resp;

namespace ActorKv.Hosting.Settings;

/// <summary>The rules for paths in the settings.</summary>
internal static class Paths
{
    public static string ExistingDirectory(string path, string from) =>
        path is "" ? throw new SettingsException("it can't be empty")
            : Directory.Exists(Path.Combine(from, path)) ? Path.TrimEndingDirectorySeparator(Path.GetFullPath(path, from))
            : throw new SettingsException($"there is no directory {Path.Combine(from, path)}, or this user may not enter it");

    /// <summary>An empty path means none, and stays empty.</summary>
    public static string Absolute(string path, string from) => path is "" ? "" : Path.GetFullPath(path, from);

    /// <summary>Such as /dev/null or a shell's pipe: it may be shared, and must never be replaced.</summary>
    public static bool IsDevice(string path) =>
        path.StartsWith("/proc/", StringComparison.Ordinal)
        || (path.StartsWith("/dev/", StringComparison.Ordinal) && !path.StartsWith("/dev/shm/", StringComparison.Ordinal));

    /// <summary>
    /// The files that a shell pattern matches, in order. A path without wildcards is returned even if it is missing.
    /// </summary>
    public static IReadOnlyList<string> Expand(string pattern, string from)
    {
        if (!HasWildcard(pattern))
            return [Path.GetFullPath(pattern, from)];

        IEnumerable<string> found = [Path.IsPathRooted(pattern) ? "/" : from];
        foreach (string part in pattern.Split('/', StringSplitOptions.RemoveEmptyEntries))
            found = [.. found.Where(Directory.Exists).SelectMany(parent => Children(parent, part))];
        return [.. found.Where(File.Exists).Select(path => Path.GetFullPath(path)).Order(StringComparer.Ordinal)];
    }

    private static bool HasWildcard(string text) => text.AsSpan().ContainsAny("*?[");

    private static IEnumerable<string> Children(string parent, string part)
    {
        if (!HasWildcard(part))
            return [Path.Combine(parent, part)];

        byte[] glob = Encoding.UTF8.GetBytes(part.Replace("[!", "[^", StringComparison.Ordinal));
        return Directory.EnumerateFileSystemEntries(parent).Where(path =>
            Path.GetFileName(path) is var name
            && (name[0] != '.' || part[0] == '.') && Glob.Matches(glob, Encoding.UTF8.GetBytes(name)));
    }
}
