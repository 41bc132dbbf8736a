using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace ActorKv.Storage.Files;

/// <summary>
/// The real disk, through libc. .NET's own file classes can't sync or lock a directory, hide some errors of a sync,
/// and take advisory locks that would trouble other tools.
/// </summary>
internal sealed unsafe partial class PhysicalFileSystem : IFileSystem
{
    private const int ReadOnly = 0;
    private const int ReadWrite = 2;
    private const int CreateNew = 0x40 | 0x80;
    private const int CloseOnExec = 0x80000;
    private const int LockExclusiveNow = 2 | 4;
    private const int WorkingDirectory = -100;
    private const int EmptyPath = 0x1000;
    private const uint WantsInode = 0x100;
    private const uint WantsMount = 0x1000;

    private const int NoSuchFile = 2;
    private const int Interrupted = 4;
    private const int WouldBlock = 11;
    private const int AlreadyExists = 17;

    public static PhysicalFileSystem Instance { get; } = new();

    public IFile OpenRead(string path) => new PhysicalFile(Open(path, ReadOnly), path);

    public IFile OpenWrite(string path) => new PhysicalFile(Open(path, ReadWrite), path);

    public IFile Create(string path) => new PhysicalFile(Open(path, ReadWrite | CreateNew), path);

    // File.Exists also says no when it may not look, and a node must not take that for an empty directory.
    public bool FileExists(string path) => Exists(path) && !Directory.Exists(path);

    public bool DirectoryExists(string path) => Exists(path) && Directory.Exists(path);

    public FileIdentity? Identify(string path) => Identify(WorkingDirectory, path, flags: 0, path);

    public IReadOnlyList<string> List(string directory)
    {
        try
        {
            return [.. Directory.EnumerateFileSystemEntries(directory).Select(path => Path.GetFileName(path))];
        }
        catch (UnauthorizedAccessException error)
        {
            throw new IOException(error.Message, error);
        }
    }

    public void CreateDirectory(string path)
    {
        if (!Check(mkdir(path, 0b111_111_111), "create", path, AlreadyExists) && !Directory.Exists(path))
            throw new IOException($"Can't create {path}: a file has that name", AlreadyExists);
    }

    public void Rename(string source, string target) => Check(rename(source, target), $"rename {source} to", target);

    public void Link(string source, string target) => Check(link(source, target), $"link {source} as", target);

    public void Delete(string path) => Check(unlink(path), "delete", path, NoSuchFile);

    public void SyncDirectory(string path)
    {
        using SafeFileHandle directory = Open(path, ReadOnly);
        Check(fsync(directory), "sync", path);
    }

    public IDisposable? TryLockDirectory(string path)
    {
        SafeFileHandle directory = Open(path, ReadOnly);
        if (Check(flock(directory, LockExclusiveNow), "lock", path, WouldBlock))
            return directory;
        directory.Dispose();
        return null;
    }

    private static bool Exists(string path)
    {
        if (Check(access(path, 0), "look for", path, NoSuchFile))
            return true;
        if (new FileInfo(path).LinkTarget is not { } target)
            return false;
        throw new IOException(
            $"{path} is a link to {target}, which does not exist. Mount or restore what it leads to, or remove the link",
            NoSuchFile);
    }

    private static FileIdentity? Identify(int directory, string name, int flags, string path)
    {
        if (!Check(statx(directory, name, flags, WantsInode | WantsMount, out FileFacts facts), "look for", path, NoSuchFile))
            return null;

        // Before Linux 5.8 the device is all that tells mounts apart.
        return new FileIdentity(facts.Device, facts.Inode, (facts.Known & WantsMount) != 0 ? facts.Mount : facts.Device);
    }

    private static SafeFileHandle Open(string path, int flags)
    {
        int descriptor = open(path, flags | CloseOnExec, 0b110_110_110);
        Check(descriptor, "open", path);
        return new SafeFileHandle(descriptor, ownsHandle: true);
    }

    /// <summary>False for the one error that the caller expects.</summary>
    private static bool Check(long result, string action, string path, int expectedError = 0)
    {
        if (result >= 0)
            return true;
        int error = Marshal.GetLastPInvokeError();
        return error == expectedError
            ? false
            : throw new IOException($"Can't {action} {path}: {Marshal.GetPInvokeErrorMessage(error)}", error);
    }

    [LibraryImport("libc", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    private static partial int open(string path, int flags, int mode);

    [LibraryImport("libc", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    private static partial int access(string path, int mode);

    [LibraryImport("libc", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    private static partial int statx(int directory, string path, int flags, uint wanted, out FileFacts facts);

    [LibraryImport("libc", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    private static partial int mkdir(string path, int mode);

    [LibraryImport("libc", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    private static partial int rename(string source, string target);

    [LibraryImport("libc", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    private static partial int link(string source, string target);

    [LibraryImport("libc", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    private static partial int unlink(string path);

    [LibraryImport("libc", SetLastError = true)]
    private static partial int flock(SafeFileHandle file, int operation);

    [LibraryImport("libc", SetLastError = true)]
    private static partial int fsync(SafeFileHandle file);

    [LibraryImport("libc", SetLastError = true)]
    private static partial int fdatasync(SafeFileHandle file);

    [LibraryImport("libc", SetLastError = true)]
    private static partial int ftruncate(SafeFileHandle file, long length);

    [LibraryImport("libc", SetLastError = true)]
    private static partial nint pread(SafeFileHandle file, byte* buffer, nint count, long offset);

    [LibraryImport("libc", SetLastError = true)]
    private static partial nint pwrite(SafeFileHandle file, byte* buffer, nint count, long offset);

    /// <summary>Linux's <c>struct statx</c>, which unlike <c>struct stat</c> is the same on every processor.</summary>
    [StructLayout(LayoutKind.Explicit, Size = 256)]
    private readonly record struct FileFacts(
        [field: FieldOffset(0)] uint Known,
        [field: FieldOffset(32)] ulong Inode,
        [field: FieldOffset(136)] ulong Device,
        [field: FieldOffset(144)] ulong Mount);

    private sealed class PhysicalFile(SafeFileHandle handle, string path) : IFile
    {
        public long Length => RandomAccess.GetLength(handle);

        public FileIdentity Identity =>
            Identify((int)handle.DangerousGetHandle(), "", EmptyPath, path)
                ?? throw new IOException($"{path} is gone", NoSuchFile);

        public int Read(long offset, Span<byte> buffer)
        {
            int done = 0;
            fixed (byte* start = buffer)
            {
                for (nint count = -1; done < buffer.Length && count != 0;)
                {
                    count = pread(handle, start + done, buffer.Length - done, offset + done);
                    done += Check(count, "read", path, Interrupted) ? (int)count : 0;
                }
            }

            return done;
        }

        public void Write(long offset, ReadOnlySpan<byte> bytes)
        {
            fixed (byte* start = bytes)
            {
                for (int done = 0; done < bytes.Length;)
                {
                    nint count = pwrite(handle, start + done, bytes.Length - done, offset + done);
                    done += Check(count, "write", path, Interrupted) ? (int)count : 0;
                }
            }
        }

        public void Truncate(long length) => Check(ftruncate(handle, length), "truncate", path);

        public void Sync() => Check(fdatasync(handle), "sync", path);

        public void Dispose() => handle.Dispose();
    }
}
