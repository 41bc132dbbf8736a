using ActorKv.Cluster;
using ActorKv.Commands;
using ActorKv.Hosting.Access;
using ActorKv.Hosting.Failover;
using ActorKv.Hosting.Gateway;
using ActorKv.Hosting.Settings;
using ActorKv.Node;
using ActorKv.Node.Clients;
using ActorKv.Node.Monitoring;
using ActorKv.Node.Snapshots;

namespace ActorKv.Hosting.Grpc;

/// <summary>The parts of the server that calls share with RESP clients.</summary>
/// <param name="Primary">Only in an unsharded cluster.</param>
internal sealed record Backend(
    NodeEnvironment Environment, Vitals Vitals, Persistence Persistence, Func<Planner> NewPlanner, CommandTable Commands,
    LiveSettings Settings, ClientList Clients, UserDirectory Users, OutputGuard Guard,
    ClusterNode? Cluster, PrimaryWatch? Primary)
{
    /// <summary>Calls run on any thread, so each locks the planner that it was given.</summary>
    public IReadOnlyList<Planner> Planners { get; } =
        [.. Enumerable.Range(0, 2 * System.Environment.ProcessorCount).Select(_ => NewPlanner())];

    public PeerPool? Peers { get; } = Cluster is null ? null : new(Cluster);

    public CommandScreen Screen { get; } = new(Commands, Environment);
}
