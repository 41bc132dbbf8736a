using System.Net.Security;
using System.Net.Sockets;
using System.Security.Cryptography.X509Certificates;

namespace ActorKv.Cluster.Tests.Processes;

/// <summary>The Sentinel port and the proxy port, where each case needs a cluster of its own.</summary>
public sealed class DiscoveryTests
{
    [Fact]
    public void With_tls_replication_both_ports_speak_only_TLS_and_the_primary_checks_the_certificate()
    {
        using var certificates = new TestCertificates();
        using var gateways = new GatewayCluster(["--requirepass", "secret", "--sentinel-name", "jobs"], null, certificates);
        gateways.Nodes.ForEach(node => node.Greeting = ["AUTH", "secret"]);
        (TestNode old, TestNode next, TestNode other) = gateways.Settle();
        string Cli(int port, string rest) =>
            Shell.Run($"redis-cli -p {port} --tls --cacert {certificates.Authority} --no-auth-warning {rest}").Output;
        string identity = $"--cert {certificates.Certificate} --key {certificates.Key}", login = $"{identity} -a secret";

        Assert.Equal($"127.0.0.1\n{gateways[old].Tls}",
            Cli(gateways[next].Sentinel, $"{login} sentinel get-master-addr-by-name jobs"));
        foreach (int port in (int[])[gateways[next].Sentinel, gateways[next].Proxy, gateways[old].Proxy])
        {
            Assert.Equal("PONG", Cli(port, $"{login} ping"));
            Assert.StartsWith("NOAUTH", Cli(port, $"{identity} ping"));
            Assert.DoesNotContain("PONG", Cli(port, "-a secret ping"));
            Assert.DoesNotContain("PONG", Shell.Run($"redis-cli -p {port} -a secret ping").Output);
        }

        List<SslStream> clients = [];
        foreach (int port in (int[])[gateways[old].Tls, gateways[old].Proxy, gateways[other].Proxy])
        {
            Socket socket = new RespConnection(port).Socket;
            clients.Add(Secure(socket, certificates));
            clients[^1].Write("AUTH secret\r\nCLIENT INFO\r\nBLPOP nothing 0\r\n"u8);
            Assert.Equal("OK", Reply.Read(clients[^1]).Text);
            Assert.Contains($" addr={socket.LocalEndPoint} ", Reply.Read(clients[^1]).Text);
        }

        next.Must("CLUSTER", "FAILOVER");
        Assert.All(clients, client => Assert.Empty(GatewayCluster.ReadToEnd(() => Reply.Read(client))));
        Assert.Contains($"process_id:{next.Process.Id}", Cli(gateways[old].Proxy, $"{login} info server"));
        clients.ForEach(client => client.Dispose());
    }

    [SkippableFact]
    public void A_primary_that_is_cut_off_closes_its_clients_and_sends_nobody_to_itself()
    {
        Skip.IfNot(Network.IsAvailable, "Needs root, iproute2 and nftables.");
        using var gateways = new GatewayCluster(network: new Network(3));
        (TestNode old, TestNode replica, TestNode other) = gateways.Settle();
        using RespConnection direct = old.Connect(), near = gateways.Proxy(old), far = gateways.Proxy(replica);
        using RespConnection stale = gateways.Sentinel(old), fresh = gateways.Sentinel(other);
        using RespConnection listener = gateways.Sentinel(other), writer = old.Connect();
        Assert.All([direct, near, far], client => client.Must("SUBSCRIBE", "news"));
        listener.Must("PSUBSCRIBE", "*");

        gateways.Cluster.Network.Cut([old.Index], [replica.Index, other.Index]);
        gateways.Cluster.Network.Cut([replica.Index, other.Index], [old.Index]);

        // A write that waits for the lease ends with its connection, and not with an error.
        Assert.DoesNotContain(GatewayCluster.ReadToEnd(() => writer.Call("INCR", "count")), reply => reply.IsError);
        Assert.All([direct, near, far], client => Assert.Empty(GatewayCluster.ReadToEnd(client.Read)));
        using RespConnection stranded = gateways.Proxy(old);
        Assert.Equal(503, gateways.Get(old, "/health/primary").Status);
        Wait.Until(() => stale.Must("SENTINEL", "get-master-addr-by-name", "mymaster").IsNull);
        Assert.Contains("s_down,o_down,master", stale.Must("SENTINEL", "master", "mymaster").Texts);
        Wait.Until(() => stale.Call("SENTINEL", "ckquorum", "mymaster").Text.StartsWith("NOQUORUM 1 usable"));
        Assert.StartsWith("NOGOODSLAVE", stale.Call("SENTINEL", "FAILOVER", "mymaster").Text);

        string[] switched = listener.Read().Texts[3].Split(' ');
        TestNode next = Assert.Single([replica, other], node => node.Host == switched[3]);
        Assert.Equal(switched[3..], fresh.Must("SENTINEL", "get-master-addr-by-name", "mymaster").Texts);
        Wait.Until(() => gateways.Get(next, "/health/primary").Status == 200);
        Assert.Empty(GatewayCluster.ReadToEnd(stranded.Read));
        old.Process.WaitForOutput("The proxy port has found no primary in time");
    }

    [Theory]
    [InlineData("--sentinel-port 7", "sentinel-port: only a node of an unsharded cluster")]
    [InlineData("--cluster-proxy-port 7 --cluster-sharded no", "cluster-proxy-port: only a node of an unsharded cluster")]
    [InlineData("SHARDED --sentinel-port 7", "sentinel-port: a sharded cluster has several primaries")]
    [InlineData("SHARDED --cluster-proxy-port 7", "cluster-proxy-port: a sharded cluster has several primaries")]
    [InlineData("UNSHARDED --port 7 --sentinel-port 7", "sentinel-port: port is 7 too")]
    [InlineData("UNSHARDED --port 7 --cluster-proxy-port 10007", "cluster-proxy-port: cluster-port is 10007 too")]
    [InlineData("UNSHARDED --sentinel-port 7 --cluster-proxy-port 7", "sentinel-port: cluster-proxy-port is 7 too")]
    [InlineData("UNSHARDED --sentinel-name jobs", "sentinel-name: it has no effect without sentinel-port")]
    [InlineData("UNSHARDED --cluster-announce-sentinel-port 7", "it has no effect without sentinel-port")]
    [InlineData("UNSHARDED --sentinel-port 7 --sentinel-name a,b", "without spaces or commas")]
    public void Settings_that_cannot_work_are_refused(string flags, string cause)
    {
        string[] args = flags.Replace("UNSHARDED", "SHARDED --cluster-sharded no")
            .Replace("SHARDED", "--cluster-enabled yes --cluster-seeds 127.0.0.1:1").Split(' ');
        Assert.Contains(cause, Assert.Throws<Hosting.Settings.SettingsException>(
            () => Hosting.Settings.SettingsLoader.Load(args, "/", () => Stream.Null, [])).Message);
    }

    [Fact]
    public void A_node_answers_before_its_cluster_has_formed_and_a_port_in_use_stops_another()
    {
        using var gateways = new GatewayCluster();
        (TestNode alone, TestNode clashing) = (gateways.Nodes[1], gateways.Nodes[2]);
        alone.Start();
        alone.Process.WaitForOutput($"Sentinel port {gateways[alone].Sentinel} and proxy port {gateways[alone].Proxy}");
        using RespConnection sentinel = gateways.Sentinel(alone);
        Assert.Empty(sentinel.Must("SENTINEL", "masters").Items);
        Assert.True(sentinel.Must("SENTINEL", "get-master-addr-by-name", "mymaster").IsNull);
        Assert.Contains("sentinel_masters:0", sentinel.Must("INFO").Text);
        Assert.Equal((503, "the cluster is down"), gateways.Get(alone, "/health/primary"));

        clashing.OwnArgs = ["--cluster-proxy-port", $"{gateways[alone].Proxy}"];
        clashing.Start();
        Assert.NotEqual(0, clashing.Process.WaitForExit());
        Assert.Contains($"Can't listen on 127.0.0.1:{gateways[alone].Proxy}", clashing.Output);
    }

    private static SslStream Secure(Socket socket, TestCertificates certificates)
    {
        var secure = new SslStream(new NetworkStream(socket, ownsSocket: true));
        secure.AuthenticateAsClient(new SslClientAuthenticationOptions
        {
            TargetHost = "localhost",
            ClientCertificates = [X509Certificate2.CreateFromPemFile(certificates.Certificate, certificates.Key)],
            CertificateChainPolicy = new X509ChainPolicy
            {
                TrustMode = X509ChainTrustMode.CustomRootTrust,
                RevocationMode = X509RevocationMode.NoCheck,
                CustomTrustStore = { X509CertificateLoader.LoadCertificateFromFile(certificates.Authority) },
            },
        });
        return secure;
    }
}
