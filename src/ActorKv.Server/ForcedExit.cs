using System.Runtime.InteropServices;

namespace ActorKv.Server;

/// <summary>
/// Ends the process for <c>SHUTDOWN NOSAVE NOW FORCE</c>. The pid file and the log of messages may be on the stalled disk too.
/// </summary>
internal static partial class ForcedExit
{
    private const int BothWays = 2;

    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(1);

    /// <param name="isStuck">A thread is already known to be waiting for the disk.</param>
    /// <param name="sockets">The descriptors of the listeners and the clients.</param>
    public static async Task After(Task tidyingUp, bool isStuck, IEnumerable<int> sockets)
    {
        isStuck |= await Task.WhenAny(tidyingUp, Task.Delay(Patience)) != tidyingUp;

        // The kernel keeps a process's sockets open until its last thread has left the disk, and clients would wait for that.
        foreach (int socket in isStuck ? sockets : [])
            _ = shutdown(socket, BothWays);
        Exit(0);
    }

    [LibraryImport("libc")]
    private static partial int shutdown(int socket, int how);

    [LibraryImport("libc", EntryPoint = "_exit")]
    private static partial void Exit(int code);
}
