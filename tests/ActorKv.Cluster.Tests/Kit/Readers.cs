using System.Collections.Concurrent;
using System.Diagnostics;

namespace ActorKv.Cluster.Tests.Kit;

/// <summary>
/// A client for each node, which asks it for the last value of each of the <see cref="Writers"/>' keys. It has a connection of
/// its own, so its reads run while writes are waiting for replicas.
/// </summary>
internal sealed class Readers : IDisposable
{
    private readonly string[][] _reads;
    private readonly bool _isSharded;
    private readonly List<PacedClient> _clients;
    private readonly ConcurrentQueue<Read> _history = new();

    public Readers(TestCluster cluster, IEnumerable<string> keys)
    {
        (_reads, _isSharded) = ([.. keys.Select(key => new[] { "LINDEX", key, "-1" })], cluster.IsSharded);
        _clients = [.. cluster.Nodes.Select(node => new PacedClient(node, Ask))];
        cluster.Until(() => _history.DistinctBy(read => read.Key).Count() == _reads.Length);
    }

    public IReadOnlyCollection<Read> History => _history;

    public IEnumerable<string> Errors => _clients.SelectMany(client => client.Errors);

    public PacedClient At(TestNode node) => _clients.Single(client => client.Node == node);

    public void Dispose()
    {
        _clients.ForEach(client => client.Stop());
        _clients.ForEach(client => client.Dispose());
    }

    private void Ask(PacedClient client)
    {
        if (_isSharded || client.HasMetPrimary)
        {
            long sentAt = client.Send(_reads);
            Array.ForEach(_reads, read => Record(client, read, client.Read(), sentAt));
        }
        else
        {
            AskWithRole(client);
        }
    }

    /// <summary>An unsharded replica redirects nobody and may be behind, so a read counts only if a primary gave it.</summary>
    private void AskWithRole(PacedClient client)
    {
        string[][] transaction = [["MULTI"], ["ROLE"], .. _reads, ["EXEC"]];
        long sentAt = client.Send(transaction);
        Reply[] replies = Array.ConvertAll(transaction, _ => client.Read());
        if (replies[^1].Items is not [{ Items: [{ Text: "master" }, ..] }, ..] results)
            return;
        client.HasMetPrimary = true;
        foreach ((string[] read, Reply reply) in _reads.Zip(results.Skip(1)))
            Record(client, read, reply, sentAt);
    }

    private void Record(PacedClient client, string[] read, Reply reply, long sentAt)
    {
        if (!reply.IsError)
            _history.Enqueue(new Read(read[1], reply.Text, client.Node.Index, sentAt, Stopwatch.GetTimestamp()));
    }
}
