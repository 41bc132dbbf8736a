using System.Security.Cryptography;
using ActorKv.Testing.Comparison;

namespace ActorKv.EndToEnd.Tests.Kit;

/// <summary>Gives a test a data directory, and ends the servers that it started.</summary>
public abstract class ServerTest : IDisposable
{
    protected const string Dump = "dump.rdb";
    protected const string Aof = "appendonly.aof";

    private readonly Stack<IDisposable> _owned = new();

    protected ServerTest() => Home = Own(new TempDirectory());

    protected static string[] Logging => ["--appendonly", "yes"];

    protected TempDirectory Home { get; }

    public void Dispose()
    {
        while (_owned.TryPop(out IDisposable owned))
            owned.Dispose();
        GC.SuppressFinalize(this);
    }

    /// <summary>Returns the error of a start-up that fails and changes no file.</summary>
    protected static string Refusal(TempDirectory directory, params string[] args)
    {
        List<string> before = Fingerprints(directory);
        using var process = ServerProcess.Launch(ServerProcess.ActorKvProgram, directory.Path, args);
        Assert.Equal(1, process.WaitForExit());
        Assert.Equal(before, Fingerprints(directory));
        return Assert.Single(process.Output.Split('\n'), line => line.StartsWith("actorkv: ", StringComparison.Ordinal));
    }

    /// <summary>Compares the server's data, and then kills it.</summary>
    protected static void AssertHolds(List<string> expected, Running server, string label = "after a restart")
    {
        Differential.CompareData(expected, server.Data(), label);
        server.Process.Kill();
    }

    protected T Own<T>(T resource)
        where T : IDisposable
    {
        _owned.Push(resource);
        return resource;
    }

    protected Running Start(params string[] args) => Start(Home, args);

    protected Running Start(TempDirectory directory, params string[] args) =>
        Own(new Running(ServerProcess.ActorKv(directory.Path, args)));

    protected Running StartRedis(TempDirectory directory, params string[] args) =>
        Own(new Running(ServerProcess.Redis(directory.Path, args)));

    protected Running StartRedis(params string[] args) => StartRedis(Own(new TempDirectory()), args);

    /// <summary>A new directory with a copy of one file of <see cref="Home"/>.</summary>
    protected TempDirectory CopyOf(string name, string newName = null)
    {
        TempDirectory copy = Own(new TempDirectory());
        File.Copy(Home[name], copy[newName ?? name]);
        return copy;
    }

    /// <summary>What Redis finds in one file of <see cref="Home"/>.</summary>
    protected List<string> DataIn(string name)
    {
        using Running redis = StartRedis(CopyOf(name), name == Aof ? Logging : []);
        return redis.Data();
    }

    private static List<string> Fingerprints(TempDirectory directory) =>
    [
        .. Directory.EnumerateFiles(directory.Path, "*", SearchOption.AllDirectories)
            .Where(path => Path.GetFileName(path) != "actorkv.lock")
            .Order(StringComparer.Ordinal)
            .Select(path => $"{path} {Convert.ToHexString(SHA256.HashData(File.ReadAllBytes(path)))}"),
    ];
}
