using System.Runtime.InteropServices;

namespace ActorKv.Server.Limits;

internal static partial class FileSizeLimit
{
    private const int FileTooLarge = 25;
    private const nint Ignore = 1;

    /// <summary>
    /// By default a write beyond <c>ulimit -f</c> ends the process with SIGXFSZ. After this it fails, as on a full disk.
    /// </summary>
    public static void FailWritesInsteadOfExiting() => _ = signal(FileTooLarge, Ignore);

    [LibraryImport("libc")]
    private static partial nint signal(int number, nint handler);
}
