using System.Net.Sockets;
using ActorKv.Cluster;
using ActorKv.Commands;
using ActorKv.Hosting.Access;
using ActorKv.Hosting.Gateway;
using ActorKv.Hosting.Proxy;
using ActorKv.Hosting.Sentinel;
using ActorKv.Hosting.Settings;
using ActorKv.Node;

namespace ActorKv.Hosting.Failover;

/// <summary>Wires the ways in which clients find the primary. Only a node of an unsharded cluster has it.</summary>
internal sealed class Discovery
{
    private readonly StorageNode _node;
    private readonly LiveSettings _settings;
    private readonly RespGateway _gateway;
    private readonly ClientList _clients;
    private readonly SentinelTable? _sentinel;
    private readonly List<Socket> _sentinelListeners;
    private readonly List<Socket> _proxyListeners;

    /// <exception cref="Node.Recovery.StartUpException">A port can't be opened.</exception>
    public Discovery(
        StorageNode node, ClusterNode cluster, LiveSettings settings, RespGateway gateway, ClientList clients,
        UserDirectory users)
    {
        (_node, _settings, _gateway, _clients) = (node, settings, gateway, clients);
        Watch = new PrimaryWatch(cluster);
        DiscoverySettings own = settings.Current.Discovery;
        _sentinel = own.SentinelPort == 0 ? null : new(new SentinelView(cluster, Watch, own.SentinelName, UsesTls), node, users,
            clients, cluster, Watch);
        _sentinelListeners = Listeners.Open(settings.Current, own.SentinelPort, node.Environment.Log);
        _proxyListeners = Listeners.Open(settings.Current, own.ProxyPort, node.Environment.Log);

        // Another node may have a proxy port though this one has none.
        gateway.Proxies = new ProxyHeader(() => Watch.TakesClients ? cluster.Run : null);
    }

    public PrimaryWatch Watch { get; }

    /// <summary>Commands that no data port has, and that ACL rules may name.</summary>
    public IEnumerable<Command> GuardedCommands => _sentinel is null ? [] : [_sentinel.Sentinel];

    public IEnumerable<Socket> Sockets => _sentinelListeners.Concat(_proxyListeners);

    // As with Redis's Sentinel, this setting decides whether the cluster's members are known by their TLS ports.
    private bool UsesTls => _settings.Current.Node.Replication.UsesTls;

    /// <summary>Once the gateway has started. It serves until the process ends.</summary>
    public void Start()
    {
        if (_sentinel is not null)
        {
            SocketLoop loop = _gateway.StartLoop(_node.NewPlanner(_sentinel.Commands, _sentinel.Shared));
            var entrance = new Entrance(UsesTls) { SentinelLoop = loop };
            _gateway.Listen(_sentinelListeners, UsesTls, socket => _gateway.Serve(socket, entrance));
        }

        if (_proxyListeners is not [])
        {
            var proxy = new ProxyGateway(_node.Environment, _settings, _gateway, _clients, Watch, UsesTls);
            _gateway.Listen(_proxyListeners, UsesTls, proxy.Take);
        }

        Watch.Start();
    }
}
