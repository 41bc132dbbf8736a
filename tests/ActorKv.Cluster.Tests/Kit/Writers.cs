using System.Collections.Concurrent;
using System.Diagnostics;
using System.Net.Sockets;

namespace ActorKv.Cluster.Tests.Kit;

/// <summary>
/// A client for each node, which offers it a write for every key, round and round, and follows no redirection. So a node
/// that wrongly believes itself an owner is found out.
/// </summary>
internal sealed class Writers : IDisposable
{
    private const int Keys = 24;

    private static readonly TimeSpan Pace = TimeSpan.FromMilliseconds(25);

    private readonly TestCluster _cluster;
    private readonly string[] _keys;
    private readonly CancellationTokenSource _stop = new();
    private readonly ConcurrentQueue<Push> _pushes = new();
    private readonly ConcurrentDictionary<string, (int Node, long SentAt)> _claims = new();
    private readonly Task[] _clients;
    private long _written;

    public Writers(TestCluster cluster)
    {
        string run = Guid.NewGuid().ToString("N");
        (_cluster, _keys) = (cluster, [.. Enumerable.Range(0, Keys).Select(key => $"{{{key}}}{run}")]);
        _clients = [.. cluster.Nodes.Select(node => Task.Factory.StartNew(() => Write(node), TaskCreationOptions.LongRunning))];
        AwaitWrites();
    }

    /// <summary>Waits until each key has taken a write that was sent from now on.</summary>
    public void AwaitWrites()
    {
        long now = Stopwatch.GetTimestamp();
        _cluster.Until(() => _pushes.Where(push => push.SentAt > now).DistinctBy(push => push.Key).Count() == Keys);
    }

    /// <summary>
    /// Waits until each key has an owner that is none of these nodes. It may yet lack the replica that it needs.
    /// </summary>
    public void AwaitOwnersOtherThan(IReadOnlyCollection<TestNode> nodes)
    {
        long now = Stopwatch.GetTimestamp();
        _cluster.Until(
            () => _claims.Values.Count(claim => claim.SentAt > now && nodes.All(node => node.Index != claim.Node)) == Keys);
    }

    /// <summary>Stops, and compares what was acknowledged with what the cluster holds.</summary>
    public Findings Check()
    {
        AwaitWrites();
        Dispose();
        var lists = _keys.Zip(_cluster.Pipeline(_keys.Select(key => new[] { "LRANGE", key, "0", "-1" })))
            .ToDictionary(pair => pair.First, pair => pair.Second.Texts);
        Findings findings = Findings.Of(_pushes, lists);
        Assert.Empty(findings.Doubled);
        Assert.True(findings.BySecondOwner is [],
            $"A slot had two owners: {findings.BySecondOwner.FirstOrDefault()}{Explain(findings.BySecondOwner)}");
        return findings;
    }

    public Findings CheckNoneLost()
    {
        Findings findings = Check();
        Assert.True(findings.Lost is [],
            $"{findings.Lost.Count} acknowledged writes are lost: {findings.Lost.FirstOrDefault()}{Explain(findings.Lost)}");
        return findings;
    }

    public void Dispose()
    {
        _stop.Cancel();
        Task.WaitAll(_clients);
    }

    private string Explain(List<Push> faults) => faults is [] ? "" : _cluster.Describe();

    private void Write(TestNode node)
    {
        while (!_stop.Token.WaitHandle.WaitOne(4 * Pace))
        {
            try
            {
                using RespConnection connection = node.Connect();
                while (!_stop.Token.WaitHandle.WaitOne(Pace))
                    Offer(node, connection);
            }
            catch (Exception error) when (error is SocketException or IOException)
            {
            }
        }
    }

    private void Offer(TestNode node, RespConnection connection)
    {
        List<string[]> commands = [.. _keys.Select(key => new[] { "RPUSH", key, $"{Interlocked.Increment(ref _written)}" })];
        long sentAt = Stopwatch.GetTimestamp();
        connection.Socket.Send(RespServerExtensions.Encode(commands));
        foreach (string[] command in commands)
        {
            Reply reply = connection.Read();
            if (!reply.IsError)
                _pushes.Enqueue(new Push(command[1], command[2], node.Index, reply.Integer, sentAt, Stopwatch.GetTimestamp()));
            if (!reply.IsError || reply.Text.StartsWith("NOREPLICAS", StringComparison.Ordinal))
                _claims[command[1]] = (node.Index, sentAt);
        }
    }
}
