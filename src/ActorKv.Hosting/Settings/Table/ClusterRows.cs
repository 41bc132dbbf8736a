using ActorKv.Cluster;
using static ActorKv.Hosting.Settings.Table.Formats;

namespace ActorKv.Hosting.Settings.Table;

/// <summary>The settings table's rows for the cluster.</summary>
internal static class ClusterRows
{
    private static readonly ValueFormat<IReadOnlyList<SeedAddress>> Seeds =
        new("host:port ...", text => [.. Split(text.Replace(',', ' ')).Select(ParseSeed)], seeds => string.Join(' ', seeds))
        {
            IsList = true,
        };

    private static readonly ValueFormat<string> Host = new(
        "host",
        text => text is "" || IsHost(text) ? text : throw new SettingsException("argument must be an IP address or a host name"),
        host => host);

    private static readonly ValueFormat<int> Port = Between(0, 65535);

    public static IReadOnlyList<Setting> All { get; } =
    [
        Row("cluster-enabled", YesNo, "Run as a node of a cluster.",
            c => c.IsEnabled, (c, v) => c with { IsEnabled = v }),
        Row("cluster-sharded", YesNo,
            "Spread the keys over several primaries. With no, the cluster has one primary, and clients see a standalone Redis.",
            c => c.IsSharded, (c, v) => c with { IsSharded = v }),
        Row("cluster-seeds", Seeds,
            "The hosts and cluster ports of the nodes to contact first. A new cluster needs the first, and a majority.",
            c => c.Seeds, (c, v) => c with { Seeds = v }),
        Row("cluster-primaries", Between(1, ClusterSettings.MostPrimaries), "How many primaries a new sharded cluster has.",
            c => c.Primaries, (c, v) => c with { Primaries = v }),
        Row("cluster-sync-replicas", Between(0, 8), "How many replicas must have a write before it is acknowledged.",
            c => c.SyncReplicas, (c, v) => c with { SyncReplicas = v }),
        Row("cluster-node-timeout", AtLeast(0),
            "The milliseconds that a primary may be silent before it is replaced. Less than 1000 counts as 1000.",
            c => c.NodeTimeoutMilliseconds, (c, v) => c with { NodeTimeoutMilliseconds = v }, support: Support.Live),
        Row("cluster-port", Port, "The port on which nodes talk to each other. 0 means the clients' port + 10000.",
            c => c.Port, (c, v) => c with { Port = v }),
        Row("tls-cluster", YesNo, "Use mutual TLS on the cluster port.",
            c => c.UsesTls, (c, v) => c with { UsesTls = v }),
        Row("cluster-trusted-network", YesNo, "Let the cluster port listen beyond loopback without TLS.",
            c => c.TrustsNetwork, (c, v) => c with { TrustsNetwork = v }),
        Row("cluster-require-full-coverage", YesNo, "Refuse every key while some slots have no primary.",
            c => c.RequiresFullCoverage, (c, v) => c with { RequiresFullCoverage = v }),
        Row("cluster-allow-reads-when-down", YesNo, "Serve reads, which may be stale, while the cluster is down.",
            c => c.ReadsWhenDown, (c, v) => c with { ReadsWhenDown = v }),
        Row("cluster-announce-ip", Host,
            "The address that clients are sent to. If it is empty, they get the one that other nodes use.",
            c => c.AnnouncedIp, (c, v) => c with { AnnouncedIp = v }),
        Row("cluster-announce-hostname", Host, "A host name that clients are given along with the address.",
            c => c.AnnouncedHostname, (c, v) => c with { AnnouncedHostname = v }),
        Row("cluster-preferred-endpoint-type", OneOf(("ip", false), ("hostname", true), ("unknown-endpoint", false)),
            "Whether clients are sent to the address or to the host name.",
            c => c.PrefersHostname, (c, v) => c with { PrefersHostname = v }, ignored: "unknown-endpoint"),
        Row("cluster-announce-port", Port, "The port that clients are sent to. 0 means this node's own port.",
            c => c.AnnouncedPort, (c, v) => c with { AnnouncedPort = v }),
        Row("cluster-announce-tls-port", Port, "The port that TLS clients are sent to. 0 means this node's own tls-port.",
            c => c.AnnouncedTlsPort, (c, v) => c with { AnnouncedTlsPort = v }),
        Row("cluster-announce-bus-port", Port, "The cluster port as other nodes reach it. 0 means this node's own cluster-port.",
            c => c.AnnouncedBusPort, (c, v) => c with { AnnouncedBusPort = v }),
    ];

    private static bool IsHost(string text) =>
        Uri.CheckHostName(text) != UriHostNameType.Unknown && !text.AsSpan().ContainsAny('[', '%');

    private static SeedAddress ParseSeed(string text)
    {
        string address = text.Split('@') is ["akka.tcp://actorkv" or "akka.ssl.tcp://actorkv", var rest] ? rest : text;
        int colon = address.LastIndexOf(':');
        return colon > 0 && address[..colon].Trim('[', ']') is var host && IsHost(host)
            && ushort.TryParse(address.AsSpan(colon + 1), out ushort port) && port > 0
            ? new SeedAddress(host.ToLowerInvariant(), port)
            : throw new SettingsException("each seed must be a host and its cluster port, such as 10.0.0.1:16379");
    }

    private static Setting Row<T>(
        string name, ValueFormat<T> format, string description,
        Func<ClusterSettings, T> get, Func<ClusterSettings, T, ClusterSettings> set, string? ignored = null,
        Support support = Support.Fixed) =>
        new(name, support)
        {
            Description = description,
            Choices = format.Choices,
            IsList = format.IsList,
            Ignores = text => text.Equals(ignored, StringComparison.OrdinalIgnoreCase),
            Get = settings => format.Print(get(settings.Cluster)),
            Set = (settings, text) => settings with { Cluster = set(settings.Cluster, format.Parse(text)) },
        };
}
