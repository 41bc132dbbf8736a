using System.Diagnostics;

namespace ActorKv.Benchmarks;

/// <summary><paramref name="ClientBusy"/> is the share of one core that redis-benchmark itself used.</summary>
internal sealed record LoadFigures(double PerSecond, double P99Milliseconds, double CpuMicroseconds, double ClientBusy);

internal static class RedisBenchmark
{
    private const int TimedOut = 124;

    /// <summary>Later options override the usual ones.</summary>
    public static LoadFigures Run(RunningServer server, int requests, string options, int limitSeconds = 180)
    {
        double cpuBefore = server.CpuSeconds;
        string command =
            $"TIMEFORMAT=%P; time timeout {limitSeconds} redis-benchmark -h 127.0.0.1 -p {server.Port} --csv -n {requests} -c 50 "
            + $"-r 1000000 -d 64 {options}";
        using Process process = Process.Start(
            new ProcessStartInfo("bash", ["-c", command]) { RedirectStandardOutput = true, RedirectStandardError = true })!;
        Task<string> errors = process.StandardError.ReadToEndAsync();
        string[] fields = LastLine(process.StandardOutput.ReadToEnd()).Trim('"').Split("\",\"");
        process.WaitForExit();
        if (process.ExitCode == TimedOut)
            throw new TimeoutException($"redis-benchmark {options} did not finish in {limitSeconds} s.");
        if (process.ExitCode != 0 || errors.Result.Contains("Error from server", StringComparison.Ordinal))
            throw new InvalidOperationException($"redis-benchmark {options}: {errors.Result}");

        double cpu = (server.CpuSeconds - cpuBefore) * 1e6 / requests;
        return new LoadFigures(double.Parse(fields[1]), double.Parse(fields[6]), cpu, double.Parse(LastLine(errors.Result)));
    }

    private static string LastLine(string text) => text.TrimEnd().Split('\n')[^1];
}
