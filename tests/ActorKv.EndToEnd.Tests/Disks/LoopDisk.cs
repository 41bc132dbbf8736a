using System.ComponentModel;
using System.Diagnostics;
using System.Runtime.InteropServices;
using System.Text;
using Microsoft.Win32.SafeHandles;

namespace ActorKv.EndToEnd.Tests.Disks;

/// <summary>
/// A real ext4 file system in an image file, which can lose power, fill up and stall. Making one may skip the test.
/// </summary>
internal sealed class LoopDisk : IDisposable
{
    private const nuint ShutDown = 0x8004587D;
    private const nuint FreezeWrites = 0xC0045877;
    private const nuint ThawWrites = 0xC0045878;
    private const int WithoutFlushing = 2;
    private const int CloseOnExec = 0x80000;
    private const int NoSpace = 28;

    private readonly TempDirectory _home;
    private bool _isFrozen;

    public LoopDisk(int megabytes)
    {
        Skip.IfNot(OperatingSystem.IsLinux() && Environment.IsPrivilegedProcess, "Mounting a disk image needs root on Linux.");
        _home = new TempDirectory();
        try
        {
            Directory.CreateDirectory(Path);
            using (FileStream image = File.Create(Image))
                image.SetLength((long)megabytes << 20);
            string? failure = TryRun("mkfs.ext4", "-q", "-b", "4096", "-m", "0", Image) ?? TryMount();
            Skip.If(failure is not null, $"Loop mounts are not available: {failure}");
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public string Path => _home["disk"];

    private string Image => _home["image"];

    private bool IsMounted => File.ReadLines("/proc/self/mountinfo").Select(line => line.Split(' '))
        .LastOrDefault(fields => fields[4] == Path) is { } mount
        && File.ReadAllText($"/sys/dev/block/{mount[2]}/loop/backing_file").TrimEnd() == Image;

    public string this[string name] => System.IO.Path.Combine(Path, name);

    /// <summary>Loses all that is not synced. Returns the last timestamp at which the power was still on.</summary>
    public long CutPower() => Control(ShutDown, WithoutFlushing);

    /// <summary>Every process that uses the disk must have ended.</summary>
    public void Remount()
    {
        Unmount();
        Assert.Null(TryMount());
    }

    /// <summary>
    /// Leaves a file as a cut in the middle of a sync does: its last bytes are on the disk, but its length is older.
    /// </summary>
    public void ForgetLength(string name, long olderLength)
    {
        Unmount();
        Assert.Null(TryRun("debugfs", "-w", "-R", $"set_inode_field {name} size {olderLength}", Image));
        Assert.Null(TryMount());
    }

    /// <summary>Blocks every write until the result is disposed. A process that is blocked can't be killed before that.</summary>
    public IDisposable Freeze()
    {
        Control(FreezeWrites, 0);
        _isFrozen = true;
        return new Thawer(this);
    }

    /// <summary>Takes every free block.</summary>
    public void Fill()
    {
        RequireOwnMount();
        using var filler = new FileStream(this["filler"], FileMode.Append, FileAccess.Write, FileShare.None, bufferSize: 0);

        // A sync gives back what ext4 had reserved for delayed allocation, so it takes several passes.
        for (long before = -1; before < filler.Length; filler.Flush(flushToDisk: true))
        {
            before = filler.Length;
            AppendUntilFull(filler, new byte[1 << 20]);
            AppendUntilFull(filler, new byte[4096]);
        }
    }

    public void MakeRoom() => File.Delete(this["filler"]);

    public void Dispose()
    {
        Thaw();
        if (IsMounted)
            Unmount();
        _home.Dispose();
    }

    private static void AppendUntilFull(FileStream file, byte[] bytes)
    {
        try
        {
            while (true)
                file.Write(bytes);
        }
        catch (IOException error) when (error.HResult == NoSpace)
        {
        }
    }

    /// <summary>Gives the cause of a failure, or null.</summary>
    private static string? TryRun(string program, params string[] args)
    {
        try
        {
            using Process process = Process.Start(new ProcessStartInfo(program, args) { RedirectStandardError = true })!;
            string errors = process.StandardError.ReadToEnd();
            process.WaitForExit();
            return process.ExitCode == 0 ? null : errors;
        }
        catch (Win32Exception error)
        {
            return error.Message;
        }
    }

    [DllImport("libc", SetLastError = true)]
    private static extern int open(byte[] path, int flags);

    [DllImport("libc", SetLastError = true)]
    private static extern int ioctl(SafeFileHandle file, nuint request, ref int argument);

    private string? TryMount() => TryRun("mount", "-t", "ext4", "-o", "loop", Image, Path);

    private void Unmount()
    {
        RequireOwnMount();

        // A child that another test is starting holds this process's descriptors until its exec.
        Wait.Until(() => TryRun("umount", Path) is null);
    }

    private void Thaw()
    {
        if (_isFrozen)
            Control(ThawWrites, 0);
        _isFrozen = false;
    }

    /// <summary>On a bare directory these calls would hit the machine's own file system.</summary>
    private void RequireOwnMount() => Assert.True(IsMounted, $"{Path} is not the mount of {Image}.");

    private long Control(nuint request, int argument)
    {
        RequireOwnMount();
        using var root = new SafeFileHandle(open(Encoding.UTF8.GetBytes(Path + '\0'), CloseOnExec), ownsHandle: true);
        long calledAt = Stopwatch.GetTimestamp();
        return ioctl(root, request, ref argument) == 0 ? calledAt : throw new Win32Exception(Marshal.GetLastPInvokeError());
    }

    private sealed class Thawer(LoopDisk disk) : IDisposable
    {
        public void Dispose() => disk.Thaw();
    }
}
