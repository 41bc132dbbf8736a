using ActorKv.Node.Roles;
using ActorKv.Replication;
using static ActorKv.Hosting.Settings.Table.Formats;
using static ActorKv.Hosting.Settings.Table.Support;

namespace ActorKv.Hosting.Settings.Table;

/// <summary>The settings table's rows for replication.</summary>
internal static class ReplicationRows
{
    private static readonly ValueFormat<PrimaryAddress?> Address =
        new("host port", ParseAddress, address => $"{address}") { IsList = true };

    public static Setting ReplicaOf { get; } = Row("replicaof|slaveof", Address,
        "The primary to follow. Use REPLICAOF to change it at run time.",
        r => r.Primary, (r, v) => r with { Primary = v }, Fixed);

    public static IReadOnlyList<Setting> All { get; } =
    [
        ReplicaOf,
        Row("masteruser|primaryuser", Password, "The user to log in to the primary as. If it is empty, that is the default user.",
            r => r.User, (r, v) => r with { User = v }),
        Row("masterauth|primaryauth", Password, "The password for logging in to the primary.",
            r => r.Password, (r, v) => r with { Password = v }),
        Row("tls-replication", YesNo, "Connect to the primary over TLS. A change applies to the next connection.",
            r => r.UsesTls, (r, v) => r with { UsesTls = v }),
        Row("replica-read-only|slave-read-only", YesNo, "Refuse clients' writes on a replica.",
            r => r.IsReadOnly, (r, v) => r with { IsReadOnly = v }),
        Row("replica-serve-stale-data|slave-serve-stale-data", YesNo, "Answer reads while the link to the primary is down.",
            r => r.ServesStaleData, (r, v) => r with { ServesStaleData = v }),
        Row("replica-announce-ip|slave-announce-ip", Password,
            "The host that the primary lists for this replica. If it is empty, the primary lists the address that it sees.",
            r => r.AnnouncedHost, (r, v) => r with { AnnouncedHost = v }),
        Row("replica-announce-port|slave-announce-port", Between(0, 65535),
            "The port that the primary lists for this replica. 0 means this node's own port.",
            r => r.AnnouncedPort, (r, v) => r with { AnnouncedPort = v }),
        Row("replica-announced", YesNo, "Let Redis Sentinel list this replica to clients. It can be promoted either way.",
            r => r.IsAnnounced, (r, v) => r with { IsAnnounced = v }),
        Row("replica-priority|slave-priority", Between(0),
            "A number that INFO shows, for tools that choose a replica to promote.",
            r => r.Priority, (r, v) => r with { Priority = v }),
        Row("repl-backlog-size", Size, "How much of the replication stream is kept for replicas that reconnect.",
            r => r.BacklogSize, (r, v) => r with { BacklogSize = v }),
        Row("repl-timeout", Between(1), "The seconds of silence after which either side closes a replication link.",
            r => r.TimeoutSeconds, (r, v) => r with { TimeoutSeconds = v }),
        Row("repl-ping-replica-period|repl-ping-slave-period", Between(1),
            "The seconds between a primary's pings to its replicas.",
            r => r.PingSeconds, (r, v) => r with { PingSeconds = v }),
        Row("min-replicas-to-write|min-slaves-to-write", Between(0),
            "Refuse writes while there are fewer good replicas than this.",
            r => r.MinReplicas, (r, v) => r with { MinReplicas = v }),
        Row("min-replicas-max-lag|min-slaves-max-lag", Between(0),
            "A replica counts as good if it has confirmed within this many seconds. 0 turns the check off.",
            r => r.MostLagSeconds, (r, v) => r with { MostLagSeconds = v }),
        Row("before-sync-max-files", Between(0),
            "How many files may keep data that a full sync has replaced. The oldest go first. 0 makes no new ones.",
            r => r.MostBeforeSyncFiles, (r, v) => r with { MostBeforeSyncFiles = v }),
    ];

    private static PrimaryAddress? ParseAddress(string text) => Split(text) switch
    {
        [] => null,
        var words when string.Join(' ', words).Equals("no one", StringComparison.OrdinalIgnoreCase) => null,
        [var host, var port] when ReplicationCommands.IsHost(host) && ushort.TryParse(port, out ushort number) =>
            new(host, number),
        _ => throw new SettingsException("argument must be a host and a port, or 'no one'"),
    };

    private static Setting Row<T>(
        string names, ValueFormat<T> format, string description,
        Func<ReplicationSettings, T> get, Func<ReplicationSettings, T, ReplicationSettings> set, Support support = Live) =>
        new(names, support)
        {
            Description = description,
            Choices = format.Choices,
            IsList = format.IsList,
            Get = settings => format.Print(get(settings.Node.Replication)),
            Set = (settings, text) =>
                settings with { Node = settings.Node with { Replication = set(settings.Node.Replication, format.Parse(text)) } },
        };
}
