using ActorKv.Cluster.Agreement;
using ActorKv.Cluster.Map;
using ActorKv.Storage;
using ActorKv.Storage.Files;

namespace ActorKv.Cluster.Tests.Processes;

public sealed class LedgerTests
{
    [Fact]
    public void A_node_that_cannot_record_its_vote_says_so_and_votes_once_it_can()
    {
        using var cluster = new TestCluster(1, primaries: 1).Start();
        TestNode node = cluster.Nodes[0];
        node.Kill();
        long epoch = RecordOf(node).Committed.Epoch;
        DirectoryInfo obstacle = Directory.CreateDirectory(node.Home[$"{RecordFile.Name}.new"]);

        node.Start();
        cluster.Until(() => node.Output.Contains("can't vote or take on a new role"));
        Assert.StartsWith("CLUSTERDOWN", node.Call("SET", "key", "value").Text);
        Assert.Equal(epoch, RecordOf(node).Accepted.Epoch);

        obstacle.Delete();
        cluster.Until(() => node.Call("SET", "key", "value").Text == "OK");
    }

    [Fact]
    public void A_coordinator_outbids_a_promise_that_was_made_to_a_rival()
    {
        using var cluster = new TestCluster(3, primaries: 1).Start();
        cluster.Nodes.ForEach(node => node.Kill());

        // Of two nodes that start again, the one with the lower id coordinates, and needs the other's vote.
        TestNode[] pair = [.. cluster.Nodes.OrderBy(node => RecordOf(node).Id, StringComparer.Ordinal).Take(2)];
        (long number, NodeRecord record) = FileOf(pair[1]).Read().Value;
        record.PromisedTerm += 1_000_000L << 32;
        FileOf(pair[1]).Write(number, record);
        Array.ForEach(pair, node => node.Start());

        cluster.Until(() => RecordOf(pair[0]).Committed.Term > record.PromisedTerm);
    }

    private static RecordFile FileOf(TestNode node) =>
        new(new DataDirectory(PhysicalFileSystem.Instance, node.Home.Path, TimeProvider.System));

    private static NodeRecord RecordOf(TestNode node) => FileOf(node).Read().Value.Record;
}
