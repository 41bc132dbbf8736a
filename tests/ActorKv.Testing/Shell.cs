using System.Diagnostics;

namespace ActorKv.Testing;

public static class Shell
{
    /// <summary>The output includes standard error.</summary>
    public static (int ExitCode, string Output) Run(string script, TimeSpan? limit = null)
    {
        using var process = Process.Start(
            new ProcessStartInfo("timeout", [$"{(limit ?? Wait.Limit).TotalSeconds}", "sh", "-c", $"exec 2>&1; {script}"])
            {
                RedirectStandardOutput = true,
            });
        string output = process.StandardOutput.ReadToEnd();
        process.WaitForExit();
        return (process.ExitCode, output.Trim());
    }
}
