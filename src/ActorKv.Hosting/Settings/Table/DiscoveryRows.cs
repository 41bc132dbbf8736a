using ActorKv.Hosting.Failover;
using static ActorKv.Hosting.Settings.Table.Formats;

namespace ActorKv.Hosting.Settings.Table;

/// <summary>The settings table's rows for the Sentinel port and the proxy port. All are fixed at start-up.</summary>
internal static class DiscoveryRows
{
    private const string SentinelPort = "sentinel-port";
    private const string SentinelName = "sentinel-name";
    private const string AnnouncedPort = "cluster-announce-sentinel-port";
    private const string ProxyPort = "cluster-proxy-port";

    private static readonly ValueFormat<int> Port = Between(0, 65535);

    // Clients split +switch-master's message at spaces, and INFO's line at commas.
    private static readonly ValueFormat<string> Name = new(
        "name",
        text => text is not "" && !text.AsSpan().ContainsAnyExceptInRange('!', '~') && !text.Contains(',')
            ? text
            : throw new SettingsException("argument must be a name in printable ASCII, without spaces or commas"),
        name => name);

    public static IReadOnlyList<Setting> All { get; } =
    [
        Row(ProxyPort, Port, "In an unsharded cluster, a port that leads to the current primary. 0 turns it off.",
            d => d.ProxyPort, (d, v) => d with { ProxyPort = v }),
        Row(SentinelPort, Port, "In an unsharded cluster, a port that answers as a Redis Sentinel does. 0 turns it off.",
            d => d.SentinelPort, (d, v) => d with { SentinelPort = v }),
        Row(SentinelName, Name, "The name by which clients ask sentinel-port for the primary.",
            d => d.SentinelName, (d, v) => d with { SentinelName = v }),
        Row(AnnouncedPort, Port, "The Sentinel port that clients are told of. 0 means this node's own sentinel-port.",
            d => d.AnnouncedSentinelPort, (d, v) => d with { AnnouncedSentinelPort = v }),
    ];

    /// <summary>The first of these settings that can't work beside the others, and why; null if all can.</summary>
    public static (string Name, string Cause)? Fault(ServerSettings settings)
    {
        const string NeedsSentinel = $"it has no effect without {SentinelPort}";
        DiscoverySettings own = settings.Discovery;
        return PortFault(settings, SentinelPort, own.SentinelPort) ?? PortFault(settings, ProxyPort, own.ProxyPort) ?? own switch
        {
            { SentinelPort: 0, SentinelName: not DiscoverySettings.UsualName } => (SentinelName, NeedsSentinel),
            { SentinelPort: 0, AnnouncedSentinelPort: not 0 } => (AnnouncedPort, NeedsSentinel),
            _ => null,
        };
    }

    private static (string, string)? PortFault(ServerSettings settings, string name, int port)
    {
        if (port == 0)
            return null;
        if (!settings.Cluster.IsEnabled)
            return (name, "only a node of an unsharded cluster has this port; set cluster-enabled yes and cluster-sharded no");
        if (settings.Cluster.IsSharded)
            return (name, "a sharded cluster has several primaries, so this port needs cluster-sharded no");

        (string Name, int Port)[] all =
        [
            ("port", settings.Port), ("tls-port", settings.Tls.Port), ("grpc-port", settings.GrpcPort),
            ("http-port", settings.HttpPort), ("cluster-port", settings.BusPort), (ProxyPort, settings.Discovery.ProxyPort),
        ];
        return all.FirstOrDefault(other => other.Port == port && other.Name != name).Name is { } taken
            ? (name, $"{taken} is {port} too; each needs a port of its own")
            : null;
    }

    private static Setting Row<T>(
        string name, ValueFormat<T> format, string description,
        Func<DiscoverySettings, T> get, Func<DiscoverySettings, T, DiscoverySettings> set) =>
        new(name, Support.Fixed)
        {
            Description = description,
            Choices = format.Choices,
            Get = settings => format.Print(get(settings.Discovery)),
            Set = (settings, text) => settings with { Discovery = set(settings.Discovery, format.Parse(text)) },
        };
}
