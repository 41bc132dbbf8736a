using System.Net.Sockets;
using ActorKv.Hosting.Gateway;
using ActorKv.Hosting.Settings;
using ActorKv.Node.Dispatch;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.AspNetCore.Server.Kestrel.Https;
using Microsoft.AspNetCore.Server.Kestrel.Transport.Sockets;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;

namespace ActorKv.Hosting.Grpc;

/// <summary>Runs Kestrel on <c>grpc-port</c>. A node without that setting never comes here, so it loads none of these libraries.</summary>
internal static class GrpcGateway
{
    private const int LargestAnonymousMessage = 16 << 10;
    private const int MostCallsOnConnection = 1000;
    private const int StreamWindow = 1 << 20;
    private const int ConnectionWindow = 16 << 20;

    /// <summary>Serves until the process ends.</summary>
    public static async Task Start(Backend backend, ILoggerProvider logs)
    {
        ServerSettings settings = backend.Settings.Current;

        // A bad certificate stops start-up, not the first client.
        if (settings.GrpcTls)
            _ = backend.Settings.Tls;
        List<Socket> listeners = Listeners.Open(settings, settings.GrpcPort, backend.Environment.Log);

        // The empty builder reads no settings from files or from the environment.
        WebApplicationBuilder builder = WebApplication.CreateEmptyBuilder(new WebApplicationOptions { ContentRootPath = AppContext.BaseDirectory });
        builder.Logging.AddProvider(logs).SetMinimumLevel(LogLevel.Error);
        builder.WebHost.UseKestrelCore().ConfigureKestrel(kestrel => Configure(kestrel, backend, listeners));

        // Only HTTP/2's framing then runs on the thread that read the socket. Calls still go to the pool.
        var inline = new SocketConnectionFactoryOptions { UnsafePreferInlineScheduling = true };
        var transport = new KestrelTransport(listeners, DescriptorUse.Client, new AcceptGuard(backend.Environment), inline);
        builder.Services
            .AddSingleton<IConnectionListenerFactory>(transport)
            .AddSingleton<IHostLifetime, NoSignals>()
            .AddSingleton(new KeyValueService(backend))
            .AddSingleton(new PersistenceService(backend))
            .AddSingleton(new HealthService(backend.Vitals.Readiness, backend.Environment.Clock))
            .AddGrpcReflection()
            .AddGrpc(grpc => grpc.MaxReceiveMessageSize = LargestAnonymousMessage)
            .AddServiceOptions<KeyValueService>(grpc => grpc.MaxReceiveMessageSize = settings.ClientQueryBufferLimit);

        WebApplication app = builder.Build();
        app.Use(new Admission(backend).Handle);
        app.MapGrpcService<KeyValueService>();
        app.MapGrpcService<PersistenceService>();
        app.MapGrpcService<HealthService>();
        app.MapGrpcReflectionService();
        await app.StartAsync();
    }

    private static void Configure(KestrelServerOptions kestrel, Backend backend, List<Socket> listeners)
    {
        ServerSettings settings = backend.Settings.Current;
        kestrel.AddServerHeader = false;
        KestrelServerLimits limits = kestrel.Limits;
        limits.MaxConcurrentConnections = settings.MaxClients;

        // gRPC limits each message instead. A slow reader is held back by flow control, and pings find a dead one.
        (limits.MaxRequestBodySize, limits.MinResponseDataRate) = (null, null);
        if (settings.TcpKeepAliveSeconds > 0)
            limits.Http2.KeepAlivePingDelay = TimeSpan.FromSeconds(settings.TcpKeepAliveSeconds);
        limits.Http2.MaxStreamsPerConnection = MostCallsOnConnection;
        (limits.Http2.InitialStreamWindowSize, limits.Http2.InitialConnectionWindowSize) = (StreamWindow, ConnectionWindow);

        foreach (Socket listener in listeners)
        {
            kestrel.Listen(listener.LocalEndPoint!, endPoint =>
            {
                endPoint.Protocols = HttpProtocols.Http2;

                // Asked anew for each connection, so that CONFIG SET can renew the certificates.
                if (settings.GrpcTls)
                    endPoint.UseHttps(new TlsHandshakeCallbackOptions { OnConnection = _ => new(backend.Settings.Tls.ForServer()) });
            });
        }
    }

    /// <summary>The usual lifetime would stop Kestrel on a signal, though the node carries on if it can't save.</summary>
    private sealed class NoSignals : IHostLifetime
    {
        public Task WaitForStartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

        public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;
    }
}
