using System.Net;
using System.Net.Sockets;
using ActorKv.Cluster;
using ActorKv.Hosting.Failover;
using ActorKv.Hosting.Gateway;
using ActorKv.Hosting.Settings;
using ActorKv.Node;

namespace ActorKv.Hosting.Proxy;

/// <summary>
/// Serves <c>cluster-proxy-port</c>. Each connection is joined whole to the primary, TLS and all, so only the primary judges
/// its client. On the primary itself it is handed to the gateway, and costs nothing more.
/// </summary>
internal sealed class ProxyGateway
{
    private readonly LiveSettings _settings;
    private readonly RespGateway _gateway;
    private readonly ClientList _clients;
    private readonly bool _usesTls;
    private readonly ProxyLoop[] _loops;
    private volatile Lookup? _lookup;

    public ProxyGateway(
        NodeEnvironment environment, LiveSettings settings, RespGateway gateway, ClientList clients, PrimaryWatch watch,
        bool usesTls)
    {
        (_settings, _gateway, _clients, _usesTls, Watch) = (settings, gateway, clients, usesTls, watch);
        Log = new ThrottledLog(environment.Log, environment.Clock);
        _loops = [.. Enumerable.Range(0, settings.Current.IoThreads).Select(_ => new ProxyLoop(environment))];
        Array.ForEach(_loops, loop => loop.Start());
    }

    public PrimaryWatch Watch { get; }

    public ThrottledLog Log { get; }

    /// <summary>Takes an accepted connection. It counts as one of this node's clients until <see cref="Release"/>.</summary>
    public void Take(Socket socket)
    {
        if (Watch.Open is { IsOwn: true } term)
        {
            ServeHere(socket, term);
            return;
        }

        var address = (IPEndPoint)socket.RemoteEndPoint!;
        if (_clients.TryAdmit(_settings.Current.MaxClients) is not { } id)
        {
            Refuse(socket, RespGateway.TooManyClients);
            return;
        }

        ProxyLoop loop = _loops[id % _loops.Length];
        loop.Add(new Dialer(this, loop, socket, address));
    }

    public void Release() => _clients.Release();

    public void ServeHere(Socket socket, Term term) => _gateway.Serve(socket, new Entrance(_usesTls) { TermEnded = term.Ended });

    /// <summary>A TLS client could not read the error.</summary>
    public void Refuse(Socket socket, ReadOnlySpan<byte> error) => RespGateway.Refuse(socket, _usesTls ? [] : error);

    /// <summary>The primary's data port; null until its name has been resolved. It never blocks.</summary>
    public IPEndPoint? Locate(Term term)
    {
        (string host, int port) = (term.Primary.Addresses.BusHost, term.Primary.Addresses.DataPort);
        if (IPAddress.TryParse(host, out IPAddress? address))
            return new IPEndPoint(address, port);

        // A node keeps its address while its process lives, so one answer serves the whole term.
        Lookup? lookup = _lookup;
        if (lookup is null || lookup.Term != term || lookup.Answer.IsFaulted)
            _lookup = lookup = new Lookup(term, Resolve(host));
        return lookup.Answer.IsCompletedSuccessfully ? new IPEndPoint(lookup.Answer.Result, port) : null;
    }

    private static async Task<IPAddress> Resolve(string host) =>
        (await Dns.GetHostAddressesAsync(host, AddressFamily.InterNetwork))[0];

    private sealed record Lookup(Term Term, Task<IPAddress> Answer);
}
