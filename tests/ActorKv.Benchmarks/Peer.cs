using System.Diagnostics;

namespace ActorKv.Benchmarks;

/// <summary>A server under test. Each runs with its defaults, but for the AOF's policy and with timed snapshots off.</summary>
internal sealed record Peer(string Name, string Program)
{
    public static Peer Node { get; } = new("ActorKv", Path.Combine(Repository.Root, "artifacts", "bench", "node", "actorkv"));

    public static Peer Redis { get; } = new("Redis", "redis-server");

    public static Peer Garnet { get; } = new("Garnet", Path.Combine(Repository.Root, "artifacts", "tools", "garnet-server"));

    public static string[]? Chosen { get; set; }

    public static IEnumerable<Peer> Among(params Peer[] peers) => peers.Where(peer => Chosen?.Contains(peer.Name) ?? true);

    /// <param name="policy"><c>everysec</c>, <c>always</c>, or null for no AOF.</param>
    public RunningServer Start(TempDirectory directory, string? policy, params string[] more) =>
        StartOn(null, directory, policy, more);

    /// <summary>Like <see cref="Start"/>, held to the given cores.</summary>
    public RunningServer StartOn(string? cores, TempDirectory directory, string? policy, params string[] more)
    {
        int port = ServerProcess.FreePort();
        string[] args = [Program, "--port", $"{port}", "--bind", "127.0.0.1", .. Settings(directory.Path, policy), .. more];
        args = cores is null ? args : ["taskset", "-c", cores, .. args];
        return new RunningServer(new ProcessStartInfo(args[0], args[1..]) { WorkingDirectory = directory.Path }, port);
    }

    private string[] Settings(string directory, string? policy)
    {
        if (this != Garnet)
            return ["--dir", directory, "--save", "", "--appendonly", policy is null ? "no" : "yes", "--appendfsync", policy
                ?? "everysec"];

        string[] commit = policy == "always" ? ["--aof-commit-wait"] : ["--aof-commit-freq", "1000"];

        // With its usual 128 MB, Garnet stops answering once a second's writes fill its log buffer.
        return
        [
            "--checkpointdir", directory, "--device-type", "RandomAccess", "--recover", "--aof", "--aof-memory", "1g", .. commit,
        ];
    }
}
