using ActorKv.Replication;

namespace ActorKv.Hosting.Telemetry;

/// <summary>What the status page says of replication.</summary>
internal static class ReplicationReport
{
    /// <summary>Null if replication gives no cause for worry.</summary>
    public static (SafetyLevel Level, string Headline)? Verdict(ReplicationHealth health, bool isClusterDown) => health switch
    {
        { Link: not null, Primary: null } => (SafetyLevel.Failing, "No. This replica has no primary."),
        { Link: LinkHealth.NeverUp } =>
            (SafetyLevel.Failing, "No. This replica has not synced with its primary, so its data may be old or missing."),
        { Link: LinkHealth.Down } =>
            (SafetyLevel.Failing, $"No. This replica has lost its primary, last heard {Readable.Span(health.Silence)} ago."),
        { Link: LinkHealth.Silent } =>
            (SafetyLevel.Failing, $"No. This replica's primary has been silent for {Readable.Span(health.Silence)}."),
        _ when isClusterDown => (SafetyLevel.Failing, "The cluster is down, so this node serves no keys."),
        { LacksReplicas: true } => (SafetyLevel.Failing, "Too few replicas are in step, so writes are refused."),
        { Link: LinkHealth.Syncing } => (SafetyLevel.Exposed, "Not yet. This replica is copying its primary's data."),
        _ when health.Count(ReplicaState.Lost) is > 0 and int lost =>
            (SafetyLevel.Exposed, $"On this node, yes, but it has lost {Readable.Count(lost, "replica")}."),
        _ when health.Count(ReplicaState.Lagging) is > 0 and int lagging =>
            (SafetyLevel.Exposed, $"On this node, yes, but it has {Readable.Count(lagging, "lagging replica")}."),
        _ => null,
    };

    /// <summary>A line for the node, and one for each of its replicas.</summary>
    public static string Describe(ReplicationHealth health) =>
        string.Join('\n', health.Replicas.Select(Describe).Prepend(DescribeRole(health)));

    private static string DescribeRole(ReplicationHealth health) => health switch
    {
        { Role: NodeRole.Spare } => "A spare node, with no role in the cluster.",
        { Role: NodeRole.Primary, Replicas: [] } => "Primary, with no replicas.",
        { Role: NodeRole.Primary } => "Primary.",
        { Primary: null } => "Replica, waiting for the cluster to name a primary.",
        _ => $"Replica of {health.Primary}. {DescribeLink(health)}",
    };

    private static string DescribeLink(ReplicationHealth health) => health.Link switch
    {
        LinkHealth.Up => $"The link is up, and the primary was heard {Readable.Span(health.Silence)} ago.",
        LinkHealth.Silent => $"The link is open, but nothing has come for {Readable.Span(health.Silence)}.",
        LinkHealth.Syncing => "A full sync is under way.",
        LinkHealth.Down =>
            $"The link is down, and the primary was last heard {Readable.Span(health.Silence)} ago. The log says why.",
        _ => "The link has not been up yet. If it has failed, the log says why.",
    };

    private static string Describe(ReplicaHealth replica) => $"Replica {replica.Address} " + replica switch
    {
        { State: ReplicaState.Lost } => "is lost.",
        { State: ReplicaState.Syncing } => "is syncing.",
        { State: ReplicaState.Lagging } => $"lags by {Readable.Span(replica.Lag)} and {Readable.Size(replica.LagBytes)}.",
        { LagBytes: > 0 } => $"is online, with {Readable.Size(replica.LagBytes)} to confirm.",
        _ => "is online, and has every write.",
    };
}
