using ActorKv.Cluster.Agreement;
using ActorKv.Cluster.Map;
using ActorKv.Node.Dispatch;
using ActorKv.Node.Recovery;
using Akka.Actor;
using Akka.Actor.Setup;
using Akka.Configuration;
using Akka.DistributedData;
using Akka.Event;
using Microsoft.Extensions.Logging;
using LogLevel = Microsoft.Extensions.Logging.LogLevel;

namespace ActorKv.Cluster.Membership;

/// <summary>
/// Runs the ActorSystem that is a member of the Akka cluster. A downed member's system ends, so it is apart from the one
/// that holds the data, and a new one takes its place.
/// </summary>
internal sealed class ClusterSystem(ClusterNode node, ClusterHost host, RecordFile file)
{
    private const int TransportThreads = 4;
    private const string NoThreads = "the system's limit on threads or on open files has been reached";

    private static readonly TimeSpan Pause = TimeSpan.FromMilliseconds(500);
    private static readonly TimeSpan LongestLeave = TimeSpan.FromSeconds(3);

    private volatile Running? _running;
    private State _state = State.Joining;

    private enum State
    {
        Joining,

        /// <summary>Until the system ends, and the next one is joining.</summary>
        Joined,

        /// <summary>For good: no system follows the present one.</summary>
        Left,
    }

    /// <summary>Null between one system and the next.</summary>
    public ActorSystem? Actors => _running?.System;

    public IActorRef Agent => _running?.Agent ?? ActorRefs.Nobody;

    /// <exception cref="StartUpException">The cluster port can't be opened.</exception>
    public void Start()
    {
        try
        {
            _running = Create();
        }
        catch (Exception error) when (error is not StartUpException)
        {
            throw new StartUpException($"The cluster can't start on {host.Listener}: {CauseOf(error)}");
        }

        node.Log.Say(LogLevel.Information,
            $"The cluster port is {host.Listener}, "
            + $"and other nodes know it as {host.Addresses.BusHost}:{host.Addresses.BusPort}.");
        _ = new Worker("membership").Run(KeepRunning);
    }

    public void Announce() => _running?.Agent.Tell(AgentActor.News.Instance, ActorRefs.NoSender);

    /// <summary>Spares the others the wait for the failure detector.</summary>
    public async Task Leave()
    {
        Interlocked.Exchange(ref _state, State.Left);
        if (_running is not { } running || node.Presence.Members.Count < 2)
            return;
        running.Cluster.Down(running.Cluster.SelfAddress);
        await running.Removed.WaitAsync(LongestLeave, node.Clock).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    private static string CauseOf(Exception error) => error switch
    {
        TaskSchedulerException => NoThreads,
        { InnerException: { } inner } => CauseOf(inner),
        _ => error.Message,
    };

    /// <summary>Does nothing in any other state. Gives the state that it found.</summary>
    private State Move(State from, State to) => Interlocked.CompareExchange(ref _state, to, from);

    /// <summary>It blocks, so it has a thread of its own, outside the systems that it outlives.</summary>
    private void KeepRunning()
    {
        while (true)
        {
            if (_running is { } running)
            {
                Task.WaitAny(running.Removed, running.System.WhenTerminated);
                node.Presence = Presence.None;
                running.System.Terminate().Wait();
            }

            _running = null;
            node.Presence = Presence.None;
            State before = Move(from: State.Joined, to: State.Joining);
            if (before == State.Left)
                return;
            if (before == State.Joined && node.Record.Accepted is not null)
                node.Environment.Log.LogWarning(
                    "This node has been cut off from the cluster, and joins it again as soon as it can.");
            Task.Delay(Pause, node.Clock).Wait();
            try
            {
                _running = Create();
            }
            catch (Exception error)
            {
                node.Log.Say(LogLevel.Error,
                    $"The cluster can't start on {host.Listener}, and will be tried again: {CauseOf(error)}");
            }
        }
    }

    private Running Create()
    {
        // Akka's transport would leave behind the threads that it did get.
        if (Threads.CountAvailable(TransportThreads) < TransportThreads)
            throw new IOException(NoThreads);

        ActorSystemSetup setup = BootstrapSetup.Create().WithConfig(Configuration()).And(new RecordSetup(file));
        var system = ActorSystem.Create(Bus.SystemName, host.BusTls() is { } tls ? setup.And(tls) : setup);
        system.EventStream.Subscribe(system.ActorOf(Props.Create<LogActor>(node.Log), "log"), typeof(LogEvent));

        // Akka runs its coordinated shutdown when it fails to shake hands with a peer, so one node's bad certificate would take
        // all the others out. It runs only once, so it is used up here, on its last phase, which cluster.conf has emptied.
        CoordinatedShutdown.Get(system)
            .Run(CoordinatedShutdown.UnknownReason.Instance, CoordinatedShutdown.PhaseActorSystemTerminate).Wait();
        var cluster = Akka.Cluster.Cluster.Get(system);
        var removed = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        cluster.RegisterOnMemberUp(() => Move(from: State.Joining, to: State.Joined));
        cluster.RegisterOnMemberRemoved(() => removed.TrySetResult());

        IActorRef ledger = system.ActorOf(Props.Create<GrantActor>(node).WithDispatcher(Bus.PromptDispatcher), LedgerActor.Name);
        system.ActorOf(Props.Create<CandidateActor>(node), CandidateActor.Name);
        system.ActorOf(Props.Create<JoinActor>(node), JoinActor.Name);
        IActorRef agent =
            system.ActorOf(Props.Create<AgentActor>(node, ledger).WithDispatcher(Bus.PromptDispatcher), AgentActor.Name);
        return new Running(system, cluster, removed.Task, agent);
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
              enable-ssl = {{(host.Settings.UsesTls ? "on" : "off")}}
            }
            """);
        return ofNode.WithFallback(host.Overrides)
            .WithFallback(ConfigurationFactory.FromResource("cluster.conf", typeof(ClusterSystem).Assembly))
            .WithFallback(DistributedData.DefaultConfig());
    }

    private sealed record Running(ActorSystem System, Akka.Cluster.Cluster Cluster, Task Removed, IActorRef Agent);

    /// <summary>Akka warns of each failed attempt to reach a node, which is the usual state of one that is down.</summary>
    private sealed class LogActor : ReceiveActor
    {
        public LogActor(ThrottledLog log) => Receive<LogEvent>(entry =>
        {
            string text =
                $"Akka: {string.Join(' ', $"{entry.Message}".Split('\n').Take(3))} {entry.Cause?.GetBaseException().Message}"
                    .TrimEnd();
            if (entry is Error && entry.Cause?.Message != "Disassociated")
                log.Say(LogLevel.Warning, text, subject: entry.LogClass.Name);
            else
                log.Say(LogLevel.Debug, text);
        });
    }
}
