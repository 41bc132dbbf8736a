using ActorKv.Cluster.Agreement;
using ActorKv.Cluster.Map;
using ActorKv.Node.Recovery;
using Akka.Actor;
using Akka.Actor.Setup;
using Akka.Cluster.Tools.Singleton;
using Akka.Configuration;
using Akka.DistributedData;
using Akka.Event;
using Akka.Pattern;
using LogLevel = Microsoft.Extensions.Logging.LogLevel;

namespace ActorKv.Cluster.Membership;

/// <summary>
/// Runs the ActorSystem that is a member of the Akka cluster. A downed member's system ends, so it is apart from the one
/// that holds the data, and a new one takes its place.
/// </summary>
internal sealed class ClusterSystem(ClusterNode node, ClusterHost host, RecordFile file)
{
    private static readonly TimeSpan Pause = TimeSpan.FromMilliseconds(500);
    private static readonly TimeSpan LongestLeave = TimeSpan.FromSeconds(3);

    private volatile Running? _running;
    private volatile bool _hasLeft;

    public IActorRef Coordinator => _running?.Coordinator ?? ActorRefs.Nobody;

    /// <exception cref="StartUpException">The cluster port can't be opened.</exception>
    public void Start()
    {
        try
        {
            _running = Create();
        }
        catch (Exception error) when (error is not StartUpException)
        {
            throw new StartUpException($"The cluster can't start on {host.Listener}: {error.GetBaseException().Message}");
        }

        _ = Task.Factory.StartNew(KeepRunning, TaskCreationOptions.LongRunning);
    }

    public void Announce() => _running?.Agent.Tell(AgentActor.News.Instance, ActorRefs.NoSender);

    /// <summary>Spares the others the wait for the failure detector.</summary>
    public async Task Leave()
    {
        _hasLeft = true;
        if (_running is { } running && node.Presence.MajoritySince is not null)
        {
            await Akka.Cluster.Cluster.Get(running.System).LeaveAsync().WaitAsync(LongestLeave, node.Clock)
                .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    private void KeepRunning()
    {
        while (true)
        {
            _running?.System.WhenTerminated.Wait();
            (_running, node.Presence) = (null, Presence.None);
            if (_hasLeft)
                return;
            node.Log.Say(LogLevel.Warning, "This node has been cut off from the cluster, and joins it again as soon as it can.");
            Task.Delay(Pause, node.Clock).Wait();
            try
            {
                _running = Create();
            }
            catch (Exception error)
            {
                node.Log.Say(LogLevel.Error, $"The cluster can't start on {host.Listener}, and will be tried again: {error.GetBaseException().Message}");
            }
        }
    }

    private Running Create()
    {
        ActorSystemSetup setup = BootstrapSetup.Create().WithConfig(Configuration()).And(new RecordSetup(file));
        var system = ActorSystem.Create(Bus.SystemName, host.BusTls() is { } tls ? setup.And(tls) : setup);
        system.EventStream.Subscribe(system.ActorOf(Props.Create<LogActor>(node.Log), "log"), typeof(LogEvent));

        // A ledger that can't write stops, and reads its record anew.
        IActorRef ledger = system.ActorOf(
            BackoffSupervisor.Props(Backoff.OnStop(Props.Create<LedgerActor>(node), "record", Pause, 4 * Pause, randomFactor: 0, maxNrOfRetries: -1)),
            LedgerActor.Name);
        system.ActorOf(ClusterSingletonManager.Props(Props.Create<CoordinatorActor>(node), ClusterSingletonManagerSettings.Create(system)), "coordinator");
        IActorRef coordinator = system.ActorOf(ClusterSingletonProxy.Props("/user/coordinator", ClusterSingletonProxySettings.Create(system)), "to-coordinator");
        system.ActorOf(Props.Create<JoinActor>(node), JoinActor.Name);
        return new Running(system, system.ActorOf(Props.Create<AgentActor>(node, ledger, coordinator), "agent"), coordinator);
    }

    private Config Configuration()
    {
        Addresses own = host.Addresses;
        Config ofNode = ConfigurationFactory.ParseString($$"""
            akka.cluster.roles = ["{{node.Id}}"]
            akka.remote.dot-netty.tcp {
              hostname = "{{host.Listener.Address}}"
              port = {{host.Listener.Port}}
              public-hostname = "{{own.BusHost}}"
              public-port = {{own.BusPort}}
            }
            """);
        return ofNode.WithFallback(host.Overrides).WithFallback(ConfigurationFactory.FromResource("cluster.conf", typeof(ClusterSystem).Assembly))
            .WithFallback(ClusterSingleton.DefaultConfig()).WithFallback(DistributedData.DefaultConfig());
    }

    private sealed record Running(ActorSystem System, IActorRef Agent, IActorRef Coordinator);

    /// <summary>Akka warns of each failed attempt to reach a node, which is the usual state of one that is down.</summary>
    private sealed class LogActor : ReceiveActor
    {
        public LogActor(ClusterLog log) => Receive<LogEvent>(entry =>
            log.Say(entry is Error ? LogLevel.Warning : LogLevel.Debug, $"Akka: {entry.Message} {entry.Cause?.GetBaseException().Message}".TrimEnd()));
    }
}
