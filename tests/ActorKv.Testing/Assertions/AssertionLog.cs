using System.Diagnostics;

namespace ActorKv.Testing.Assertions;

/// <summary>
/// Writes each failed <see cref="Debug.Assert(bool)"/> to a file, before the usual exception or exit. An actor's supervisor may
/// swallow the exception, and a test may take a server's exit for its own kill, but the file stays.
/// </summary>
public sealed class AssertionLog(string path) : TraceListener
{
    /// <summary>The environment variable that names the file.</summary>
    public const string Variable = "FAILED_ASSERTIONS";

    public static void Listen()
    {
        if (Environment.GetEnvironmentVariable(Variable) is { } path)
            Trace.Listeners.Insert(0, new AssertionLog(path));
    }

    public override void Fail(string? message, string? detailMessage)
    {
        // Shared, so that neither a reader nor another process that is failing makes this throw.
        using var file = new StreamWriter(new FileStream(path, FileMode.Append, FileAccess.Write, FileShare.ReadWrite));
        file.WriteLine($"An assertion failed in process {Environment.ProcessId}: {message} {detailMessage}");
        file.Flush();
        file.WriteLine(new StackTrace(fNeedFileInfo: true));
    }

    public override void Write(string? message)
    {
    }

    public override void WriteLine(string? message)
    {
    }
}
