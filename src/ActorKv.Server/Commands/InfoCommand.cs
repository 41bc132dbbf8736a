using System.Runtime.InteropServices;
using System.Text;
using ActorKv.Commands;
using ActorKv.Node;
using ActorKv.Resp;
using ActorKv.Server.Gateway;
using ActorKv.Server.Settings;
using static ActorKv.Commands.KeyPositions;
using static ActorKv.Commands.Traits;

namespace ActorKv.Server.Commands;

/// <summary>INFO. It reads what the actors publish and asks none of them, so it answers while the disk is stalled.</summary>
internal sealed class InfoCommand(StorageNode node, LiveSettings settings, ClientList clients, RespGateway gateway)
{
    private readonly long _startedAt = node.Environment.Clock.GetTimestamp();
    private readonly string _runId = Random.Shared.GetHexString(40, lowercase: true);
    private Dictionary<string, long> _countsAtReset = [];
    private long _peakMemory;

    public CommandGroup Group => new(Family.Server, [new("info", -1, Loading | Stale | Dangerous | Alone, NoKeys, Info)]);

    private (string Title, Func<IEnumerable<(string, object)>> Fields)[] Sections =>
    [
        ("Server", Server),
        ("Clients", Clients),
        ("Memory", Memory),
        ("Persistence", () => PersistenceInfo.Fields(node)),
        ("Stats", () => Counts().Select(count => (count.Key, (object)(count.Value - _countsAtReset.GetValueOrDefault(count.Key))))
            .Concat(MessagingInfo.Stats(node.Shards.Shared))),
        ("Replication", () => [("role", "master"), ("connected_slaves", 0)]),
        ("CPU", Cpu),
        ("Cluster", () => [("cluster_enabled", 0)]),
        ("Keyspace", Keyspace),
    ];

    public void ResetStatistics() => _countsAtReset = Counts();

    private static IEnumerable<(string, object)> Cpu() =>
    [
        ("used_cpu_sys", $"{Environment.CpuUsage.PrivilegedTime.TotalSeconds:F6}"),
        ("used_cpu_user", $"{Environment.CpuUsage.UserTime.TotalSeconds:F6}"),
    ];

    private static string Human(long bytes)
    {
        int unit = bytes < 1024 ? 0 : (int)Math.Log(bytes, 1024);
        return unit == 0 ? $"{bytes}B" : $"{bytes / Math.Pow(1024, unit):F2}{"BKMGTPE"[unit]}";
    }

    private void Info(CommandContext context)
    {
        Request args = context.Args;
        HashSet<string> wanted = new(Enumerable.Range(1, args.Count - 1).Select(args.Text), StringComparer.OrdinalIgnoreCase);
        bool wantsAll = wanted.Count == 0 || wanted.Overlaps(["all", "default", "everything"]);
        IEnumerable<string> sections = Sections
            .Where(section => wantsAll || wanted.Contains(section.Title))
            .Select(section => $"# {section.Title}\r\n" + string.Concat(section.Fields().Select(Line)));
        context.Reply.Verbatim(Encoding.Latin1.GetString(Encoding.UTF8.GetBytes(string.Join("\r\n", sections))));

        static string Line((string Name, object Value) field) => $"{field.Name}:{(field.Value is bool flag ? flag ? 1 : 0 : field.Value)}\r\n";
    }

    private IEnumerable<(string, object)> Server()
    {
        TimeSpan uptime = node.Environment.Clock.GetElapsedTime(_startedAt);
        return
        [
            ("redis_version", Product.RedisVersion),
            ("actorkv_version", Product.Version),
            ("redis_mode", "standalone"),
            ("os", RuntimeInformation.OSDescription),
            ("arch_bits", 8 * nint.Size),
            ("multiplexing_api", "epoll"),
            ("process_id", Environment.ProcessId),
            ("run_id", _runId),
            ("tcp_port", settings.Current.Port),
            ("server_time_usec", node.Environment.NowMilliseconds * 1000),
            ("uptime_in_seconds", (long)uptime.TotalSeconds),
            ("uptime_in_days", uptime.Days),
            ("executable", Environment.ProcessPath ?? ""),
            ("config_file", settings.ConfigFile ?? ""),
            ("shards", node.Shards.Count),
        ];
    }

    private IEnumerable<(string, object)> Clients() =>
    [
        ("connected_clients", clients.Count),
        ("maxclients", settings.Current.MaxClients),
        ("blocked_clients", clients.All.Count(client => client.LaterReply is not null)),
        .. MessagingInfo.Clients(node.Shards.Shared, clients),
    ];

    private IEnumerable<(string, object)> Memory()
    {
        long used = node.Shards.ArenaBytes + GC.GetTotalMemory(forceFullCollection: false);
        long resident = Environment.WorkingSet;
        _peakMemory = Math.Max(_peakMemory, used);
        return
        [
            ("used_memory", used),
            ("used_memory_human", Human(used)),
            ("used_memory_rss", resident),
            ("used_memory_rss_human", Human(resident)),
            ("used_memory_peak", _peakMemory),
            ("used_memory_peak_human", Human(_peakMemory)),
            ("maxmemory", 0),
            ("maxmemory_policy", "noeviction"),
            ("mem_fragmentation_ratio", $"{(double)resident / used:F2}"),
        ];
    }

    private Dictionary<string, long> Counts() => new()
    {
        ["total_connections_received"] = clients.Accepted,
        ["total_commands_processed"] = gateway.Loops.Sum(loop => loop.Planner.Commands),
        ["total_net_input_bytes"] = gateway.Loops.Sum(loop => loop.BytesIn),
        ["total_net_output_bytes"] = gateway.Loops.Sum(loop => loop.BytesOut),
        ["rejected_connections"] = clients.Rejected,
        ["expired_subkeys"] = node.Shards.Contexts.Sum(context => context.Counters.ExpiredFields),
        ["expired_keys"] = node.Shards.Contexts.Sum(context => context.Counters.Expired),
        ["keyspace_hits"] = node.Shards.Contexts.Sum(context => context.Counters.Hits),
        ["keyspace_misses"] = node.Shards.Contexts.Sum(context => context.Counters.Misses),
        ["total_forks"] = 0,
        ["latest_fork_usec"] = 0,
    };

    private IEnumerable<(string, object)> Keyspace() => node.Shards.Databases().Select(database => (
        $"db{database.Number}",
        (object)($"keys={database.Keys},expires={database.ExpiringKeys},avg_ttl={Math.Max(0, database.AverageExpiry - node.Environment.NowMilliseconds)}"
            + $",subexpiry={database.ExpiringHashes}")));
}
