namespace ActorKv.Cluster.Tests.Processes;

public sealed class FailoverTests
{
    [Fact]
    public void The_replica_that_has_most_takes_over_and_the_old_primary_keeps_aside_what_it_lacks()
    {
        using var cluster = new TestCluster(3, primaries: 1);
        cluster.Start().Fill(100);
        TestNode primary = cluster.InRole("primary")[0];
        (TestNode behind, TestNode ahead) = (cluster.ReplicasOf(primary)[0], cluster.ReplicasOf(primary)[1]);

        // With the wrong password a replica stays in the cluster, and gets no more of the stream.
        Starve(behind);
        primary.Pipeline([["SET", "replicated", "1"], ["WAIT", "1", "0"]]);
        Starve(ahead);
        primary.Must("SET", "unreplicated", "1");
        primary.Kill();
        cluster.Running.ToList().ForEach(node => node.Must("CONFIG", "SET", "masterauth", ""));

        Assert.Equal(("1", null), (cluster.Must("GET", "replicated").Text, cluster.Must("GET", "unreplicated").Text));
        Assert.Equal([ahead], cluster.InRole("primary"));
        primary.Start();
        cluster.Until(
            () => primary.Status() is { IsUp: true } status
                && Assert.Single(status.Nodes, node => node.Id == status.Self && node.Role == "replica") is not null);
        cluster.AwaitRest();
        Assert.Contains(primary, cluster.ReplicasOf(ahead));
        string aside = Assert.Single(Directory.GetFiles(primary.Home.Path, "appendonly.aof.before-sync-*"));
        Assert.Contains("unreplicated", Shell.Run($"{ServerProcess.ActorKvProgram} inspect '{aside}' --key 'unrep*'").Output);
        Assert.Empty(Directory.GetFiles(behind.Home.Path, "*before-sync*"));

        using var writers = new Writers(cluster);
        ahead.Process.Signal("TERM");
        Assert.Equal(0, ahead.Process.WaitForExit());
        Assert.Contains("this node is a replica", ahead.Process.Output.Split("SIGTERM")[1]);
        writers.CheckNoneLost();

        void Starve(TestNode replica)
        {
            replica.Must("CONFIG", "SET", "masterauth", "wrong");
            primary.Must("CLIENT", "KILL", "TYPE", "replica");
            cluster.Until(
                () => replica.Info()["master_link_status"] == "down"
                    && primary.Info()["connected_slaves"] == (replica == behind ? "1" : "0"));
        }
    }

    [Fact]
    public void Over_TLS_and_with_a_password_a_write_waits_for_a_replica_and_a_stranger_stays_out()
    {
        using TestCertificates ours = new(), theirs = new();
        using var cluster =
            new TestCluster(
                3, 1,
                [
                    .. ours.ServerFlags, "--tls-cluster", "yes", "--tls-replication", "yes", "--requirepass", "secret",
                    "--cluster-sync-replicas", "1",
                ]);
        cluster.Nodes.ForEach(
            node => (node.OwnArgs, node.Greeting) = (["--tls-port", $"{ServerProcess.FreePort()}"], ["AUTH", "secret"]));
        TestNode stranger = cluster.Nodes[2];

        // It trusts the cluster, so only the cluster's check of its certificate can keep it out.
        stranger.OwnArgs = [.. stranger.OwnArgs, .. theirs.ServerFlags, "--tls-ca-cert-file", ours.Authority];
        stranger.Start();
        cluster.Nodes[..2].ForEach(node => node.Start());
        cluster.AwaitRest(cluster.Nodes[..2]);
        (TestNode primary, TestNode replica) = (cluster.InRole("primary")[0], cluster.InRole("replica")[0]);
        primary.Must("SET", "key", "confirmed");
        Assert.Equal("confirmed", replica.Pipeline([["READONLY"], ["GET", "key"]])[1].Text);

        replica.Process.Signal("STOP");
        Assert.Matches("^(NOREPLICAS|CLUSTERDOWN)", primary.Call("SET", "key", "unconfirmed").Text);
        Assert.Matches("^(NOREPLICAS Not enough|CLUSTERDOWN)", primary.Call("SET", "other", "refused").Text);
        replica.Process.Signal("CONT");
        cluster.Until(() => !primary.Call("SET", "key", "again").IsError);
        Assert.True(primary.Must("GET", "other").IsNull);
        Assert.Equal((2, 0), (primary.Status().Nodes.Count, stranger.Status().Epoch));
    }
}
