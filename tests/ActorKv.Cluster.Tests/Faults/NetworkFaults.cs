namespace ActorKv.Cluster.Tests.Faults;

/// <summary>Partitions between the nodes. Clients still reach all of them.</summary>
internal static class NetworkFaults
{
    public static void Isolate(Round round, bool bothWays)
    {
        TestNode primary = round.AnyPrimary();
        round.Replace(primary, () => Cut(round, bothWays, primary));
    }

    public static void IsolateUnderReads(Round round)
    {
        TestNode primary = round.AnyPrimary();
        round.ReplaceUnderReads(primary, () => Cut(round, bothWays: true, primary));
        round.AwaitExchanges(round.Readers.At(primary), 2);
    }

    /// <summary>
    /// The two can still confirm writes to each other, so only the lease stops them. The majority may have to wait for them.
    /// </summary>
    public static void IsolateWithReplica(Round round)
    {
        TestNode primary = round.AnyPrimary();
        TestNode replica = round.Cluster.ReplicasOf(primary)[0];
        TestNode witness = round.Cluster.Nodes.Except([primary, replica]).First();
        Cut(round, bothWays: true, primary, replica);
        round.Cluster.Until(
            () => primary.Status() is { IsUp: false } && witness.Misses(primary) && witness.Misses(replica)
                && witness.Status() is { } seen
                && (seen.Problem.Contains("no primary")
                    || seen.Nodes.Any(node => node.Address == primary.Address && node.Role == "replica")));
    }

    /// <summary>Waits until Akka has downed everyone who is not in a half that goes on.</summary>
    public static void Split(Round round, int sides)
    {
        TestNode[] nodes = [.. round.Cluster.Nodes];
        round.Random.Shuffle(nodes);
        static int Downings(TestNode node) => node.Output.Split("has been cut off").Length;
        int[] before = [.. nodes.Select(Downings)];
        foreach (TestNode[] side in nodes.Chunk(nodes.Length / sides).Skip(1))
            Cut(round, bothWays: true, side);
        int losers = sides == 2 ? nodes.Length / 2 : nodes.Length;
        round.Cluster.Until(() => nodes.Zip(before).Count(pair => Downings(pair.First) > pair.Second) >= losers);
    }

    public static void Cut(Round round, bool bothWays, params TestNode[] minority)
    {
        int[] few = [.. minority.Select(node => node.Index)];
        int[] many = [.. round.Cluster.Nodes.Except(minority).Select(node => node.Index)];

        // The way that is cut first decides whether a primary's last, unconfirmed writes have reached its replicas.
        (int[] senders, int[] receivers) = round.Random.Next(2) == 0 ? (many, few) : (few, many);
        round.Cluster.Network.Cut(senders, receivers);
        if (bothWays)
            round.Cluster.Network.Cut(receivers, senders);
    }
}
