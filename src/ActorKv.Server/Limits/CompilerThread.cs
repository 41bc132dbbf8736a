using System.Diagnostics;
using System.Runtime.InteropServices;

namespace ActorKv.Server.Limits;

/// <summary>
/// The runtime's background compiler ends its thread after four idle seconds, and the first call of any method starts another.
/// At the limit on threads or descriptors that call throws, wherever it is. Only an environment variable keeps the thread, and
/// the runtime reads it before any of this code runs. So a process without it sets it and starts over, with the same id.
/// </summary>
internal static unsafe partial class CompilerThread
{
    private const string IdleTimeout = "DOTNET_TC_BackgroundWorkerTimeoutMs";
    private const string Never = "FFFFFFFF";

    /// <summary>Call it before anything is read or written. If the program can't be run again, this process carries on.</summary>
    public static void Keep()
    {
        if (Environment.GetEnvironmentVariable(IdleTimeout) is not null || Debugger.IsAttached)
            return;

        // The bytes as they were given, which need not be UTF-8, and with the host's own arguments.
        byte[] line = File.ReadAllBytes("/proc/self/cmdline");
        nint[] arguments = new nint[line.Length + 1];
        fixed (byte* start = line)
        {
            for (int at = 0, count = 0; at < line.Length; at++)
            {
                if (at == 0 || line[at - 1] == 0)
                    arguments[count++] = (nint)(start + at);
            }

            RemoveDiagnosticSocket();
            if (setenv(IdleTimeout, Never, 1) == 0)
                _ = execv(Environment.ProcessPath!, arguments);
        }
    }

    /// <summary>The next runtime wants the same name, and without it dotnet-counters and dotnet-dump could not attach.</summary>
    private static void RemoveDiagnosticSocket()
    {
        string status = File.ReadAllText("/proc/self/stat");
        string startTime = status[status.LastIndexOf(')')..].Split(' ')[20];
        _ = unlink(Path.Combine(Path.GetTempPath(), $"dotnet-diagnostic-{Environment.ProcessId}-{startTime}-socket"));
    }

    [LibraryImport("libc", StringMarshalling = StringMarshalling.Utf8)]
    private static partial int unlink(string path);

    [LibraryImport("libc", StringMarshalling = StringMarshalling.Utf8)]
    private static partial int setenv(string name, string value, int overwrite);

    [LibraryImport("libc", StringMarshalling = StringMarshalling.Utf8)]
    private static partial int execv(string path, nint[] arguments);
}
