namespace ActorKv.Benchmarks;

/// <summary>Each server with a replica of its own kind, on the same machine.</summary>
internal static class ReplicationSuite
{
    private const int Keys = 5_000_000;
    private const int Writes = 2_000_000;

    private static readonly string[] Settings = ["--repl-diskless-sync-delay", "0"];

    public static void Run(Results results)
    {
        foreach (Peer peer in Peer.Among(Peer.Node, Peer.Redis))
        {
            FullSync(results, peer);
            CostOfAReplica(results, peer);
        }
    }

    private static void FullSync(Results results, Peer peer)
    {
        using TempDirectory first = new(), second = new();
        using RunningServer primary = peer.Start(first, null, Settings), replica = peer.Start(second, null);
        Pipe.Send(primary, DataSets.Strings(Keys));
        results.Add("Full sync of 5 million keys", Unit.Seconds, peer, Watcher.Seconds(() => Follow(replica, primary)));
        DataSets.Check(replica, Keys, DataSets.Strings(Keys));
    }

    private static void CostOfAReplica(Results results, Peer peer)
    {
        using TempDirectory first = new(), second = new();
        using RunningServer primary = peer.Start(first, "everysec", [.. Settings, "--auto-aof-rewrite-percentage", "0"]);
        using RunningServer replica = peer.Start(second, null);
        double Cost() => RedisBenchmark.Run(primary, Writes, "-t set -P 16 -c 50 -r 100000").CpuMicroseconds;

        // The first run makes the keys.
        Cost();
        results.Add("Primary's CPU per SET, no replica", Unit.Microseconds, peer, Cost());
        Follow(replica, primary);
        results.Add("Primary's CPU per SET, one replica", Unit.Microseconds, peer, Cost());
        if (primary.Client.Must("WAIT", 1, 30_000).Integer != 1 || primary.Client.Info("stats")["sync_full"] != "1")
            throw new InvalidOperationException($"{peer.Name}'s replica did not keep up.");
    }

    private static void Follow(RunningServer replica, RunningServer primary)
    {
        replica.Client.Must("REPLICAOF", "127.0.0.1", primary.Port);
        Wait.Until(() => replica.Client.Info("replication")["master_link_status"] == "up");
    }
}
