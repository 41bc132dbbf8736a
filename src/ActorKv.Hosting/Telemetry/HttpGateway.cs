using System.Net.Sockets;
using ActorKv.Hosting.Access;
using ActorKv.Hosting.Gateway;
using ActorKv.Hosting.Settings;
using ActorKv.Node;
using ActorKv.Node.Dispatch;
using ActorKv.Node.Monitoring;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using OpenTelemetry.Metrics;

namespace ActorKv.Hosting.Telemetry;

/// <summary>
/// Serves <c>http-port</c>. No route asks an actor or touches the disk, so all answer during loading and on a stalled disk.
/// </summary>
internal sealed class HttpGateway(
    NodeEnvironment environment, NodeReadiness readiness, LiveSettings settings, UserDirectory users, StatusReporter reporter)
{
    private const int MostConnections = 256;

    /// <summary>Serves until the process ends.</summary>
    public void Start(MeterProvider metrics)
    {
        List<Socket> listeners = Listeners.Open(settings.Current, settings.Current.HttpPort, environment.Log);
        WebApplicationBuilder builder =
            WebApplication.CreateEmptyBuilder(new WebApplicationOptions { ContentRootPath = AppContext.BaseDirectory });
        builder.Services.AddSingleton<IHostLifetime, AkkaHost.OwnLifetime>();
        builder.WebHost.UseKestrelCore().ConfigureKestrel(kestrel =>
        {
            kestrel.AddServerHeader = false;

            // An eighth of the descriptors at most, so that a flood here leaves room for clients.
            kestrel.Limits.MaxConcurrentConnections = Math.Min(MostConnections, Descriptors.Limit / 8);
            kestrel.Limits.MaxRequestBodySize = 0;
            listeners.ForEach(listener => kestrel.Listen(listener.LocalEndPoint!));
        });
        builder.Services.AddSingleton<IConnectionListenerFactory>(
            new KestrelTransport(listeners, DescriptorUse.Service, new AcceptGuard(environment), new()));

        WebApplication app = builder.Build();
        app.Use(Admit);
        app.UseOpenTelemetryPrometheusScrapingEndpoint(
            metrics, predicate: null, "/metrics", configureBranchedPipeline: null, optionsName: null);
        app.Run(Route);
        app.Start();
    }

    private static Task Send(HttpContext http, int status, string text, string type = "text/plain")
    {
        http.Response.StatusCode = status;
        http.Response.ContentType = $"{type}; charset=utf-8";
        return http.Response.WriteAsync(text + "\n");
    }

    private static Task Judge(HttpContext http, string? whyNot, string good) =>
        Send(http, whyNot is null ? StatusCodes.Status200OK : StatusCodes.Status503ServiceUnavailable, whyNot ?? good);

    private Task Admit(HttpContext http, RequestDelegate next)
    {
        IHeaderDictionary headers = http.Response.Headers;
        headers.CacheControl = "no-store";
        headers.XContentTypeOptions = "nosniff";
        headers.ContentSecurityPolicy = StatusPage.Policy;
        if (users.Default.Profile.NeedsNoPassword
            && HttpGuard.Refusal(settings.Current, http.Connection.RemoteIpAddress!, http.Request.Host.Host) is { } refusal)
        {
            return Send(http, StatusCodes.Status403Forbidden, refusal);
        }

        if (HttpMethods.IsGet(http.Request.Method))
            return next(http);
        headers.Allow = HttpMethods.Get;
        return Send(http, StatusCodes.Status405MethodNotAllowed, "Only GET is served.");
    }

    private Task Route(HttpContext http) => http.Request.Path.Value switch
    {
        "/" => Send(http, StatusCodes.Status200OK, StatusPage.Html, "text/html"),
        "/status.json" => Send(http, StatusCodes.Status200OK, reporter.Report(), "application/json"),
        "/health/live" => Send(http, StatusCodes.Status200OK, "live"),
        "/health/ready" => Judge(http, readiness.WhyNotReady, "ready"),
        "/health/primary" => Judge(http, readiness.WhyNotPrimary, "primary"),
        _ => Send(http, StatusCodes.Status404NotFound, "Not found."),
    };
}
