using System.Diagnostics;
using System.Diagnostics.CodeAnalysis;
using System.Reflection;
using System.Runtime.ExceptionServices;
using System.Runtime.InteropServices;
using System.Text;
using ActorKv.Hosting.Logging;
using ActorKv.Node.Recovery;

namespace ActorKv.Server;

/// <summary>
/// Ends the process with code 1, and says why on standard error and in the log. It needs no new descriptor or thread, and passes
/// the log's level and queue by.
/// </summary>
internal static partial class FatalExit
{
    private const int PatienceMilliseconds = 1000;
    private const uint DeadlineSeconds = 15;

    private static bool _isExiting;

    // Let go at the end, so that there is memory for the message.
    private static GCHandle _spare;

    /// <summary>Null until the log is open.</summary>
    public static LogWriter? Log { get; set; }

    public static void CatchUnhandledExceptions()
    {
        _spare = GCHandle.Alloc(GC.AllocateUninitializedArray<byte>(1 << 20));
        BindNativeCalls(typeof(FatalExit));
        BindNativeCalls(typeof(LogOutput));

        // The first needs no memory to be called. The second also covers the main thread.
        ExceptionHandling.SetUnhandledExceptionHandler(error =>
        {
            Fail(error);
            return true;
        });
        AppDomain.CurrentDomain.UnhandledException += (_, unhandled) => Fail((Exception)unhandled.ExceptionObject);
    }

    /// <summary>For a failure after which memory can't be trusted.</summary>
    [DoesNotReturn]
    public static void Fail(Exception error)
    {
        // A cluster node learns only from the others that it should not have started.
        if (error is StartUpException)
            Refuse(error.Message);
        Exit("The node failed, and exits without saving. A restart recovers from disk.", error);
    }

    /// <summary>For a node that can't start.</summary>
    [DoesNotReturn]
    public static void Refuse(string cause) => Exit(cause, null);

    /// <summary>The first call of a native function takes memory, to find the function.</summary>
    private static void BindNativeCalls(Type type)
    {
        foreach (MethodInfo method in type.GetMethods(BindingFlags.Static | BindingFlags.NonPublic))
            Marshal.Prelink(method);
    }

    [DoesNotReturn]
    private static void Exit(string cause, Exception? error)
    {
        // Any other thread that fails waits here for the end. A lock would need memory to wait.
        if (Interlocked.Exchange(ref _isExiting, true))
            Thread.Sleep(Timeout.Infinite);

        // Nothing may be thrown from here on, or those threads would wait for ever.
        try
        {
            _spare.Free();

            // If a stalled disk holds a write up, SIGALRM ends the process.
            _ = alarm(DeadlineSeconds);
            ExplainSomehow(cause, error);
            Log?.Flush();
        }
        finally
        {
            // Environment.Exit would run the runtime's exit handlers, which hang or abort when the heap is full.
            _exit(1);
        }

        throw new UnreachableException();
    }

    private static void ExplainSomehow(string cause, Exception? error)
    {
        try
        {
            Explain(cause, error);
        }
        catch (Exception second)
        {
            ReadOnlySpan<byte> line = (error as OutOfMemoryException ?? second) is OutOfMemoryException
                ? "actorkv: The node is out of memory, and exits without saving.\n"u8
                : "actorkv: The node failed with an error that can't be described, and exits without saving.\n"u8;
            LogOutput.StandardError.Write(line, PatienceMilliseconds);
            Log?.WriteLast(line, PatienceMilliseconds);
        }
    }

    private static void Explain(string cause, Exception? error)
    {
        string detail = error is null ? "" : Log is null ? $" {error}" : $" {error.GetType().Name}: {error.Message}";
        LogOutput.StandardError.Write(Encoding.UTF8.GetBytes($"actorkv: {cause}{detail}\n"), PatienceMilliseconds);

        // Standard output and standard error are usually read together, so the log repeats the line only if it can add to it.
        if (Log is { } log && (error is not null || log.IsInFile))
            log.WriteLast(log.Encode(Microsoft.Extensions.Logging.LogLevel.Critical, cause, error), PatienceMilliseconds);
    }

    [LibraryImport("libc")]
    private static partial uint alarm(uint seconds);

    [LibraryImport("libc")]
    private static partial void _exit(int code);
}
