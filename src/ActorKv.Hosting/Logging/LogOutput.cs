using System.Runtime.InteropServices;

namespace ActorKv.Hosting.Logging;

/// <summary>A descriptor that stays open, so that writing to it needs no other, and no memory. Any thread may use it.</summary>
internal sealed unsafe partial class LogOutput
{
    private const int AppendOrCreate = 0x1 | 0x40 | 0x400;
    private const int CloseOnExec = 0x80000;
    private const int Interrupted = 4;
    private const int TryAgain = 11;
    private const short Writable = 4;

    // A pipe that is ready takes this much without blocking.
    private const int PipeBuffer = 4096;

    private readonly string? _path;
    private int _descriptor;

    /// <summary>It takes nothing until <see cref="Reopen"/> has succeeded.</summary>
    public LogOutput(string path)
    {
        _path = path;
        _descriptor = -1;
    }

    private LogOutput(int descriptor) => _descriptor = descriptor;

    public static LogOutput StandardOutput { get; } = new(1);

    public static LogOutput StandardError { get; } = new(2);

    /// <summary>Moves on to the file that has the name now. If that fails, it keeps the old one and gives the errno.</summary>
    public int Reopen()
    {
        if (_path is null)
            return 0;
        int opened = open(_path, AppendOrCreate | CloseOnExec, 0b110_110_110);
        if (opened < 0)
            return Marshal.GetLastPInvokeError();
        if (Interlocked.CompareExchange(ref _descriptor, opened, -1) >= 0)
        {
            _ = dup3(opened, _descriptor, CloseOnExec);
            _ = close(opened);
        }

        return 0;
    }

    /// <summary>Drops what it can't write, or what a pipe has no room for within the time given.</summary>
    public void Write(ReadOnlySpan<byte> bytes, int patienceMilliseconds)
    {
        var request = new PollRequest { Descriptor = _descriptor, Events = Writable };
        while (!bytes.IsEmpty && _descriptor >= 0 && poll(&request, 1, patienceMilliseconds) is not 0 and var ready)
        {
            nint count = ready < 0 ? ready : write(_descriptor, bytes, Math.Min(bytes.Length, PipeBuffer));
            if (count > 0)
                bytes = bytes[(int)count..];
            else if (count == 0 || Marshal.GetLastPInvokeError() is not (Interrupted or TryAgain))
                return;
        }
    }

    [LibraryImport("libc", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    private static partial int open(string path, int flags, int mode);

    [LibraryImport("libc")]
    private static partial int dup3(int source, int target, int flags);

    [LibraryImport("libc")]
    private static partial int close(int descriptor);

    [LibraryImport("libc", SetLastError = true)]
    private static partial int poll(PollRequest* requests, nuint count, int milliseconds);

    [LibraryImport("libc", SetLastError = true)]
    private static partial nint write(int descriptor, ReadOnlySpan<byte> bytes, nint count);

    [StructLayout(LayoutKind.Sequential)]
    private struct PollRequest
    {
        public int Descriptor;
        public short Events;
        public short Result;
    }
}
