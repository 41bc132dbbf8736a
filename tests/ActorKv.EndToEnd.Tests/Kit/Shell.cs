using System.Diagnostics;

namespace ActorKv.EndToEnd.Tests.Kit;

internal static class Shell
{
    /// <summary>The output includes standard error.</summary>
    public static (int ExitCode, string Output) Run(string script)
    {
        using var process = Process.Start(new ProcessStartInfo("timeout", [$"{Wait.Limit.TotalSeconds}", "sh", "-c", $"exec 2>&1; {script}"])
        {
            RedirectStandardOutput = true,
        });
        string output = process.StandardOutput.ReadToEnd();
        process.WaitForExit();
        return (process.ExitCode, output.Trim());
    }
}
