using System.Diagnostics;

namespace ActorKv.EndToEnd.Tests.Tools;

/// <summary>What a person does at a shell.</summary>
internal static class Operator
{
    public static readonly string[] WithAof = ["--appendonly", "yes", "--save", ""];

    /// <summary>Runs a line with actorkv on the path, checks its exit code, and gives all that it printed.</summary>
    public static string Shell(string line, int expectedCode = 0, string typed = "")
    {
        var start = new ProcessStartInfo("sh", ["-c", $"exec 2>&1; {line}"])
        {
            RedirectStandardOutput = true,
            RedirectStandardInput = true,
        };
        start.Environment["PATH"] = $"{AppContext.BaseDirectory}:{start.Environment["PATH"]}";
        using var shell = Process.Start(start);
        shell.StandardInput.Write(typed);
        shell.StandardInput.Close();
        string output = shell.StandardOutput.ReadToEnd();
        shell.WaitForExit();
        Assert.True(shell.ExitCode == expectedCode, $"{line} gave {shell.ExitCode}:\n{output}");
        return output;
    }

    /// <summary>The data of a server, which is then ended.</summary>
    public static List<string> DataOf(ServerProcess server)
    {
        using (server)
        {
            using RespConnection client = server.Connect();
            return KeyspaceDump.Of(client);
        }
    }

    /// <summary>A time, in Unix seconds, after every earlier write and before every later one.</summary>
    public static string Moment(int resolutionMs = 1)
    {
        long now = DateTimeOffset.UtcNow.ToUnixTimeMilliseconds() / resolutionMs * resolutionMs;
        Wait.Until(() => DateTimeOffset.UtcNow.ToUnixTimeMilliseconds() >= now + resolutionMs);
        return $"{now / 1000m}";
    }

    public static void Rewrite(RespConnection client)
    {
        client.Must("BGREWRITEAOF");
        Wait.Until(
            () => client.Info("persistence") is var info && info["aof_rewrite_in_progress"] == "0"
                && info["aof_rewrite_scheduled"] == "0");
    }

    public static void Stop(ServerProcess server)
    {
        server.Signal("TERM");
        Assert.Equal(0, server.WaitForExit());
    }

    public static void Edit(string path, Func<string, string> change) =>
        File.WriteAllText(path, change(File.ReadAllText(path, System.Text.Encoding.Latin1)), System.Text.Encoding.Latin1);

    public static void Fill(RespConnection client)
    {
        client.Must("SET", "text", "precious", "EX", 100_000);
        client.Must("RPUSH", "list", "a", "b");
        client.Must("ZADD", "ranks", 1.5, "m");
        client.Must("SELECT", 3);
        client.Must("HSET", "hash", "f", "v");
        client.Must("SELECT", 0);
    }
}
