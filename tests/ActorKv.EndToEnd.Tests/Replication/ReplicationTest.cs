using System.Net;
using System.Net.Sockets;
using System.Text.RegularExpressions;
using ActorKv.Testing.Comparison;

namespace ActorKv.EndToEnd.Tests.Replication;

public abstract partial class ReplicationTest : ServerTest
{
    private int _seed;

    protected static string Field(Running server, string name) => server.Info("replication").GetValueOrDefault(name);

    /// <summary>How many full and partial syncs a primary has served.</summary>
    protected static (string Full, string Partial) Syncs(Running primary) =>
        (primary.Info("stats")["sync_full"], primary.Info("stats")["sync_partial_ok"]);

    protected static string[] Following(int port) => ["--replicaof", "127.0.0.1", $"{port}"];

    protected static void Follow(Running replica, Running primary) =>
        replica.Must("REPLICAOF", "127.0.0.1", primary.Process.Port);

    /// <summary>Has the replica follow a listener, and answers its handshake. The test then answers PSYNC as it likes.</summary>
    protected static async Task<TcpClient> AcceptUpToPsync(TcpListener primary, Running replica)
    {
        primary.Start();
        replica.Must("REPLICAOF", "127.0.0.1", ((IPEndPoint)primary.LocalEndpoint).Port);
        TcpClient link = await primary.AcceptTcpClientAsync();
        Stream stream = link.GetStream();
        while (Reply.Read(stream).Texts[0] != "PSYNC")
            stream.Write("+OK\r\n"u8);
        return link;
    }

    protected static void AwaitSync(Running primary, Running replica) => Wait.Until(() =>
        replica.Info("replication") is var behind && primary.Info("replication") is var ahead
        && behind.GetValueOrDefault("master_link_status") == "up"
        && behind["master_replid"] == ahead["master_replid"] && behind["master_repl_offset"] == ahead["master_repl_offset"]);

    /// <summary>The offset moves just before the AOF is written, whereas a read's reply waits for that.</summary>
    protected static void KillOnceInSync(Running primary, Running replica)
    {
        AwaitSync(primary, replica);
        replica.Must("EXISTS", "any");
        replica.Process.Kill();
    }

    protected static void AssertSame(Running primary, Running replica)
    {
        AwaitSync(primary, replica);

        // Redis 7.0 does not tell its replicas how many entries a group has read.
        bool isRedis = !primary.Info("server").ContainsKey("actorkv_version");
        List<string> Data(Running server) => [.. server.Data().Select(line => isRedis ? ReadCount().Replace(line, "") : line)];
        Differential.CompareData(Data(primary), Data(replica), "on the replica");
    }

    /// <summary>Random commands of every type.</summary>
    protected void Churn(Running server, int turns = 400)
    {
        using RespConnection connection = server.Process.Connect();
        connection.Pipeline(new MixedProbes(Interlocked.Increment(ref _seed)).Roll(turns).Select(probe => probe.Args));
    }

    protected TempDirectory NewDirectory() => Own(new TempDirectory());

    protected Running Start(bool isRedis, TempDirectory directory, params string[] args) => isRedis
        ? StartRedis(directory, ["--repl-diskless-sync-delay", "0", "--repl-backlog-size", "64mb", .. args])
        : Start(directory, ["--repl-backlog-size", "64mb", .. args]);

    [GeneratedRegex(@"\$entries-read, [^,]*, \$lag, [^,]*")]
    private static partial Regex ReadCount();
}
