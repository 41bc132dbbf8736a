using System.Diagnostics;

namespace ActorKv.Cluster.Tests.Faults;

/// <param name="IsFailover">A primary stayed away, without warning, until another had taken its place.</param>
/// <param name="Misses">What <see cref="Round.Expect"/> was disappointed in.</param>
internal sealed record Outcome(
    string Fault, bool IsFailover, TimeSpan WithoutPrimary, TimeSpan WithoutWrites, int Acknowledged, int Reads, int Lost,
    IReadOnlyList<string> Misses);

/// <summary>One fault under reads and writes of new keys: the steps that faults share, and the checks that follow each.</summary>
internal sealed class Round : IDisposable
{
    private readonly List<string> _misses = [];
    private long _confirmedUntil;
    private (TimeSpan Length, bool IsPlanned)? _outage;

    public Round(TestCluster cluster, Random random)
    {
        (Cluster, Random) = (cluster, random);
        Writers = new Writers(cluster);
        Readers = new Readers(cluster, Writers.Keys);
    }

    public TestCluster Cluster { get; }

    public Random Random { get; }

    public Writers Writers { get; }

    public Readers Readers { get; }

    public TestNode AnyOf(IEnumerable<TestNode> nodes) => Random.GetItems([.. nodes.OrderBy(node => node.Index)], 1)[0];

    public TestNode AnyPrimary() => AnyOf(Cluster.InRole("primary"));

    /// <summary>Does something to a primary, and waits until another node answers in its place.</summary>
    /// <param name="meanwhile">Called again and again during the wait, with a test of whether it is over.</param>
    public void Replace(TestNode primary, Action cause, bool isPlanned = false, Action<Func<bool>> meanwhile = null)
    {
        long start = Stopwatch.GetTimestamp();
        bool IsReplaced() => Writers.TimeToOwnersOtherThan([primary], start) is not null;
        cause();
        Cluster.Until(() =>
        {
            meanwhile?.Invoke(IsReplaced);
            return IsReplaced();
        }, $"another node answers in place of {primary}");
        _outage = (Writers.TimeToOwnersOtherThan([primary], start).Value, isPlanned);
    }

    /// <summary>
    /// Replaces a primary that gets no more writes, and has its successor take some. A write that waited for replicas would
    /// hold up the old primary's reads. Without one, only its lease keeps it from serving what is now stale.
    /// </summary>
    public void ReplaceUnderReads(TestNode primary, Action cause)
    {
        bool canWriteWithoutIt = Cluster.ReplicasOf(primary).Count > 1;
        Writers.At(primary).Hold();
        Replace(primary, cause);
        if (canWriteWithoutIt)
            Writers.AwaitWrites();
    }

    /// <summary>Waits until a client has begun so many more exchanges.</summary>
    public void AwaitExchanges(PacedClient client, int count)
    {
        int goal = client.Sent + count;
        Cluster.Until(() => client.Sent >= goal);
    }

    /// <summary>Waits until every replica has the writes so far, which even asynchronous replication may then not lose.</summary>
    public void ConfirmWrites()
    {
        Writers.AwaitWrites();
        long now = Stopwatch.GetTimestamp();
        Cluster.Until(() => Cluster.InRole("primary").TrueForAll(
            primary => Cluster.ReplicasOf(primary).Count is var all && primary.TryCall("WAIT", all, 1000)?.Text == $"{all}"));
        _confirmedUntil = now;
    }

    /// <summary>
    /// For a promise that holds only while nothing else goes wrong. A stall of the machine can break one, so a miss has the fault
    /// repeated. What must hold in any case is asserted.
    /// </summary>
    public void Expect(bool holds, string miss)
    {
        if (!holds)
            _misses.Add(miss);
    }

    public Outcome Run(Fault fault, bool isSynchronous, bool checksReads)
    {
        fault.Cause(this);
        Cluster.Network?.Heal();
        Cluster.Nodes.ForEach(node => Writers.At(node).Release());
        Cluster.Start();

        // The checker needs the lists as they are after the last read.
        Writers.AwaitWrites();
        Readers.Dispose();
        Findings findings = Writers.CheckNoneLost(isSynchronous || fault.LosesNothing ? long.MaxValue : _confirmedUntil);
        if (checksReads && Linearizability.Violations(Writers.History.Concat(Readers.History), findings.Lists) is [var first, ..])
            Assert.Fail($"No write is lost, but the history is not linearizable. {first}{Cluster.Describe()}");
        Cluster.Until(ReplicasMatchTheirPrimaries);
        return new Outcome(
            fault.Name, _outage is { IsPlanned: false }, _outage?.Length ?? Writers.LongestWithoutOwner,
            Writers.LongestWithoutWrite, findings.Acknowledged, Readers.History.Count, findings.Lost.Count, _misses);
    }

    public void Dispose()
    {
        // After a failure, a client may be waiting for a paused node.
        Cluster.Nodes.FindAll(node => node.IsPaused).ForEach(node => node.Resume());
        Readers.Dispose();
        Writers.Dispose();
    }

    /// <summary>A sync that resumed at the wrong place would otherwise show only if that replica were elected.</summary>
    private bool ReplicasMatchTheirPrimaries() => Cluster.InRole("primary").TrueForAll(
        primary => ContentOf(primary) is { } content
            && Cluster.ReplicasOf(primary).TrueForAll(replica => ContentOf(replica) == content));

    private string ContentOf(TestNode node) =>
        node.TryPipeline([["READONLY"], ["DBSIZE"], .. Writers.Keys.Select(key => new[] { "LRANGE", key, "0", "-1" })]) is { } all
            ? string.Join('\n', all.Skip(1).Where(reply => !reply.IsError))
            : null;
}
