using System.Diagnostics;
using System.Net;
using System.Net.Sockets;
using System.Text;

namespace ActorKv.Testing;

/// <summary>A real redis-server or actorkv process on a free loopback port.</summary>
public sealed class ServerProcess : IDisposable
{
    private const int LowestPort = 10_000;
    private const int Ports = 22_000;

    private static int _portsTried = Random.Shared.Next(Ports);

    private readonly Process _process;
    private readonly StringBuilder _output = new();
    private readonly Func<ServerProcess> _launch;

    private ServerProcess(string program, string directory, string[] args, int port)
    {
        (Port, _launch) = (port, () => new ServerProcess(program, directory, args, port));
        string[] loopback = args.Contains("--bind") ? [] : ["--bind", "127.0.0.1"];
        var start = new ProcessStartInfo(program, [.. args, "--port", $"{Port}", .. loopback, "--dir", directory])
        {
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        _process = Process.Start(start)!;
        _process.OutputDataReceived += Record;
        _process.ErrorDataReceived += Record;
        _process.BeginOutputReadLine();
        _process.BeginErrorReadLine();
    }

    /// <summary>TESTED_PROGRAM names another build, such as a published or an earlier one.</summary>
    public static string ActorKvProgram =>
        Environment.GetEnvironmentVariable("TESTED_PROGRAM") ?? Path.Combine(AppContext.BaseDirectory, "actorkv");

    public int Port { get; }

    public int Id => _process.Id;

    public bool HasExited => _process.HasExited;

    public string Output
    {
        get
        {
            lock (_output)
                return _output.ToString();
        }
    }

    /// <summary>Returns once the server has loaded its data. It saves only when told to.</summary>
    public static ServerProcess Redis(string directory, params string[] args) =>
        Launch("redis-server", directory, ["--save", "", .. args]).WaitUntilReady();

    /// <summary>Returns once the server has loaded its data.</summary>
    public static ServerProcess ActorKv(string directory, params string[] args) => Launch(ActorKvProgram, directory, args).WaitUntilReady();

    /// <summary>Returns at once.</summary>
    public static ServerProcess Launch(string program, string directory, params string[] args) => new(program, directory, args, FreePort());

    /// <summary>Returns at once.</summary>
    public static ServerProcess Launch(string program, string directory, int port, string[] args) => new(program, directory, args, port);

    /// <summary>
    /// Below the range that the kernel gives to outgoing connections, which could take the port first. No port is given twice,
    /// since one looks free until its server has started, and a test would then talk to another test's server.
    /// </summary>
    public static int FreePort()
    {
        while (true)
        {
            using var probe = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
            int port = LowestPort + (Interlocked.Increment(ref _portsTried) % Ports);
            try
            {
                probe.Bind(new IPEndPoint(IPAddress.Loopback, port));
                return port;
            }
            catch (SocketException)
            {
            }
        }
    }

    public RespConnection Connect() => new(Port);

    /// <summary>A new process with the same port, directory and arguments, once this one has ended.</summary>
    public ServerProcess StartAgain() => _launch().WaitUntilReady();

    public ServerProcess WaitUntilReady()
    {
        try
        {
            Wait.Until(() => HasExited ? throw new InvalidOperationException($"The server exited:\n{WaitForExit()}\n{Output}") : IsReady());
            return this;
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    /// <summary>The output comes through a pipe, and so may lag behind the server's replies.</summary>
    public void WaitForOutput(string text)
    {
        if (!SpinWait.SpinUntil(() => Output.Contains(text, StringComparison.Ordinal), Wait.Limit))
            throw new TimeoutException($"The server has not said \"{text}\":\n{Output}");
    }

    public void Signal(string name) => Process.Start("sh", ["-c", $"kill -{name} {Id}"]).WaitForExit();

    /// <summary>Returns the exit code.</summary>
    public int WaitForExit()
    {
        if (!_process.WaitForExit(Wait.Limit))
            throw new TimeoutException($"The server is still running:\n{Output}");
        _process.WaitForExit();
        return _process.ExitCode;
    }

    /// <summary>SIGKILL.</summary>
    public void Kill()
    {
        _process.Kill(entireProcessTree: _process.StartInfo.FileName != ActorKvProgram);
        _process.WaitForExit();
    }

    public void Dispose() => Kill();

    private bool IsReady()
    {
        try
        {
            using RespConnection connection = Connect();
            return !connection.Call("PING").Text!.StartsWith("LOADING", StringComparison.Ordinal);
        }
        catch (Exception error) when (error is SocketException or IOException)
        {
            return false;
        }
    }

    private void Record(object sender, DataReceivedEventArgs line)
    {
        lock (_output)
            _output.AppendLine(line.Data);
    }
}
