using System.Net;
using System.Net.Sockets;
using ActorKv.Cluster;
using ActorKv.Cluster.Map;
using ActorKv.Hosting.Settings;
using ActorKv.Hosting.Settings.Sources;
using ActorKv.Node.Recovery;
using Akka.Configuration;
using Akka.Remote.Transport.DotNetty;

namespace ActorKv.Hosting;

/// <summary>Works out a cluster node's addresses from the server's settings.</summary>
internal static class ClusterSetup
{
    /// <exception cref="StartUpException">The settings don't make a usable node.</exception>
    public static ClusterHost Host(LiveSettings live)
    {
        (ServerSettings settings, ClusterSettings cluster) = (live.Current, live.Current.Cluster);
        int port = settings.BusPort;
        if (port > ushort.MaxValue)
        {
            throw new StartUpException($"The cluster port would be {port}. "
                + $"Set cluster-port, or choose a port up to {ushort.MaxValue - ServerSettings.BusOffset}.");
        }

        int busPort = Or(cluster.AnnouncedBusPort, port);
        string host = OwnHost(settings, busPort);
        IPAddress address = AddressOf(host, settings);
        var listener = new IPEndPoint(IsLocal(address) ? address : BoundAddress(settings) ?? IPAddress.Any, port);
        if (!IPAddress.IsLoopback(listener.Address) && !cluster.UsesTls && !cluster.TrustsNetwork)
        {
            throw new StartUpException(
                $"The cluster port would listen on {listener}, and whoever reaches it controls the cluster. "
                    + "Set tls-cluster yes, or cluster-trusted-network yes if only the nodes can reach it.");
        }

        if (cluster.UsesTls && !live.Tls.HasAuthorities)
            throw new StartUpException("tls-cluster needs a certificate authority in tls-ca-cert-file or tls-ca-cert-dir.");
        Config overrides = HoconFile.Read(settings.HoconFile);
        return new ClusterHost(
            () => live.Current.Cluster, Announced(settings, host, address, busPort), listener,
            () => cluster.UsesTls ? MutualTls(live) : null, overrides);
    }

    private static int Or(int announced, int own) => announced != 0 ? announced : own;

    private static Addresses Announced(ServerSettings settings, string host, IPAddress address, int busPort)
    {
        ClusterSettings cluster = settings.Cluster;
        (int port, int tlsPort) = (Or(cluster.AnnouncedPort, settings.Port), Or(cluster.AnnouncedTlsPort, settings.Tls.Port));

        // Nodes that come by the announced address need the announced port. Those in the same private network need the real one.
        (int plain, int secure) = host == cluster.AnnouncedIp || !IsLocal(address)
            ? (port, tlsPort)
            : (settings.Port, settings.Tls.Port);
        return new Addresses
        {
            BusHost = host,
            BusPort = busPort,
            DataPort = settings.Node.Replication.UsesTls ? secure : plain,
            Ip = cluster.AnnouncedIp is "" ? $"{address}" : cluster.AnnouncedIp,
            Port = port,
            TlsPort = tlsPort,
            SentinelPort = Or(settings.Discovery.AnnouncedSentinelPort, settings.Discovery.SentinelPort),
            Hostname = cluster.AnnouncedHostname,
            PrefersHostname = cluster.PrefersHostname && cluster.AnnouncedHostname is not "",
        };
    }

    /// <summary>Akka takes only messages that spell its address as it does, so a seed must go by its name in the list.</summary>
    private static string OwnHost(ServerSettings settings, int busPort)
    {
        (ClusterSettings cluster, IPAddress? bound) = (settings.Cluster, BoundAddress(settings));
        bool IsOwn(SeedAddress seed) => seed.Host == cluster.AnnouncedIp || seed.Host == cluster.AnnouncedHostname
            || (Resolve(seed.Host) is { } address && IsLocal(address)
                && (IsBound(settings, address) || seed.Host == Dns.GetHostName()));
        if (cluster.Seeds.FirstOrDefault(seed => seed.Port == busPort && IsOwn(seed)) is { } own)
            return own.Host;

        IPAddress towardsSeeds = cluster.Seeds.Select(seed => Resolve(seed.Host))
            .OfType<IPAddress>().Select(LocalAddressFor).FirstOrDefault(local => local is not null)
            ?? throw new StartUpException("None of the cluster-seeds can be resolved and routed to.");
        if (cluster.AnnouncedIp is not "" && Resolve(cluster.AnnouncedIp) is { } announced
            && IPAddress.IsLoopback(announced) == IPAddress.IsLoopback(towardsSeeds))
            return cluster.AnnouncedIp;
        return $"{(IsBound(settings, towardsSeeds) ? towardsSeeds : bound ?? towardsSeeds)}";
    }

    /// <summary>Debian resolves a machine's own name to 127.0.1.1, where no other machine reaches it.</summary>
    private static IPAddress AddressOf(string host, ServerSettings settings)
    {
        IPAddress address = Resolve(host) ?? throw new StartUpException($"The name {host} can't be resolved.");
        if (!IPAddress.IsLoopback(address)
            || settings.Cluster.Seeds.Select(seed => Resolve(seed.Host))
                .FirstOrDefault(seed => seed is not null && !IPAddress.IsLoopback(seed)) is not { } remote)
        {
            return address;
        }

        return !IPAddress.TryParse(host, out _) && LocalAddressFor(remote) is { } outward && IsBound(settings, outward)
            ? outward
            : throw new StartUpException(
                $"The seed at {remote} can't reach this node at {address}. Check bind and cluster-seeds.");
    }

    private static IPAddress? BoundAddress(ServerSettings settings) =>
        settings.BindEntries.Select(entry => entry.Host.Contains('*') ? null : Resolve(entry.Host)).FirstOrDefault();

    private static bool IsBound(ServerSettings settings, IPAddress address) =>
        settings.BindEntries.Any(entry => entry.IsWildcard || address.Equals(Resolve(entry.Host)));

    private static IPAddress? Resolve(string host) => IPAddress.TryParse(host, out IPAddress? address)
        ? address
        : OrNull(() => Dns.GetHostAddresses(host, AddressFamily.InterNetwork).FirstOrDefault());

    private static bool IsLocal(IPAddress address) =>
        Probe(address, socket => socket.Bind(new IPEndPoint(address, 0))) is not null;

    /// <summary>Connecting a datagram socket only looks the route up, and sends nothing.</summary>
    private static IPAddress? LocalAddressFor(IPAddress remote) => Probe(remote, socket => socket.Connect(remote, 1));

    private static IPAddress? Probe(IPAddress address, Action<Socket> use) => OrNull(() =>
    {
        using var socket = new Socket(address.AddressFamily, SocketType.Dgram, ProtocolType.Udp);
        use(socket);
        return ((IPEndPoint)socket.LocalEndPoint!).Address;
    });

    private static IPAddress? OrNull(Func<IPAddress?> find)
    {
        try
        {
            return find();
        }
        catch (Exception error) when (error is SocketException or ArgumentException)
        {
            return null;
        }
    }

    private static DotNettySslSetup MutualTls(LiveSettings live) => new(
        live.Tls.Identity, suppressValidation: false, requireMutualAuthentication: true, validateCertificateHostname: false,
        (certificate, chain, _, _, _) => live.Tls.Trusts(certificate, chain));
}
