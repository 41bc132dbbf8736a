using System.Net.Sockets;

namespace ActorKv.EndToEnd.Tests.Replication;

/// <summary>A real Redis Sentinel over plain replicas.</summary>
public sealed class SentinelTests : ReplicationTest
{
    private const string Settings = "actorkv.conf";

    [Fact]
    public void Sentinel_promotes_a_replica_turns_the_old_primary_into_one_and_the_roles_outlast_restarts()
    {
        (TempDirectory second, TempDirectory third) = (NewDirectory(), NewDirectory());
        Running old = StartFromFile(Home, "");
        Running successor = StartFromFile(second, $"replicaof 127.0.0.1 {old.Process.Port}");
        Running other = StartFromFile(third, $"replicaof 127.0.0.1 {old.Process.Port}\nreplica-priority 0\nreplica-announced no");
        old.AddBallast(100);
        AwaitSync(old, successor);
        AwaitSync(old, other);
        Running sentinel = StartSentinel(old);
        Wait.Until(() => sentinel.Must("SENTINEL", "REPLICAS", "shop").Items is [var only]
            && only.Texts.Contains($"{successor.Process.Port}") && only.Texts.Contains("ok"));
        Assert.Contains("slaves=2", sentinel.Info("sentinel")["master0"], StringComparison.Ordinal);
        old.Must("SET", "last", 1);
        AwaitSync(old, successor);

        old.Process.Kill();
        Wait.Until(() => sentinel.Must("SENTINEL", "GET-MASTER-ADDR-BY-NAME", "shop").Texts[1] == $"{successor.Process.Port}");

        // Sentinel closes the clients of each node whose role it changes, so that they ask it again.
        Assert.ThrowsAny<IOException>(() => successor.Must("PING"));
        successor = Connect(successor.Process);
        Assert.Equal("1", successor.Must("GET", "last").Text);
        Churn(successor, turns: 100);

        string following = $"replicaof 127.0.0.1 {successor.Process.Port}";
        ServerProcess returned = Own(old.Process.StartAgain());
        Wait.Until(() => HasBeenGivenRole(returned) && HasBeenGivenRole(other.Process));
        Assert.Equal((true, true, false), (Says(Home, following), Says(third, following), Says(second, "replicaof 127")));
        AssertSame(successor, Connect(returned));
        AssertSame(successor, Connect(other.Process));

        returned.Kill();
        AssertSame(successor, Connect(Own(returned.StartAgain())));
        Assert.Empty(Directory.GetFiles(Home.Path, "*.before-sync-*"));
        Assert.Equal("0", Syncs(successor).Full);

        successor.Process.Kill();
        Running restarted = Connect(Own(successor.Process.StartAgain()));
        Assert.Equal("master", Field(restarted, "role"));
        restarted.Process.Kill();

        // The rewritten file must not stand in the way of going back to Redis.
        Running redis = Connect(ServerProcess.Launch("redis-server", second.Path, second[Settings]).WaitUntilReady());
        Assert.Equal("master", Field(redis, "role"));
    }

    /// <summary>Sentinel's last step is to close both kinds of client, which may hit this question too.</summary>
    private static bool HasBeenGivenRole(ServerProcess node)
    {
        try
        {
            using RespConnection client = node.Connect();
            return client.Info("commandstats").TryGetValue("cmdstat_client|kill", out string kills)
                && !kills.StartsWith("calls=1,", StringComparison.Ordinal);
        }
        catch (Exception error) when (error is IOException or SocketException)
        {
            return false;
        }
    }

    private static bool Says(TempDirectory node, string text) =>
        File.ReadAllText(node[Settings]).Contains(text, StringComparison.Ordinal);

    private Running Connect(ServerProcess process) => Own(new Running(process));

    private Running StartFromFile(TempDirectory directory, string lines)
    {
        File.WriteAllText(directory[Settings], $"appendonly yes\nrepl-backlog-size 64mb\n{lines}\n");
        return Start(directory, directory[Settings]);
    }

    private Running StartSentinel(Running primary)
    {
        TempDirectory directory = NewDirectory();
        File.WriteAllText(
            directory["sentinel.conf"],
            $"sentinel monitor shop 127.0.0.1 {primary.Process.Port} 1\nsentinel down-after-milliseconds shop 3000\n");
        return Connect(
            ServerProcess.Launch("redis-server", directory.Path, directory["sentinel.conf"], "--sentinel").WaitUntilReady());
    }
}
