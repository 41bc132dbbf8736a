using System.Collections.Concurrent;
using System.Diagnostics;

namespace ActorKv.Cluster.Tests.Kit;

/// <summary>
/// A client for each node, which offers it a write for every key, round and round, and follows no redirection. So a node
/// that wrongly believes itself an owner is found out.
/// </summary>
internal sealed class Writers : IDisposable
{
    public const int KeyCount = 24;

    private readonly TestCluster _cluster;
    private readonly List<PacedClient> _clients = [];
    private readonly ConcurrentQueue<Operation> _history = new();
    private readonly ConcurrentQueue<Claim> _claims = new();
    private long _written;

    public Writers(TestCluster cluster)
    {
        string run = Guid.NewGuid().ToString("N");
        (_cluster, Keys) = (cluster, [.. Enumerable.Range(0, KeyCount).Select(key => $"{{{key}}}{run}")]);
        cluster.Nodes.ForEach(Add);
        AwaitWrites();
    }

    public string[] Keys { get; }

    public IEnumerable<Operation> History => _history;

    public IEnumerable<string> Errors => _clients.SelectMany(client => client.Errors);

    /// <summary>The longest that any key went without a node that answered as its owner.</summary>
    public TimeSpan LongestWithoutOwner => LongestGap(_claims.Select(claim => (claim.Key, claim.AnsweredAt)));

    /// <summary>The longest that any key went without an acknowledged write.</summary>
    public TimeSpan LongestWithoutWrite => LongestGap(Pushes.Select(push => (push.Key, push.AnsweredAt)));

    private IEnumerable<Push> Pushes => _history.OfType<Push>();

    public PacedClient At(TestNode node) => _clients.Single(client => client.Node == node);

    public void Add(TestNode node) => _clients.Add(new PacedClient(node, Offer));

    /// <summary>Waits until each key has taken a write that was sent from now on.</summary>
    public void AwaitWrites()
    {
        long now = Stopwatch.GetTimestamp();
        _cluster.Until(() => Pushes.Where(push => push.SentAt > now).DistinctBy(push => push.Key).Count() == KeyCount);
    }

    /// <summary>
    /// Waits until each key has an owner that is none of these nodes. It may yet lack the replica that it needs.
    /// </summary>
    public void AwaitOwnersOtherThan(IReadOnlyCollection<TestNode> nodes)
    {
        long now = Stopwatch.GetTimestamp();
        _cluster.Until(() => TimeToOwnersOtherThan(nodes, now) is not null);
    }

    /// <summary>How long after a timestamp each key had had an owner that is none of these nodes. Null if not yet.</summary>
    public TimeSpan? TimeToOwnersOtherThan(IReadOnlyCollection<TestNode> nodes, long since)
    {
        List<Claim> firsts =
            [.. _claims.Where(claim => claim.SentAt > since && !nodes.Contains(claim.Node)).DistinctBy(claim => claim.Key)];
        return firsts.Count == KeyCount ? Stopwatch.GetElapsedTime(since, firsts.Max(claim => claim.AnsweredAt)) : null;
    }

    /// <summary>Stops, and compares what was acknowledged with what the cluster holds.</summary>
    public Findings Check()
    {
        AwaitWrites();
        Dispose();
        var lists = Keys.Zip(_cluster.Insist(Keys.Select(key => new[] { "LRANGE", key, "0", "-1" })))
            .ToDictionary(pair => pair.First, pair => pair.Second.Texts);
        Findings findings = Findings.Of([.. Pushes], lists);
        Assert.Empty(findings.Doubled);
        Assert.True(findings.BySecondOwner is [],
            $"A slot had two owners: {findings.BySecondOwner.FirstOrDefault()}{Explain(findings.BySecondOwner)}");
        return findings;
    }

    /// <param name="answeredBefore">A timestamp. Writes that were acknowledged after it may be lost.</param>
    public Findings CheckNoneLost(long answeredBefore = long.MaxValue)
    {
        Findings findings = Check();
        List<Push> lost = findings.Lost.FindAll(push => push.AnsweredAt < answeredBefore);
        Assert.True(lost is [], $"{lost.Count} acknowledged writes are lost: {lost.FirstOrDefault()}{Explain(lost)}");
        return findings;
    }

    public void Dispose()
    {
        _clients.ForEach(client => client.Stop());
        _clients.ForEach(client => client.Dispose());
    }

    private static TimeSpan LongestGap(IEnumerable<(string Key, long At)> events) =>
        events.GroupBy(each => each.Key, each => each.At).Select(times => times.Order().ToList())
            .SelectMany(times => times.Zip(times.Skip(1), Stopwatch.GetElapsedTime)).Max();

    private string Explain(List<Push> faults) => faults is [] ? "" : _cluster.Describe();

    private void Offer(PacedClient client)
    {
        long sentAt = Stopwatch.GetTimestamp();
        Queue<UncertainPush> unanswered =
            new(Keys.Select(key => new UncertainPush(key, $"{Interlocked.Increment(ref _written)}", client.Node.Index, sentAt)));
        try
        {
            client.Send(unanswered.Select(push => new[] { "RPUSH", push.Key, push.Value }));
            while (unanswered.Count > 0)
            {
                Reply reply = client.Read();
                Record(client, unanswered.Dequeue(), reply);
            }
        }
        finally
        {
            foreach (UncertainPush push in unanswered)
                _history.Enqueue(push);
        }
    }

    /// <summary>Only one error admits that the write may have happened. Any other is a promise that it has not.</summary>
    private void Record(PacedClient client, UncertainPush push, Reply reply)
    {
        long now = Stopwatch.GetTimestamp();
        if (!reply.IsError)
            _history.Enqueue(new Push(push.Key, push.Value, push.Node, reply.Integer, push.SentAt, now));
        else if (reply.Text.StartsWith("NOREPLICAS This write was applied here", StringComparison.Ordinal))
            _history.Enqueue(push);
        if (!reply.IsError || reply.Text.StartsWith("NOREPLICAS", StringComparison.Ordinal))
        {
            client.HasMetPrimary = true;
            _claims.Enqueue(new Claim(push.Key, client.Node, push.SentAt, now));
        }
    }

    /// <summary>An answer that only a key's owner gives.</summary>
    private sealed record Claim(string Key, TestNode Node, long SentAt, long AnsweredAt);
}
