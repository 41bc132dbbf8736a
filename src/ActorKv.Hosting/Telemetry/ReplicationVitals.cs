using ActorKv.Cluster;
using ActorKv.Cluster.Inspection;
using ActorKv.Node;
using ActorKv.Replication;

namespace ActorKv.Hosting.Telemetry;

/// <summary>Reads the node's replication, and adds what a cluster's map knows of it.</summary>
internal sealed class ReplicationVitals(NodeEnvironment environment, Replicator replicator, ClusterNode? cluster)
{
    public bool IsClusterDown => cluster is not null && !IsUp(cluster);

    public ReplicationHealth Read()
    {
        var health = ReplicationHealth.Of(environment, replicator);
        return cluster is null ? health : WithMap(health, cluster);
    }

    private static bool IsUp(ClusterNode cluster) => cluster.Router.IsUp(cluster.Router.Current);

    private static ReplicationHealth WithMap(ReplicationHealth health, ClusterNode cluster)
    {
        var status = ClusterStatus.Of(cluster);
        NodeStatus? own = status.Nodes.FirstOrDefault(each => each.Id == status.Self);
        if (own is null or { Role: "spare" })
            return health with { Role = NodeRole.Spare, Link = null, Primary = null };
        if (health.Role != NodeRole.Primary)
            return health;

        IEnumerable<ReplicaHealth> lost = status.Nodes
            .Where(each => each.Group == own.Group && each.State is ("down" or "unreachable"))
            .Select(each => new ReplicaHealth(each.Address, ReplicaState.Lost, 0, TimeSpan.Zero));
        return health with { Replicas = [.. health.Replicas.UnionBy(lost, replica => replica.Address)] };
    }
}
