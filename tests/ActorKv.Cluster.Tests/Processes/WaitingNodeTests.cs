namespace ActorKv.Cluster.Tests.Processes;

public sealed class WaitingNodeTests
{
    [Fact]
    public void A_node_that_finds_no_cluster_starts_its_membership_afresh_without_a_warning_and_still_joins()
    {
        using var cluster = new TestCluster(2, primaries: 1);
        (TestNode seed, TestNode waiting) = (cluster.Nodes[0], cluster.Nodes[1]);
        waiting.Start();
        cluster.Until(() => waiting.Output.Contains("The cluster port is"));
        string first = null;
        cluster.Until(() => (first = ListenerOn(waiting.BusPort)) is not null);

        cluster.Until(() => ListenerOn(waiting.BusPort) is { } next && next != first);

        seed.Start();
        cluster.AwaitRest();
        Assert.Single(cluster.InRole("replica"));
        Assert.DoesNotContain("cut off", waiting.Output);
    }

    /// <summary>The inode of the socket that listens on a port. Each new membership opens the port anew.</summary>
    private static string ListenerOn(int port) => (
        from table in new[] { "/proc/net/tcp", "/proc/net/tcp6" }.Where(File.Exists)
        from line in File.ReadLines(table)
        let fields = line.Split(' ', StringSplitOptions.RemoveEmptyEntries)
        where fields[1].EndsWith($":{port:X4}", StringComparison.Ordinal) && fields[3] == "0A"
        select fields[9]).FirstOrDefault();
}
