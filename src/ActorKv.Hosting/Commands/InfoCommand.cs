using System.Runtime.InteropServices;
using System.Text;
using ActorKv.Commands;
using ActorKv.Hosting.Gateway;
using ActorKv.Hosting.Settings;
using ActorKv.Node;
using ActorKv.Node.Commands;
using ActorKv.Node.Lifecycle;
using ActorKv.Node.Memory;
using ActorKv.Node.Shards;
using ActorKv.Replication;
using ActorKv.Resp;
using static ActorKv.Commands.KeyPositions;
using static ActorKv.Commands.Traits;

namespace ActorKv.Hosting.Commands;

/// <summary>INFO. It reads what the actors publish and asks none of them, so it answers while the disk is stalled.</summary>
internal sealed class InfoCommand(
    NodeEnvironment environment, ShardSet shards, SharedState shared, LiveSettings settings, ClientList clients,
    Statistics statistics, PersistenceInfo persistence, ReplicationInfo replication)
{
    private readonly long _startedAt = environment.Clock.GetTimestamp();
    private readonly string _runId = Random.Shared.GetHexString(40, lowercase: true);

    public CommandGroup Group => new(Family.Server,
    [
        new("info", -1, Loading | Stale | Dangerous | Alone, NoKeys, Info),
    ]);

    private (string Title, Func<IEnumerable<(string, object)>> Fields)[] Sections =>
    [
        ("Server", Server),
        ("Clients", Clients),
        ("Memory", () => new MemoryInfo(shards).Fields(environment.Settings.Memory, shared.Scripts)),
        ("Persistence", persistence.Fields),
        ("Stats", statistics.General),
        ("Replication", replication.Fields),
        ("CPU", Cpu),
        ("Modules", () => []),
        ("Commandstats", statistics.ByCommand),
        ("Errorstats", statistics.ByError),
        ("Cluster", () => [("cluster_enabled", settings.Current.Cluster.HasSlots)]),
        ("Keyspace", Keyspace),
    ];

    private static IEnumerable<(string, object)> Cpu() =>
    [
        ("used_cpu_sys", $"{Environment.CpuUsage.PrivilegedTime.TotalSeconds:F6}"),
        ("used_cpu_user", $"{Environment.CpuUsage.UserTime.TotalSeconds:F6}"),
        ("used_cpu_sys_children", "0.000000"),
        ("used_cpu_user_children", "0.000000"),
    ];

    private void Info(CommandContext context)
    {
        Request args = context.Args;
        HashSet<string> wanted = new(Enumerable.Range(1, args.Count - 1).Select(args.Text), StringComparer.OrdinalIgnoreCase);
        bool wantsAll = wanted.Overlaps(["all", "everything"]);
        bool wantsDefault = wanted.Count == 0 || wanted.Contains("default");
        IEnumerable<string> sections = Sections
            .Where(section => wantsAll || wanted.Contains(section.Title) || (wantsDefault && section.Title != "Commandstats"))
            .Select(section => $"# {section.Title}\r\n" + string.Concat(section.Fields().Select(Line)));
        context.Reply.Verbatim(Encoding.Latin1.GetString(Encoding.UTF8.GetBytes(string.Join("\r\n", sections))));

        static string Line((string Name, object Value) field) =>
            $"{field.Name}:{(field.Value is bool flag ? flag ? 1 : 0 : field.Value)}\r\n";
    }

    private IEnumerable<(string, object)> Server()
    {
        TimeSpan uptime = environment.Clock.GetElapsedTime(_startedAt);
        return
        [
            ("redis_version", Product.RedisVersion),
            ("actorkv_version", Product.Version),
            ("redis_mode", settings.Current.Cluster.HasSlots ? "cluster" : "standalone"),
            ("os", RuntimeInformation.OSDescription),
            ("arch_bits", 8 * nint.Size),
            ("multiplexing_api", "epoll"),
            ("process_id", Environment.ProcessId),
            ("run_id", _runId),
            ("tcp_port", settings.Current.Port),
            ("server_time_usec", environment.NowMilliseconds * 1000),
            ("uptime_in_seconds", (long)uptime.TotalSeconds),
            ("uptime_in_days", uptime.Days),
            ("hz", (int)(TimeSpan.FromSeconds(1) / Tick.Interval)),
            ("executable", Environment.ProcessPath ?? ""),
            ("config_file", settings.ConfigFile ?? ""),
            ("shards", shards.Count),
        ];
    }

    private IEnumerable<(string, object)> Clients()
    {
        List<Client> all = [.. clients.All];
        return
        [
            ("connected_clients", all.Count),
            ("cluster_connections", 0),
            ("maxclients", settings.Current.MaxClients),
            ("client_recent_max_input_buffer", all.Max(client => (long?)client.Connection.ClientPipeline.PendingInput) ?? 0),
            ("client_recent_max_output_buffer", all.Max(client => (long?)client.Connection.PendingOutput) ?? 0),
            ("blocked_clients", all.Count(client => client.LaterReply is not null)),
            ("tracking_clients", 0),
            ("watching_clients", all.Count(client => client.Transaction.Watcher is not null)),
            .. MessagingInfo.Clients(shared, clients),
        ];
    }

    private IEnumerable<(string, object)> Keyspace()
    {
        foreach ((int number, long keys, long expiring, long averageExpiry, long expiringHashes) in shards.Databases())
        {
            long averageTtl = Math.Max(0, averageExpiry - environment.NowMilliseconds);
            yield return ($"db{number}", $"keys={keys},expires={expiring},avg_ttl={averageTtl},subexpiry={expiringHashes}");
        }
    }
}
