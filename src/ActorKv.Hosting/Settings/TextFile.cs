using System.Text;
using ActorKv.Storage.Files;

namespace ActorKv.Hosting.Settings;

/// <summary>Replaces a file of settings or users in one step, keeping its permissions and any link to it.</summary>
internal static class TextFile
{
    private const UnixFileMode OwnerOnly = UnixFileMode.UserRead | UnixFileMode.UserWrite;

    public static string Target(string path) =>
        new FileInfo(path).LinkTarget is null ? path : File.ResolveLinkTarget(path, returnFinalTarget: true)!.FullName;

    /// <summary>The lines are bytes held as Latin-1 text.</summary>
    public static void Replace(string path, IEnumerable<string> lines, IFileSystem files)
    {
        if (OperatingSystem.IsWindows())
            throw new IOException("File permissions can't be kept on Windows.");
        string target = Target(path);
        if (Paths.IsDevice(target))
            throw new IOException($"{path} is not a plain file.");

        // Hidden, so that no include pattern matches it, and private from the start, as it may hold a password.
        string directory = Path.GetDirectoryName(target)!;
        string temporary = Path.Combine(directory, $".{Path.GetRandomFileName()}.tmp");
        File.Open(
            temporary, new FileStreamOptions { Mode = FileMode.CreateNew, Access = FileAccess.Write, UnixCreateMode = OwnerOnly })
            .Dispose();
        try
        {
            using IFile file = files.OpenWrite(temporary);

            // A file system without permissions gives every file the same, and refuses to set them.
            if (File.Exists(target) && File.GetUnixFileMode(target) is var mode && File.GetUnixFileMode(temporary) != mode)
                File.SetUnixFileMode(temporary, mode);
            file.Write(0, Encoding.Latin1.GetBytes(string.Concat(lines.Select(line => line + "\n"))));
            file.Sync();
            files.Rename(temporary, target);
            files.SyncDirectory(directory);
        }
        finally
        {
            File.Delete(temporary);
        }
    }
}
