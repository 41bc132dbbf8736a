using System.Diagnostics;
using System.Net.Sockets;

namespace ActorKv.Benchmarks;

/// <summary>A server process, with what the kernel says it costs. Its forked children count as its own.</summary>
internal sealed class RunningServer : IDisposable
{
    private const double ClockTicksPerSecond = 100;

    private readonly Process _process;

    /// <summary>Returns at the first PONG.</summary>
    public RunningServer(ProcessStartInfo start, int port)
    {
        (Port, start.RedirectStandardOutput) = (port, true);
        var clock = Stopwatch.StartNew();
        _process = Process.Start(start)!;
        _process.BeginOutputReadLine();
        Client = WaitForPong();
        StartSeconds = clock.Elapsed.TotalSeconds;
    }

    public int Port { get; }

    public RespConnection Client { get; }

    public double StartSeconds { get; }

    public double CpuSeconds => Family()
        .Sum(id => ReadProc(id, "stat").Split(") ").Last().Split(' ').Skip(11).Take(4).Sum(long.Parse)) / ClockTicksPerSecond;

    /// <summary>Proportional set size, which counts pages shared with a fork once.</summary>
    public double Megabytes => Family().Sum(id => ReadProc(id, "smaps_rollup").Split('\n')
        .Where(line => line.StartsWith("Pss:", StringComparison.Ordinal))
        .Sum(line => long.Parse(line[4..^2]))) / 1024.0;

    public void WaitForBackgroundWork(RespConnection? client = null)
    {
        while ((client ?? Client).Info("persistence") is var info
            && (info["rdb_bgsave_in_progress"], info["aof_rewrite_in_progress"]) != ("0", "0"))
            Thread.Sleep(20);
    }

    /// <summary>SIGKILL.</summary>
    public void Dispose()
    {
        Client.Dispose();
        _process.Kill(entireProcessTree: true);
        _process.WaitForExit();
    }

    private static string ReadProc(string id, string name)
    {
        try
        {
            return File.ReadAllText($"/proc/{id}/{name}");
        }
        catch (IOException)
        {
            return "";
        }
    }

    private string[] Family() =>
        [$"{_process.Id}", .. ReadProc($"{_process.Id}", $"task/{_process.Id}/children")
            .Split(' ', StringSplitOptions.RemoveEmptyEntries)];

    private RespConnection WaitForPong()
    {
        RespConnection? client = null;
        for (; !_process.HasExited; Thread.Sleep(5))
        {
            try
            {
                client ??= new RespConnection(Port);
                client.Socket.ReceiveTimeout = 0;
                if (client.Call("PING").Text == "PONG")
                    return client;
            }
            catch (SocketException)
            {
            }
        }

        throw new InvalidOperationException($"{_process.StartInfo.FileName} exited with code {_process.ExitCode}.");
    }
}
