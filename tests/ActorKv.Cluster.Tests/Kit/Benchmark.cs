using System.Diagnostics;

namespace ActorKv.Cluster.Tests.Kit;

/// <summary>
/// redis-benchmark, sending one command as fast as a node takes it. It ends at the first error reply or broken connection.
/// </summary>
internal sealed class Benchmark : IDisposable
{
    private readonly Process _process;
    private readonly Task<string> _errors;

    /// <param name="keys">How many values <c>__rand_int__</c> takes in the command.</param>
    public Benchmark(TestNode node, int keys, params string[] command)
    {
        string[] args =
            ["-h", node.Host, "-p", $"{node.Port}", "-c", "25", "-P", "16", "-r", $"{keys}", "-n", "1000000", "-l", "--csv"];
        _process = Process.Start(
            new ProcessStartInfo("redis-benchmark", [.. args, .. command])
            {
                RedirectStandardOutput = true,
                RedirectStandardError = true,
            });
        _process.BeginOutputReadLine();
        _errors = _process.StandardError.ReadToEndAsync();
    }

    public bool HasEnded => _process.HasExited;

    /// <summary>Waits for the end.</summary>
    public string Errors => _errors.Result;

    public void Dispose()
    {
        _process.Kill();
        _process.WaitForExit();
        _process.Dispose();
    }
}
