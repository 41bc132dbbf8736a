using System.Collections.Concurrent;
using System.Net;
using System.Text;
using ActorKv.V1;
using Google.Protobuf;
using Grpc.Core;
using Grpc.Net.Client;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.Extensions.Hosting;

namespace ActorKv.EndToEnd.Tests.Telemetry;

public sealed class OtlpTests : HttpTest
{
    private readonly ConcurrentQueue<(string Path, string Tenant, string Body)> _received = new();

    [Theory]
    [InlineData("http/protobuf", "/v1/metrics", "/v1/traces")]
    [InlineData("grpc", "MetricsService/Export", "TraceService/Export")]
    public void Metrics_and_spans_reach_a_collector_without_an_http_port(string protocol, string metricsPath, string tracesPath)
    {
        string collector = StartCollector(protocol == "grpc" ? HttpProtocols.Http2 : HttpProtocols.Http1);
        Running node = StartWith($"OTEL_EXPORTER_OTLP_ENDPOINT={collector} OTEL_EXPORTER_OTLP_PROTOCOL={protocol} OTEL_SERVICE_NAME=sessions "
            + "OTEL_METRIC_EXPORT_INTERVAL=300 OTEL_BSP_SCHEDULE_DELAY=100");
        node.Must("SET", "secret-key", "secret-value");
        node.Finish("BGSAVE");
        node.Finish("BGREWRITEAOF");

        WaitFor(metricsPath, "sessions", "actorkv_commands", "actorkv_request_duration_seconds");
        WaitFor(tracesPath, "sessions", "recovery", "save", "rewrite", "actorkv.keys");
        node.ShutDown();
        Assert.DoesNotContain(_received, export => export.Body.Contains("secret", StringComparison.Ordinal));
    }

    [Fact]
    public void Variables_for_one_signal_export_only_that_one()
    {
        const string Traces = "OTEL_EXPORTER_OTLP_TRACES";
        string collector = StartCollector(HttpProtocols.Http1);
        Running node = StartWith($"{Traces}_ENDPOINT={collector}/spans {Traces}_PROTOCOL=http/protobuf {Traces}_HEADERS=tenant=blue", Http);
        Assert.Equal(1, Metric("actorkv_ready"));
        node.Must("SAVE");

        WaitFor("/spans", "actorkv", "save");
        Assert.All(_received, export => Assert.Equal(("/spans", "blue"), (export.Path, export.Tenant)));
        Assert.DoesNotContain(_received, export => export.Body.Contains("AspNetCore", StringComparison.Ordinal));
    }

    [Fact]
    public void A_gRPC_call_is_a_span_in_the_trace_of_its_caller()
    {
        const string TraceId = "caller-trace-id!";
        int port = ServerProcess.FreePort();
        StartWith(
            $"OTEL_EXPORTER_OTLP_ENDPOINT={StartCollector(HttpProtocols.Http1)} OTEL_EXPORTER_OTLP_PROTOCOL=http/protobuf OTEL_BSP_SCHEDULE_DELAY=100",
            "--grpc-port", $"{port}");
        using var channel = GrpcChannel.ForAddress(
            $"http://127.0.0.1:{port}", new GrpcChannelOptions { HttpHandler = new SocketsHttpHandler { UseProxy = false } });
        new KeyValue.KeyValueClient(channel).Set(
            new SetRequest { Key = ByteString.CopyFromUtf8("secret-key"), Value = ByteString.CopyFromUtf8("secret-value") },
            new Metadata { { "traceparent", $"00-{Convert.ToHexStringLower(Encoding.ASCII.GetBytes(TraceId))}-0123456789abcdef-01" } });

        WaitFor("/v1/traces", "actorkv.v1.KeyValue/Set", "rpc.system", TraceId);
        Assert.DoesNotContain(_received, export => export.Body.Contains("secret", StringComparison.Ordinal));
    }

    [Fact]
    public void Disabling_the_SDK_stops_the_export_but_not_the_scrapes()
    {
        Running node = StartWith(
            $"OTEL_SDK_DISABLED=true OTEL_EXPORTER_OTLP_PROTOCOL=http/protobuf OTEL_EXPORTER_OTLP_ENDPOINT={StartCollector(HttpProtocols.Http1)}", Http);
        Assert.Equal(1, Metric("actorkv_ready"));
        node.ShutDown();
        Assert.Empty(_received);
    }

    [Fact]
    public void Mistyped_variable_stops_start_up()
    {
        ServerProcess process = Own(ServerProcess.Launch(
            "env", Home.Path, $"OTEL_EXPORTER_OTLP_ENDPOINT={StartCollector(HttpProtocols.Http1)}", "OTEL_EXPORTER_OTLP_PROTOCOL=http", ServerProcess.ActorKvProgram));
        Assert.Equal(1, process.WaitForExit());
        process.WaitForOutput("actorkv: OTEL_EXPORTER_OTLP_PROTOCOL must be");
    }

    private Running StartWith(string variables, params string[] args) =>
        Own(new Running(ServerProcess.Launch("env", Home.Path, [.. variables.Split(' '), ServerProcess.ActorKvProgram, .. args]).WaitUntilReady()));

    /// <summary>Protocol Buffers keep strings as they are, so a search of the bytes finds them.</summary>
    private void WaitFor(string path, params string[] texts) => Wait.Until(() => texts.All(text =>
        _received.Any(export => export.Path.EndsWith(path, StringComparison.Ordinal) && export.Body.Contains(text, StringComparison.Ordinal))));

    private string StartCollector(HttpProtocols protocols)
    {
        WebApplicationBuilder builder = WebApplication.CreateEmptyBuilder(new WebApplicationOptions());
        builder.WebHost.UseKestrelCore().ConfigureKestrel(kestrel => kestrel.Listen(IPAddress.Loopback, 0, port => port.Protocols = protocols));
        WebApplication app = Own(builder.Build());
        app.Run(async http =>
        {
            using var body = new StreamReader(http.Request.Body, Encoding.Latin1);
            _received.Enqueue((http.Request.Path, http.Request.Headers["tenant"], await body.ReadToEndAsync()));
            if (protocols != HttpProtocols.Http2)
                return;
            http.Response.ContentType = "application/grpc";
            await http.Response.Body.WriteAsync(new byte[5]);
            http.Response.AppendTrailer("grpc-status", "0");
        });
        app.Start();
        return app.Urls.Single();
    }
}
