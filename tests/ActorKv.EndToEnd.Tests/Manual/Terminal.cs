using System.Diagnostics;
using System.Net.Sockets;
using System.Text.RegularExpressions;

namespace ActorKv.EndToEnd.Tests.Manual;

/// <summary>
/// A reader's shell in a temporary directory. Wrappers on its path turn the manual's ports, 6379 and 6380, into free ones on
/// loopback, and turn "dotnet run" into the program that is already built. Nothing else about a command is changed.
/// </summary>
internal sealed class Terminal : IDisposable
{
    private const string OtherPortInManual = "6380";

    private readonly TempDirectory _home = new();
    private readonly TempDirectory _own = new();
    private readonly int _usualPort = ServerProcess.FreePort();
    private readonly int _otherPort = ServerProcess.FreePort();
    private readonly Dictionary<int, Process> _servers = [];
    private string _exports;

    /// <param name="programFolder">Where actorkv is, if the reader has yet to put it on the path.</param>
    public Terminal(string programFolder = null)
    {
        string program = programFolder is null ? _own["actorkv"] : _home[$"{programFolder}/actorkv"];
        string listener = $"--port {_usualPort} --bind 127.0.0.1";
        Wrap(program, $"""
            [[ $1 != --* ]] || set -- {listener} "$@"
            exec '{ServerProcess.ActorKvProgram}' "$@"
            """);
        Wrap(_own["dotnet"], $"""
            [[ $* == 'run -c Release --project '* && -f '{Repository.Root}'/$5/ActorKv.Server.csproj && $6 == -- ]] || exit 2
            shift 6
            exec '{program}' "$@"
            """);
        Wrap(_own["redis-server"], $"exec redis-server {listener} \"$@\"");

        // Replies look as they do on a terminal, and an error reply fails the command.
        Wrap(_own["redis-cli"], $"exec redis-cli -e --no-raw -p {_usualPort} \"$@\"");
        _exports = $"export PATH='{_own.Path}':$PATH";
    }

    public string this[string name] => _home[name];

    public void Dispose()
    {
        foreach (Process server in _servers.Values)
        {
            server.Kill();
            server.WaitForExit();
            server.Dispose();
        }

        _home.Dispose();
        _own.Dispose();
    }

    /// <summary>Checks the exit code, and any output that the page shows. There, "..." stands for any text.</summary>
    public void Run(ShownCommand command, int expectedCode = 0)
    {
        string output = Run(command.Line, expectedCode);
        if (command.Output is null)
            return;

        string pattern = string.Join(".*", command.Output.Split("...").Select(Regex.Escape));
        Assert.True(
            Regex.IsMatch(output, $"^{pattern}$", RegexOptions.Singleline),
            $"{command.Line}\nThe page shows:\n{command.Output}\nIt printed:\n{output}");
    }

    /// <summary>As a reader does, this waits for a server to be ready after its start, and to end after a shutdown.</summary>
    public string Run(string line, int expectedCode = 0)
    {
        int port = line.Split(' ').Contains(OtherPortInManual) ? _otherPort : _usualPort;
        if (Regex.IsMatch(line, "^(actorkv --|redis-server |dotnet run )"))
        {
            StartServer(line.TrimEnd('&'), port);
            return "";
        }

        File.WriteAllText(_own["command"], Script(line));
        (int code, string output) = Shell.Run($"bash '{_own["command"]}' </dev/null");
        Assert.True(code == expectedCode, $"{line} gave {code}:\n{output}");
        if (line.StartsWith("export ", StringComparison.Ordinal))
            _exports += $"\n{line}";
        if (Regex.IsMatch(line, "^redis-cli .*shutdown"))
            AwaitExit(port);
        return output.Replace("\r", "");
    }

    private static bool IsReady(int port)
    {
        try
        {
            using var client = new RespConnection(port);
            return client.Call("PING").Text == "PONG";
        }
        catch (Exception error) when (error is SocketException or IOException)
        {
            return false;
        }
    }

    private string Script(string line) => $"cd '{_home.Path}' || exit\n{_exports}\n{line}\n";

    private void StartServer(string line, int port)
    {
        Assert.False(_servers.ContainsKey(port), $"The port is still in use: {line}");
        string log = _own[$"{port}.log"];
        Process server = _servers[port] = Process.Start("bash", ["-c", Script($"exec {line} </dev/null >'{log}' 2>&1")]);
        Wait.Until(() => server.HasExited || IsReady(port));
        if (server.HasExited)
            Assert.Fail($"{line} gave {server.ExitCode}:\n{File.ReadAllText(log)}");
    }

    private void AwaitExit(int port)
    {
        Wait.Until(() => _servers[port].HasExited);
        _servers.Remove(port, out Process server);
        using (server)
            Assert.Equal(0, server.ExitCode);
    }

    private void Wrap(string path, string body)
    {
        Directory.CreateDirectory(Path.GetDirectoryName(path));
        File.WriteAllText(_own["wrapper"], $$"""
            #!/usr/bin/env bash
            PATH='{{Environment.GetEnvironmentVariable("PATH")}}'
            set -- "${@/#{{OtherPortInManual}}/{{_otherPort}}}"
            {{body}}

            """);

        // Not written from here: a child that another test forks meanwhile would hold it open, and it could not be run.
        Assert.Equal((0, ""), Shell.Run($"install '{_own["wrapper"]}' '{path}'"));
    }
}
