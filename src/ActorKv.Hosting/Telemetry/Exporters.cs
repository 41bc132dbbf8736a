using System.Diagnostics;
using ActorKv.Node.Recovery;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.DependencyInjection;
using OpenTelemetry;
using OpenTelemetry.Exporter;
using OpenTelemetry.Metrics;
using OpenTelemetry.Resources;
using OpenTelemetry.Trace;

namespace ActorKv.Hosting.Telemetry;

/// <summary>Builds OpenTelemetry's providers.</summary>
internal static class Exporters
{
    /// <summary>Of the meter, and of the source of the node's own spans.</summary>
    public const string Name = "ActorKv";

    private static readonly string[] SignalOptions = ["PROTOCOL", "HEADERS", "TIMEOUT", "COMPRESSION"];

    public static MeterProvider Metrics(bool isScraped) => Checked(() =>
    {
        MeterProviderBuilder builder = Sdk.CreateMeterProviderBuilder()
            .ConfigureServices(services => services.AddSingleton(Configuration(OtlpSignal.Metrics)))
            .ConfigureResource(Describe)
            .AddMeter(Name);
        if (isScraped)
            builder.AddPrometheusExporter(options => options.ScrapeResponseCacheDurationMilliseconds = 0);
        if (OtlpSignal.Metrics.IsExported)
            builder.AddOtlpExporter(options => Aim(options, OtlpSignal.Metrics));
        return builder.Build();
    });

    public static TracerProvider Traces() => Checked(() => Sdk.CreateTracerProviderBuilder()
        .ConfigureServices(services => services.AddSingleton(Configuration(OtlpSignal.Traces)))
        .ConfigureResource(Describe)
        .AddSource(Name, GrpcSpans.WebServerSource)
        .AddProcessor(new GrpcSpans())
        .AddOtlpExporter(options => Aim(options, OtlpSignal.Traces))
        .Build());

    private static T Checked<T>(Func<T> build)
    {
        try
        {
            return build();
        }
        catch (Exception error) when (error is ArgumentException or FormatException or NotSupportedException
            or InvalidOperationException or IOException)
        {
            // The exception's message may repeat a header, which is where a collector's password goes.
            throw new StartUpException(
                $"Telemetry can't start with these OTEL_* variables ({error.GetType().Name}). Headers are key=value pairs.");
        }
    }

    private static void Describe(ResourceBuilder resource) =>
        resource.AddService("actorkv", serviceVersion: Product.Version).AddEnvironmentVariableDetector();

    /// <summary>An exporter reads only the variables for all signals, so a signal's own take their place.</summary>
    private static IConfiguration Configuration(OtlpSignal signal)
    {
        Dictionary<string, string?> overrides = SignalOptions.ToDictionary(option => OtlpSignal.Prefix + option, signal.Option);

        // That variable stops the export, and must leave /metrics working.
        overrides["OTEL_SDK_DISABLED"] = "false";
        return new ConfigurationBuilder().AddEnvironmentVariables().AddInMemoryCollection(overrides).Build();
    }

    /// <summary>The SDK would pass over a mistyped value in silence, and export to its default.</summary>
    private static void Aim(OtlpExporterOptions options, OtlpSignal signal)
    {
        if (signal.Option("PROTOCOL") is not (null or "grpc" or "http/protobuf"))
            throw new StartUpException($"{OtlpSignal.Prefix}PROTOCOL must be grpc or http/protobuf.");
        if (signal.Option("ENDPOINT") is not { } text)
            return;
        if (!Uri.TryCreate(text, UriKind.Absolute, out Uri? endpoint) || endpoint.Scheme is not ("http" or "https"))
            throw new StartUpException($"{OtlpSignal.Prefix}ENDPOINT must be a URL that starts with http:// or https://.");
        if (signal.OwnOption("ENDPOINT") is not null)
            options.Endpoint = endpoint;
    }

    /// <summary>
    /// The web server makes a span for each request. This names those of gRPC calls, and drops scrapes and probes.
    /// </summary>
    private sealed class GrpcSpans : BaseProcessor<Activity>
    {
        public const string WebServerSource = "Microsoft.AspNetCore";

        public override void OnEnd(Activity span)
        {
            if (span.Source.Name != WebServerSource)
                return;
            if (span.GetTagItem("grpc.method") is not string method || span.GetTagItem("grpc.status_code") is "12")
            {
                // Code 12 is an unknown method, whose name is the client's text.
                span.ActivityTraceFlags &= ~ActivityTraceFlags.Recorded;
                return;
            }

            span.DisplayName = method.TrimStart('/');
            span.SetTag("rpc.system", "grpc");
            if (span.GetTagItem("grpc.status_code") is not (null or "0"))
                span.SetStatus(ActivityStatusCode.Error);
        }
    }
}
