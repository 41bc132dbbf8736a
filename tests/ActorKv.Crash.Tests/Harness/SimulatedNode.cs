using ActorKv.Commands;
using ActorKv.Node.Commands;
using ActorKv.Node.Monitoring;
using ActorKv.Node.Recovery;
using ActorKv.Replication;
using Akka.Actor;
using Akka.Configuration;
using Microsoft.Extensions.Logging.Abstractions;
using Microsoft.Extensions.Time.Testing;

namespace ActorKv.Crash.Tests.Harness;

/// <summary>The real node, in this process, on a simulated disk and clock.</summary>
internal sealed class SimulatedNode : IDisposable
{
    public const string Directory = "/data";
    public const string AofPath = "/data/appendonly.aof";
    public const string DumpPath = "/data/dump.rdb";
    public const string MarkerPath = "/data/appendonly.aof.sync-failed";

    // A history starts dozens of nodes, and a thread for each one's disk actors would cost more than the history does.
    private static readonly ActorSystem Actors = ActorSystem.Create(
        "crash", ConfigurationFactory.ParseString("actorkv.disk-dispatcher.type = Dispatcher").WithFallback(StorageNode.Hocon));

    private readonly SimulatedDisk _disk;
    private volatile Exception? _fatal;

    /// <summary>Returns once the node has recovered.</summary>
    public SimulatedNode(SimulatedDisk disk, NodeSettings settings, DateTimeOffset now, bool replicates = false)
    {
        (_disk, Clock) = (disk, new FakeTimeProvider(now));
        Node = new StorageNode(new NodeEnvironment(settings, disk, Clock, NullLogger.Instance, error => _fatal = error));
        if (replicates)
            Node.UseReplication(NewReplicator());
        Commands = new CommandTable(
        [
            .. ReplayableCommands.Groups,
            new PersistenceCommands(Node.Persistence, Node.Status, Node.Shutdown, _ => { }).Group,
            new WaitCommands(Node.Environment, Node.Persistence, Node.Replication).Group,
        ]);
        var bystanders = new Bystanders(this);
        bystanders.Call();
        disk.BeforeRead = bystanders.Call;
        disk.Before += _ => bystanders.Call();
        Node.StartActors(Actors).Wait();
        try
        {
            Node.Recover(Commands);
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public StorageNode Node { get; }

    public FakeTimeProvider Clock { get; }

    public CommandTable Commands { get; }

    public Replicator Replicator => (Replicator)Node.Replication;

    public StatusView Status => Node.Status;

    public List<string> Data() => KeyspaceDump.Of(new Client(this));

    public void Apply(NodeSettings settings)
    {
        Node.Settings.Apply(settings);
        Node.Settings.AofSwitch.Wait();
    }

    public void Await(Func<bool> condition, string what)
    {
        if (!SpinWait.SpinUntil(() => _fatal is not null || condition(), Wait.Limit) || _fatal is not null)
            throw new TimeoutException($"Waited in vain for {what}.", _fatal);
    }

    public void AwaitJobs() => Await(
        () => Status is { Saves: { StartedAt: null, IsScheduled: false }, Rewrites: { StartedAt: null, IsScheduled: false } },
        "the jobs");

    /// <summary>Moves the clock on by one tick, and waits for any sync that this starts.</summary>
    public void Tick()
    {
        Clock.Advance(ActorKv.Node.Lifecycle.Tick.Interval);

        // The read reaches the journal after the tick.
        new Client(this).Must("EXISTS", "any");
        Await(() => !Status.Aof.IsSyncing, "a sync");
    }

    /// <summary>Cuts the power, so that stopping changes no file.</summary>
    public void Dispose()
    {
        _disk.Before = null;
        _disk.BeforeRead = null;
        _disk.PowerCut(0);
        Node.Stop().Wait();
        if (_fatal is not null)
            throw new InvalidOperationException("The node failed.", _fatal);
    }

    private Replicator NewReplicator() => new(
        Node.Environment, Node.Shared, Node.Sequencer, Node.Persistence, Node.Status.Aof,
        new ReplicationHost(
            () => Commands, Node.NewReloader(() => Commands), Port: () => 1, Secure: (plain, _) => plain, Bounds: () => default,
            Credentials: () => [], SetPrimary: _ => { }));
}
