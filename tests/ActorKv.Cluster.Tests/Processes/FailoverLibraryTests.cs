using System.Diagnostics;
using System.Text.RegularExpressions;
using ActorKv.EndToEnd.Tests.Applications;
using StackExchange.Redis;
using Xunit.Abstractions;

namespace ActorKv.Cluster.Tests.Processes;

/// <summary>
/// Real libraries add jobs while the primary is killed, each once through the Sentinel ports and once through a proxy port.
/// <para>
/// A program gets SENTINELS or PROXY, with PASSWORD and DATABASE. Given <c>produce</c>, it adds jobs to the queues "busy" and
/// "parked" in turn until the file ../stop is there, and notes each in the file "accepted". Given <c>work</c> and a queue, it
/// notes each job that it runs in "done". A plain client has no workers, and pushes its jobs to the list "jobs".
/// </para>
/// </summary>
public sealed class FailoverLibraryTests(ITestOutputHelper output) : IDisposable
{
    private const string Password = "secret";

    // tests/library-kills asks for more.
    private static readonly int Kills = int.Parse(Environment.GetEnvironmentVariable("LIBRARY_KILLS") ?? "1");

    private readonly GatewayCluster _gateways = new(["--cluster-sync-replicas", "1", "--requirepass", Password]);
    private readonly TempDirectory _home = new();
    private readonly List<Process> _started = [];
    private readonly Dictionary<(Run Run, string Queue), Task> _workers = [];

    public void Dispose()
    {
        File.WriteAllText(_home["stop"], "");
        _started.ForEach(process => process.Kill());
        _started.ForEach(process => process.WaitForExit());
        _gateways.Dispose();
        _home.Dispose();
    }

    [SkippableFact]
    public async Task No_library_loses_an_accepted_job_that_it_had_not_yet_popped()
    {
        // Sidekiq and Celery take a job with BRPOP, so one that is on its way to a worker at a kill is nowhere in Redis.
        Library[] libraries =
        [
            new("Sidekiq", Application.Ruby("failover_sidekiq.rb", "sidekiq"), HasWorkers: true, PopsAtOnce: 2),
            new("Celery", $"{Application.Python("failover_python.py", "celery")} celery", HasWorkers: true, PopsAtOnce: 1),
            new("BullMQ", $"{Application.JavaScript("failover-node.js", "bullmq")} bullmq", HasWorkers: true),
            new("redis-py", $"{Application.Python("failover_python.py", "redis")} redis-py"),
            new("ioredis", $"{Application.JavaScript("failover-node.js", "ioredis")} ioredis"),
            new("StackExchange.Redis", Command: null),
        ];
        _gateways.Nodes.ForEach(node => node.Greeting = ["AUTH", Password]);
        (TestNode primary, TestNode entry, _) = _gateways.Settle();
        int[][] ways = [[.. _gateways.Nodes.Select(node => _gateways[node].Sentinel)], [_gateways[entry].Proxy]];
        List<Run> runs = [.. libraries.SelectMany(_ => ways, (library, ports) => (library, ports)).Select((each, number) =>
            new Run(each.library, each.ports, number, Directory.CreateDirectory(_home[$"{number}"]).FullName))];
        List<Run> queues = runs.FindAll(run => run.Library.HasWorkers);
        List<Task> producers = [.. runs.Select(run => run.Library.Command is null ? Produce(run) : Start(run, "produce"))];
        queues.ForEach(run => _workers[(run, "busy")] = Start(run, "work busy"));

        AwaitProgress(runs);
        for (int kill = 0; kill < Kills; kill++)
        {
            primary.Kill();
            _gateways.Cluster.Until(
                () => _gateways.Cluster.Running.Any(node => _gateways.Get(node, "/health/primary").Status == 200));

            // Behind DNS or a balancer a client would go to another node. Here it waits for its own to be back.
            AwaitProgress(runs.FindAll(run => run.BySentinel || entry.IsRunning));
            primary = _gateways.Settle().Primary;
            AwaitProgress(runs);
        }

        await File.WriteAllTextAsync(_home["stop"], "");
        await Task.WhenAll(producers).WaitAsync(Wait.Limit);
        queues.ForEach(run => _workers[(run, "parked")] = Start(run, "work parked"));
        foreach (Run run in runs)
        {
            List<string> Missing() => [.. run.Lines("accepted").Except(run.Library.HasWorkers
                ? run.Lines("done")
                : primary.Pipeline([["SELECT", $"{run.Database}"], ["LRANGE", "jobs", "0", "-1"]])[1].Texts)];
            Until(run, () => Missing() is var missing && missing.Count <= Kills * run.Library.PopsAtOnce
                && missing.TrueForAll(job => job.StartsWith("busy:")));

            // Celery looks for jobs that were fetched and never acknowledged only every 100 seconds.
            string kept = string.Concat(primary.Pipeline(
            [
                ["SELECT", $"{run.Database}"], ["LRANGE", "queue:busy", "0", "-1"], ["LRANGE", "busy", "0", "-1"],
                ["HVALS", "unacked"],
            ]));
            List<string> notRun = Missing();
            output.WriteLine($"{run}: {run.Lines("accepted").Length} accepted, {notRun.Count} not run, "
                + $"{notRun.Count(job => !Regex.IsMatch(kept, $@"{job}\b"))} lost");
        }
    }

    private void AwaitProgress(List<Run> runs)
    {
        foreach ((Run run, int accepted, int done) in runs.ConvertAll(
            run => (run, run.Lines("accepted").Length, run.Lines("done").Length)))
        {
            Until(run, () => run.Lines("accepted").Length > accepted + 10
                && (!run.Library.HasWorkers || run.Lines("done").Length > done + 5));
        }
    }

    private void Until(Run run, Func<bool> condition)
    {
        try
        {
            _gateways.Cluster.Until(() => Supervise(run) && condition(), $"{run} gets on");
        }
        catch (TimeoutException)
        {
            output.WriteLine($"Not done: {string.Join(' ', run.Lines("accepted").Except(run.Lines("done")).Take(20))}");
            output.WriteLine(string.Join('\n', run.Lines("log").TakeLast(60)));
            throw;
        }
    }

    /// <summary>Celery's worker exits on any error reply, and a slow machine may leave the primary without a replica.</summary>
    private bool Supervise(Run run)
    {
        foreach ((_, string queue) in _workers.Keys.Where(key => key.Run == run && _workers[key].IsCompleted).ToList())
        {
            string cause = run.Lines("log").LastOrDefault(line => line.Contains("Unrecoverable error")) ?? run.Lines("log")[^1];
            output.WriteLine($"{run}: a worker has exited: {cause}");
            Assert.Contains("NOREPLICAS", cause);
            _workers[(run, queue)] = Start(run, $"work {queue}");
        }

        return true;
    }

    private Task Start(Run run, string role)
    {
        var start = new ProcessStartInfo("sh", ["-c", $"exec env {run.Library.Command} {role} >>log 2>&1"])
        {
            WorkingDirectory = run.Folder,
            Environment =
            {
                [run.BySentinel ? "SENTINELS" : "PROXY"] = string.Join(' ', run.Ports),
                ["PASSWORD"] = Password,
                ["DATABASE"] = $"{run.Database}",
            },
        };
        _started.Add(Process.Start(start));
        return _started[^1].WaitForExitAsync();
    }

    private Task Produce(Run run) => Task.Factory.StartNew(
        () =>
        {
            string places = string.Join(',', run.Ports.Select(port => $"127.0.0.1:{port}"));
            using var connection = ConnectionMultiplexer.Connect(
                $"{places},password={Password},abortConnect=false{(run.BySentinel ? ",serviceName=mymaster" : "")}");
            for (int number = 0; !File.Exists(_home["stop"]) && Directory.Exists(run.Folder); number++)
            {
                try
                {
                    connection.GetDatabase(run.Database).ListRightPush("jobs", $"job:{number}");
                    File.AppendAllText(Path.Combine(run.Folder, "accepted"), $"job:{number}\n");
                }
                catch (Exception error) when (error is RedisException or RedisTimeoutException)
                {
                    File.AppendAllText(Path.Combine(run.Folder, "log"), $"{error.Message}\n");
                }

                // This paces the load, as the other programs do.
                Thread.Sleep(20);
            }
        },
        TaskCreationOptions.LongRunning);

    /// <param name="PopsAtOnce">How many jobs its worker can have taken off the server without having them yet.</param>
    private sealed record Library(string Name, string Command, bool HasWorkers = false, int PopsAtOnce = 0);

    private sealed record Run(Library Library, int[] Ports, int Database, string Folder)
    {
        public bool BySentinel => Ports.Length > 1;

        /// <summary>The lines that have been written to their end.</summary>
        public string[] Lines(string file)
        {
            using var stream =
                new FileStream(Path.Combine(Folder, file), FileMode.OpenOrCreate, FileAccess.Read, FileShare.ReadWrite);
            return new StreamReader(stream).ReadToEnd().Split('\n')[..^1];
        }

        public override string ToString() => $"{Library.Name} by {(BySentinel ? "Sentinel" : "the proxy port")}";
    }
}
