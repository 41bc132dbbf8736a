using System.Net;
using System.Net.Sockets;
using ActorKv.Hosting.Settings;
using ActorKv.Node.Recovery;
using Microsoft.Extensions.Logging;

namespace ActorKv.Hosting.Gateway;

/// <summary>Opens the listening sockets that <c>bind</c> names; none for port 0.</summary>
internal static class Listeners
{
    public static List<Socket> Open(ServerSettings settings, int port, ILogger log)
    {
        if (port == 0)
            return [];

        List<Socket> listeners = [];
        foreach (BindEntry entry in settings.BindEntries)
        {
            string host = entry.Host;
            try
            {
                listeners.Add(Open(new IPEndPoint(AddressOf(host), port), settings.TcpBacklog));
            }
            catch (SocketException error) when (MayBeAbsent(entry, error))
            {
                log.LogDebug("Not listening on {Host}: {Cause}", host, error.Message);
            }
            catch (Exception error) when (error is SocketException or ArgumentException)
            {
                throw new StartUpException($"Can't listen on {host}:{port}: {error.Message}");
            }
        }

        return listeners.Count > 0
            ? listeners
            : throw new StartUpException("None of the bind addresses is available, so the node can't listen anywhere.");
    }

    public static string Describe(ServerSettings settings) => string.Join(" and ", new[]
    {
        settings.Port == 0 ? "" : $"port {settings.Port}",
        settings.Tls.Port == 0 ? "" : $"TLS port {settings.Tls.Port}",
        settings.GrpcPort == 0 ? "" : $"gRPC port {settings.GrpcPort}",
        settings.Discovery.SentinelPort == 0 ? "" : $"Sentinel port {settings.Discovery.SentinelPort}",
        settings.Discovery.ProxyPort == 0 ? "" : $"proxy port {settings.Discovery.ProxyPort}",
        settings.UnixSocket,
    }.Where(place => place is not ""));

    private static bool MayBeAbsent(BindEntry entry, SocketException error) =>
        error.SocketErrorCode is SocketError.AddressFamilyNotSupported or SocketError.ProtocolNotSupported
        || (entry.IsOptional && error.SocketErrorCode is SocketError.AddressNotAvailable or SocketError.HostNotFound);

    private static IPAddress AddressOf(string host) => host switch
    {
        "*" => IPAddress.Any,
        "::*" => IPAddress.IPv6Any,
        _ when IPAddress.TryParse(host, out IPAddress? address) => address,
        _ => Dns.GetHostAddresses(host, AddressFamily.InterNetwork).FirstOrDefault()
            ?? throw new SocketException((int)SocketError.HostNotFound),
    };

    private static Socket Open(IPEndPoint endPoint, int backlog)
    {
        var socket = new Socket(endPoint.AddressFamily, SocketType.Stream, ProtocolType.Tcp);
        socket.Bind(endPoint);
        socket.Listen(backlog);
        return socket;
    }
}
