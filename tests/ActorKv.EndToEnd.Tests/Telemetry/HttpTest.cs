using System.Net;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;

namespace ActorKv.EndToEnd.Tests.Telemetry;

/// <summary>Gives a test an HTTP port for its node, and a client for it.</summary>
public abstract class HttpTest : ServerTest
{
    private readonly HttpClient _client;

    protected HttpTest() =>
        _client = Own(new HttpClient(new SocketsHttpHandler { UseProxy = false })
        {
            BaseAddress = new Uri($"http://127.0.0.1:{HttpPort}/"),
        });

    protected int HttpPort { get; } = ServerProcess.FreePort();

    protected string[] Http => ["--http-port", $"{HttpPort}"];

    protected static void Need(string program) =>
        Skip.If(Shell.Run($"command -v {program}").ExitCode != 0, $"{program} is not installed.");

    protected (HttpStatusCode Status, string Body) Ask(string path, string method = "GET", string host = null)
    {
        using var request = new HttpRequestMessage(new HttpMethod(method), path) { Headers = { Host = host } };
        using HttpResponseMessage response = _client.Send(request);
        using var body = new StreamReader(response.Content.ReadAsStream());
        return (response.StatusCode, body.ReadToEnd().TrimEnd('\n'));
    }

    protected void WaitForAnswer(string path) => Wait.Until(() => Record.Exception(() => Ask(path)) is not HttpRequestException);

    protected double Metric(string name, string label = "") =>
        double.Parse(
            Assert.Single(
                Regex.Matches(Ask("/metrics").Body, $@"(?m)^{name}(?={{| )(?=.*{label})(?:{{.*}})? (\S+)")).Groups[1].Value);

    protected JsonNode Status() => JsonNode.Parse(Ask("/status.json").Body);

    protected string Says(string text) => (string)Status()["texts"][text];

    protected void FailSave(Running node)
    {
        File.Delete(Home[Dump]);
        Directory.CreateDirectory(Home[$"{Dump}/obstacle"]);
        node.Must("BGSAVE");
        Wait.Until(() => node.Persistence("rdb_last_bgsave_status") == "err");
    }
}
