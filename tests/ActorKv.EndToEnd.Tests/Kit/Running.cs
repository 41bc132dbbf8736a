namespace ActorKv.EndToEnd.Tests.Kit;

/// <summary>A server that is ready, with one connection to it.</summary>
public sealed class Running(ServerProcess process) : IRespServer, IDisposable
{
    public ServerProcess Process => process;

    public RespConnection Connection { get; } = process.Connect();

    public IReadOnlyList<Reply> Pipeline(IEnumerable<string[]> commands) => Connection.Pipeline(commands);

    public string Persistence(string field) => this.Info("persistence")[field];

    public List<string> Data()
    {
        using RespConnection inspector = process.Connect();
        return KeyspaceDump.Of(inspector);
    }

    public void Set(string setting, object value) => this.Must("CONFIG", "SET", setting, value);

    public void WaitForJobs() => Wait.Until(() => this.Info("persistence") is var info
        && info["rdb_bgsave_in_progress"] == "0" && info["aof_rewrite_in_progress"] == "0"
        && info["aof_rewrite_scheduled"] == "0");

    /// <summary>Runs BGSAVE or BGREWRITEAOF to its successful end.</summary>
    public void Finish(string job)
    {
        this.Must(job);
        WaitForJobs();
        Assert.Equal(("ok", "ok"), (Persistence("rdb_last_bgsave_status"), Persistence("aof_last_bgrewrite_status")));
    }

    /// <summary>Enough data for a snapshot to take many slices.</summary>
    public void AddBallast(int keys)
    {
        foreach (int[] numbers in Enumerable.Range(0, keys).Chunk(1000))
            this.Must("MSET", numbers.Select(number => new[] { $"ballast:{number}", $"{number}".PadRight(100, '.') }));
    }

    public void ShutDown(params string[] options)
    {
        Connection.Send("SHUTDOWN", options);
        Assert.Equal(0, process.WaitForExit());
    }

    public void Dispose()
    {
        Connection.Dispose();
        process.Dispose();
    }
}
