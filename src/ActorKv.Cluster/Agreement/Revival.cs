using ActorKv.Cluster.Map;
using ActorKv.Cluster.Membership;
using ActorKv.Cluster.Placement;
using Akka.Actor;
using Microsoft.Extensions.Logging;

namespace ActorKv.Cluster.Agreement;

/// <summary>
/// <c>CLUSTER REVIVE</c>: the one way to a map that no majority has voted for. It finds the nodes that are left, takes the latest
/// map that any of them has, and tells them all that the others are removed. There is no Akka cluster then, so it asks directly.
/// </summary>
/// <param name="actors">A node without a majority replaces its ActorSystem now and then, as do those that it asks.</param>
internal sealed class Revival(ClusterNode node, Func<ActorSystem?> actors)
{
    private const string Interrupted = "A node has stopped answering, or can't write its record. Try again";

    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan OneTry = TimeSpan.FromMilliseconds(500);

    /// <summary>Gives the reason why it has not been done, or null.</summary>
    public async Task<string?> Run()
    {
        if (node.Record is not { Committed: not null, Accepted: { } known } || known.NodeOf(node.Id) is null)
            return "This node is not in a cluster. Send this to one that was";

        // This node may have come back at another address.
        List<NodeEntry> roster =
            [.. known.Nodes.Select(entry => entry.Id == node.Id ? new(entry) { Addresses = node.Host.Addresses } : entry)];
        Dictionary<string, Standing> standings = await AskAll<Standing>(roster, JoinActor.Name, (_, _) => true, new Hello());
        if (roster.Find(
            entry => standings.GetValueOrDefault(entry.Id) is { ClusterId: not "" and var id } && id != known.ClusterId)
            is { } rival)
        {
            return $"The node at {rival.Addresses.ForPeople} now belongs to another cluster, "
                + "so clients would find two primaries. "
                + "Stop that cluster's nodes first";
        }

        List<NodeEntry> survivors = roster.FindAll(entry => standings.GetValueOrDefault(entry.Id)?.Id == entry.Id);

        // A node may reach others that this one can't. It is asked again, since by now it has noticed those that just died.
        Dictionary<string, Standing> again = await AskAll<Standing>(survivors, JoinActor.Name, (_, _) => true, new Hello());
        if (known.IsMajority(id => survivors.Exists(entry => entry.Id == id))
            || again.Values.Any(standing => standing.HasMajority))
            return "The cluster has a majority, so there is nothing to revive. To give up a node, use CLUSTER REMOVE";

        var prepare = new Prepare { Term = new Proposer(node.Record.PromisedTerm + (Survivors.Leap << 32)).Term };
        Dictionary<string, Promise> promises = await AskAll<Promise>(survivors, LedgerActor.Name, (_, _) => true, prepare);
        if (promises.Count < survivors.Count || !promises.ContainsKey(node.Id))
            return Interrupted;

        Promise latest = promises.Values.MaxBy(promise => promise.Accepted?.Ballot)!;
        if (!latest.Accepted.Voters.SequenceEqual(known.Voters))
            return $"The node {known.NodeOf(latest.Id)!.Addresses.ForPeople} knows of a later roster. Send this to that node";

        ClusterMap revived = Survivors.MapFor(latest.Accepted, promises.Keys.ToHashSet(), prepare.Term);
        node.Environment.Log.LogWarning(
            "An operator revives the cluster with {Survivors}. It removes {Lost}, and any writes that only they hold are lost.",
            NamesOf(survivors), NamesOf(roster.Except(survivors)));
        Dictionary<string, Standing> told = await AskAll<Standing>(
            survivors, JoinActor.Name, (_, standing) => standing.Epoch >= revived.Epoch, new Hello(), committed: revived);
        return told.Count < survivors.Count ? Interrupted : null;
    }

    private static string NamesOf(IEnumerable<NodeEntry> nodes) =>
        string.Join(", ", nodes.Select(entry => entry.Addresses.ForPeople));

    /// <summary>Asks again and again, and gives the answers that have come in time, by node id.</summary>
    private async Task<Dictionary<string, T>> AskAll<T>(
        List<NodeEntry> nodes, string actor, Func<NodeEntry, T, bool> counts, object question, ClusterMap? committed = null)
        where T : class
    {
        async Task<T?> Ask(NodeEntry entry)
        {
            for (long start = node.Clock.GetTimestamp(); node.Clock.GetElapsedTime(start) < Patience;)
            {
                Task pause = Task.Delay(OneTry, node.Clock);
                if (await TryOnce(entry.Addresses, actor, question, committed) is T answer && counts(entry, answer))
                    return answer;

                await pause;
            }

            return null;
        }

        T?[] answers = await Task.WhenAll(nodes.Select(Ask));
        return nodes.Zip(answers).Where(pair => pair.Second is not null).ToDictionary(pair => pair.First.Id,
            pair => pair.Second!);
    }

    private async Task<object?> TryOnce(Addresses to, string actor, object question, ClusterMap? committed)
    {
        try
        {
            if (actors() is not { } system)
                return null;

            Address peer = system.AddressOf(to.BusHost, to.BusPort);
            if (committed is not null)
                system.Select(peer, LedgerActor.Name).Tell(committed, ActorRefs.NoSender);
            return await system.Select(peer, actor).Ask(question, 2 * OneTry);
        }
        catch (Exception error) when (error is AkkaException or InvalidOperationException or ArgumentException)
        {
            return null;
        }
    }
}
