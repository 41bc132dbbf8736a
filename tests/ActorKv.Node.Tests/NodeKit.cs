using System.Collections.Concurrent;
using ActorKv.Commands;
using ActorKv.Keyspace;
using ActorKv.Node.Clients;
using ActorKv.Node.Lifecycle;
using ActorKv.Node.Monitoring;
using ActorKv.Node.Ordering;
using ActorKv.Node.Recovery;
using ActorKv.Resp;
using ActorKv.Storage.Files;
using ActorKv.Testing.Disk;
using Akka.Actor;
using Akka.Configuration;
using Akka.TestKit.Xunit2;
using Microsoft.Extensions.Logging.Abstractions;
using Microsoft.Extensions.Time.Testing;

namespace ActorKv.Node.Tests;

/// <summary>A node of two shards on a simulated disk, whose clock moves only when a test moves it.</summary>
public abstract class NodeKit : TestKit
{
    internal const string AofPath = "/data/appendonly.aof";
    internal const string SnapshotPath = "/data/dump.rdb";

    internal static readonly NodeSettings Plain =
        new() { Shards = 2, Directory = "/data", SaveRules = [], RdbCompression = false };
    internal static readonly NodeSettings Logged = Plain with { AppendOnly = true };

    internal static readonly CommandTable Table = new(
    [
        .. ReplayableCommands.Groups,
        new(Family.Server,
            [new Command("bug", 1, Traits.WholeKeyspace, default, _ => throw new InvalidOperationException("a bug"))]),
    ]);

    private const string AkkaSettings =
        "akka { loglevel = OFF, scheduler.tick-duration = 10ms, test.single-expect-default = 60s }";

    private readonly ManualResetEventSlim _diskMoves = new(true);
    private volatile Predicate<DiskOperation> _stalls = _ => false;
    private volatile bool _isStalled;

    protected NodeKit()
        : base(ConfigurationFactory.ParseString(AkkaSettings).WithFallback(StorageNode.Hocon))
    {
        Disk.CreateDurableDirectory("/data");
        Disk.Before = operation =>
        {
            Operations.Enqueue(operation);
            if (!_stalls(operation))
                return;
            _isStalled = true;
            _diskMoves.Wait();
        };
    }

    internal FakeTimeProvider Clock { get; } = new();

    internal SimulatedDisk Disk { get; } = new();

    internal ConcurrentQueue<DiskOperation> Operations { get; } = new();

    internal ConcurrentQueue<Exception> Fatal { get; } = new();

    internal StorageNode Node { get; private set; }

    internal StatusView Status => Node.Status;

    internal static string KeyOn(int shard, string stem = "k") => Enumerable.Range(0, 1000).Select(number => stem + number)
        .First(key => Key.ShardOf(Key.HashOf(System.Text.Encoding.ASCII.GetBytes(key)), Plain.Shards) == shard);

    internal static byte[] Encode(params IEnumerable<string> commands) =>
        RespServerExtensions.Encode(commands.Select(command => command.Split(' ')));

    internal static Batch NewBatch(params string[] commands)
    {
        var batch = new Batch(Plain.Shards, Origin.Client);
        foreach (byte[] bytes in commands.Select(command => Encode(command)))
        {
            new RequestParser().Parse(bytes, 0, bytes.Length, RequestLimits.None, out Request request, out _);
            batch.Plan.Add(Table.Find(request[0]), request, database: 0, resp3: false);
        }

        return batch;
    }

    internal static NodeLifecycle In(Phase phase)
    {
        var lifecycle = new NodeLifecycle();
        lifecycle.TryMove(Phase.Starting, phase);
        return lifecycle;
    }

    internal static bool IsAofSync(DiskOperation operation) => operation is { Kind: DiskOperationKind.Sync, Path: AofPath };

    internal static bool IsAofWrite(DiskOperation operation) => operation is { Kind: DiskOperationKind.Write, Path: AofPath };

    internal static bool IsTemporaryWrite(DiskOperation operation) =>
        operation.Kind == DiskOperationKind.Write && operation.Path.Contains("temp-");

    internal NodeEnvironment NewEnvironment(NodeSettings settings, IFileSystem files = null) =>
        new(settings, files ?? Disk, Clock, NullLogger.Instance, Fatal.Enqueue);

    /// <summary>Stops the node that is running, if any, as a kill would.</summary>
    internal void Start(NodeSettings settings, IFileSystem files = null)
    {
        StopNode();
        Node = new StorageNode(NewEnvironment(settings, files));
        Task.Run(() => Node.StartActors(Sys)).Wait();
        Node.Recover(Table);
        Operations.Clear();
    }

    internal void Apply(NodeSettings settings)
    {
        Node.Settings.Apply(settings);
        Node.Settings.AofSwitch.Wait();
    }

    internal Client Send(params string[] commands) => new(Node, Encode(commands));

    internal string Call(params string[] commands) => Send(commands).Replies();

    internal string TextOf(string path) => System.Text.Encoding.Latin1.GetString(Disk.ReadAllBytes(path));

    internal void Stall(Predicate<DiskOperation> which)
    {
        _diskMoves.Reset();
        (_isStalled, _stalls) = (false, which);
    }

    internal void WaitForStall() => Wait.Until(() => _isStalled);

    internal void Unstall()
    {
        _stalls = _ => false;
        _diskMoves.Set();
    }

    /// <summary>Waits until the shards, the journal and the coordinators have handled what they were sent so far.</summary>
    internal void Quiesce()
    {
        IActorRef journal = Node.Sequencer.Journal;
        ActorSelection Sibling(string name) => Sys.ActorSelection(journal.Path.Parent / name);

        // The journal comes twice, since it sends itself the order to write.
        foreach (ICanTell actor in (ICanTell[])
        [
            .. Node.Sequencer.Shards, journal, journal, Sibling("snapshots"), Sibling("rewrites"),
        ])
        {
            actor.Tell(new Identify(null), TestActor);
            ExpectMsg<ActorIdentity>();
        }
    }

    internal void Pass(double seconds)
    {
        for (int ticks = (int)Math.Round(seconds / Tick.Interval.TotalSeconds); ticks > 0; ticks--)
        {
            Clock.Advance(Tick.Interval);
            Quiesce();
        }
    }

    internal void WaitForJobs()
    {
        Wait.Until(
            () => Status.Saves is { StartedAt: null, IsScheduled: false }
                && Status.Rewrites is { StartedAt: null, IsScheduled: false });
        Quiesce();
    }

    protected override void AfterAll()
    {
        Unstall();
        StopNode();
        base.AfterAll();
    }

    private void StopNode() => Task.Run(() => Node?.Stop() ?? Task.CompletedTask).Wait();

    /// <summary>A connection that has sent some requests at once.</summary>
    internal sealed class Client
    {
        private readonly ClientPipeline _pipeline;

        public Client(StorageNode node, byte[] requests)
        {
            _pipeline = new ClientPipeline(node.NewPlanner(Table), new Session { Wake = () => { } });
            _pipeline.Receive(requests, requests.Length);
        }

        public bool IsAnswered()
        {
            _pipeline.Continue();
            return !_pipeline.IsBusy;
        }

        public string Replies()
        {
            Wait.Until(IsAnswered);
            return System.Text.Encoding.Latin1.GetString(_pipeline.Output.Front).Replace("\r\n", " ").TrimEnd();
        }
    }

    internal sealed class Completions : ConcurrentQueue<Batch>, IBatchOwner
    {
        public void Completed(Batch batch) => Enqueue(batch);
    }
}
