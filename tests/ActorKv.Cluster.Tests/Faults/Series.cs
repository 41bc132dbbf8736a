using System.Diagnostics;

namespace ActorKv.Cluster.Tests.Faults;

/// <summary>Takes one cluster through one round after another, and sees that its older data outlasts them all.</summary>
internal sealed class Series
{
    private const int OldKeys = 5000;
    private const int Attempts = 3;

    private readonly TestCluster _cluster;
    private readonly Random _random;
    private readonly bool _isSynchronous;
    private readonly string _title;
    private readonly List<Outcome> _outcomes = [];
    private readonly Stopwatch _clock;

    public Series(string title, TestCluster cluster, int seed, bool isSynchronous)
    {
        (_title, _cluster, _random, _isSynchronous) = (title, cluster, new Random(seed), isSynchronous);
        cluster.Start().Fill(OldKeys);
        _clock = Stopwatch.StartNew();
    }

    private string LogFolder => Path.Combine(Repository.Root, "artifacts", "test-results", $"{_title}-logs");

    /// <summary>The threshold shortens an endless script's round. The backlog covers a slow restart.</summary>
    public static string[] Settings(int syncReplicas) =>
        ["--cluster-sync-replicas", $"{syncReplicas}", "--busy-reply-threshold", "500", "--repl-backlog-size", "16mb"];

    public Outcome Run(Fault fault, bool checksReads = true)
    {
        try
        {
            for (int attempt = 1; ; attempt++)
            {
                Outcome outcome = RunOnce(fault, checksReads && _isSynchronous);
                if (outcome.Misses is [])
                    return outcome;
                if (attempt == Attempts)
                    Assert.Fail($"In {Attempts} rounds running: {outcome.Misses[0]}{_cluster.Describe()}");
            }
        }
        catch (Exception error)
        {
            throw new InvalidOperationException($"{_title}: '{fault.Name}' failed. The nodes' logs are in {LogFolder}.", error);
        }
        finally
        {
            Directory.CreateDirectory(LogFolder);
            _cluster.Nodes.ForEach(node => File.WriteAllText(Path.Combine(LogFolder, $"node-{node.Index}.log"), node.Output));
        }
    }

    private Outcome RunOnce(Fault fault, bool checksReads)
    {
        using var round = new Round(_cluster, _random);
        Outcome outcome = round.Run(fault, _isSynchronous, checksReads);
        _outcomes.Add(outcome);
        _cluster.AssertFilled(OldKeys);
        Assert.Equal(OldKeys + (Writers.KeyCount * _outcomes.Count), _cluster.CountKeys());
        Summary.Write(_title, Summary.Of(_outcomes, _clock.Elapsed));
        return outcome;
    }
}
