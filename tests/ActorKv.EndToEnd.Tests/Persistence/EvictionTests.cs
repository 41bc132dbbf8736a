namespace ActorKv.EndToEnd.Tests.Persistence;

public sealed class EvictionTests : ServerTest
{
    [Fact]
    public void Evicted_keys_stay_gone_after_a_kill()
    {
        Running server = Start([.. Logging, "--maxmemory", "1200kb", "--maxmemory-policy", "allkeys-lru"]);
        server.AddBallast(4000);
        server.Must("BGREWRITEAOF");
        server.AddBallast(6000);
        server.WaitForJobs();

        List<string> kept = server.Data();
        Assert.InRange(long.Parse(server.Info()["evicted_keys"]), 4000, 10_000);
        server.Process.Kill();
        AssertHolds(kept, Start(Logging));
    }
}
