using System.Collections.Concurrent;
using System.Diagnostics;
using System.Net.Sockets;

namespace ActorKv.EndToEnd.Tests.Disks;

/// <summary>What one power cut did. Only replies that arrived before the cut count.</summary>
internal sealed record PowerCut(string Policy, int Acknowledged, int Lost, TimeSpan LostSpan)
{
    public int Confirmed { get; init; }

    public int ConfirmedAndLost { get; init; }

    public int ReadsTakenBack { get; init; }

    public bool LeftTornEnd { get; init; }

    public bool FellInRewrite { get; init; }

    public bool FellInSave { get; init; }
}

/// <param name="RunsJobs">Rewrites and saves follow one another throughout.</param>
/// <param name="Confirms">One writer calls WAITAOF now and then.</param>
internal sealed record Workload(string Policy, TimeSpan Duration, bool RunsJobs, bool Confirms);

/// <summary>A node on a disk of its own, whose power is cut again and again while clients use it.</summary>
internal sealed class PowerCutRig : IDisposable
{
    private const int BallastKeys = 2000;

    private readonly NumberedWriter[] _writers = [.. Enumerable.Range(0, 4).Select(id => new NumberedWriter(id))];
    private readonly LoopDisk _disk = new(megabytes: 512);
    private readonly Random _random;
    private readonly string[] _ballast;
    private ServerProcess? _node;

    public PowerCutRig(int seed)
    {
        _random = new Random(seed);
        _ballast = [.. Enumerable.Range(0, BallastKeys).Select(_ => _random.GetHexString(200))];
    }

    private static IEnumerable<string> BallastNames => Enumerable.Range(0, BallastKeys).Select(at => $"ballast:{at}");

    /// <summary>Fails unless the node starts again and holds a prefix of its history, with whole transactions.</summary>
    public PowerCut Run(Workload workload)
    {
        if (_node is null)
            StartWithBallast();
        using (RespConnection admin = _node.Connect())
            admin.Must(
                "CONFIG", "SET", "appendfsync", workload.Policy, "auto-aof-rewrite-percentage", workload.RunsJobs ? 20 : 0);

        string[] tornEnds = Directory.GetFiles(_disk.Path, "*.torn-*");
        ConcurrentQueue<(NumberedWriter Writer, long Sum, long At)> reads = [];
        List<Task> clients = StartClients(workload, reads);
        Thread.Sleep(workload.Duration);
        string[] temporaries = Directory.GetFiles(_disk.Path, "temp-*");
        Assert.False(clients.Exists(client => client.IsCompleted), $"A client was stopped before the cut:\n{_node.Output}");
        long cutAt = _disk.CutPower();
        _node.Kill();
        Task.WaitAll(clients);
        _disk.Remount();
        Start();

        return Judge(workload.Policy, cutAt) with
        {
            ReadsTakenBack = reads.Count(read => read.At < cutAt && read.Sum > read.Writer.RecoveredSum),
            LeftTornEnd = Directory.GetFiles(_disk.Path, "*.torn-*").Except(tornEnds).Any(),
            FellInRewrite = temporaries.Any(name => name.EndsWith(".aof", StringComparison.Ordinal)),
            FellInSave = temporaries.Any(name => name.EndsWith(".rdb", StringComparison.Ordinal)),
        };
    }

    public void Dispose()
    {
        _node?.Dispose();
        _disk.Dispose();
    }

    private void Start() => _node = ServerProcess.ActorKv(
        _disk.Path,
        ["--appendonly", "yes", "--save", "", "--shards", "4", "--auto-aof-rewrite-min-size", "64kb",
            "--history-retention", "1h", "--history-max-size", "32mb"]);

    /// <summary>Gives snapshots enough to write that a cut can fall inside one.</summary>
    private void StartWithBallast()
    {
        Start();
        using RespConnection client = _node.Connect();
        client.Must("MSET", BallastNames.Zip(_ballast, (key, value) => new[] { key, value }));
        client.Must("WAITAOF", 1, 0, 0);
    }

    private List<Task> StartClients(Workload workload, ConcurrentQueue<(NumberedWriter, long, long)> reads)
    {
        List<Task> clients = [.. _writers.Select(writer => Repeat((node, random) =>
            writer.Write(node, random.Next(1, 9), confirm: workload.Confirms && writer == _writers[0] && random.Next(20) == 0)))];
        clients.Add(Repeat((node, random) =>
        {
            NumberedWriter writer = _writers[random.Next(_writers.Length)];
            reads.Enqueue((writer, writer.Read(node).Sum(), Stopwatch.GetTimestamp()));
            return true;
        }));
        if (workload.RunsJobs)
        {
            clients.Add(Repeat((node, random) =>
            {
                node.Call(random.Next(2) == 0 ? "BGSAVE" : "BGREWRITEAOF");
                Thread.Sleep(random.Next(100));
                return true;
            }));
        }

        return clients;
    }

    /// <summary>Runs a client on a thread of its own until a step fails or the node is gone.</summary>
    private Task Repeat(Func<RespConnection, Random, bool> step)
    {
        (RespConnection node, var random) = (_node.Connect(), new Random(_random.Next()));
        return Task.Factory.StartNew(Loop, TaskCreationOptions.LongRunning);

        void Loop()
        {
            using RespConnection connection = node;
            try
            {
                while (step(connection, random))
                {
                }
            }
            catch (Exception error) when (error is IOException or SocketException)
            {
            }
        }
    }

    private PowerCut Judge(string policy, long cutAt)
    {
        using RespConnection node = _node.Connect();
        Assert.Equal(_ballast, node.Must("MGET", BallastNames).Texts);
        (List<NumberedWrite> Kept, List<NumberedWrite> Lost)[] outcomes = [.. _writers.Select(writer => writer.Recover(node))];
        List<NumberedWrite> kept = [.. outcomes.SelectMany(outcome => outcome.Kept)];
        List<NumberedWrite> lost = [.. outcomes.SelectMany(outcome => outcome.Lost).Where(write => write.AcknowledgedAt < cutAt)];

        long firstLoss = lost.Select(write => write.AcknowledgedAt).DefaultIfEmpty(long.MaxValue).Min();
        Assert.False(kept.Exists(write => write.SentAt > firstLoss),
            "A write was kept although an earlier one by another client was lost.");

        // From a reply to a request, so that a client that is slow to read its replies can't stretch the span.
        long lastLoss = lost.Select(write => write.SentAt).Append(firstLoss).Max();
        int acknowledged = kept.Count(write => write.AcknowledgedAt < cutAt) + lost.Count;
        return new PowerCut(policy, acknowledged, lost.Count, Stopwatch.GetElapsedTime(firstLoss, lastLoss))
        {
            Confirmed = kept.Concat(lost).Count(write => write.ConfirmedAt < cutAt),
            ConfirmedAndLost = lost.Count(write => write.ConfirmedAt < cutAt),
        };
    }
}
