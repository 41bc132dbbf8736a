using System.Net;
using ActorKv.Hosting.Settings;

namespace ActorKv.Server.Tools;

/// <summary>Asks a running node whether it is ready. It takes the node's own settings, so in a container it needs no arguments.</summary>
internal static class HealthTool
{
    // Docker reserves exit code 2 of a health check, so every failure is 1.
    private const int Unhealthy = 1;

    private const string Usage = """
        Usage: actorkv health [redis.conf | -] [--setting value ...]

        Asks /health/ready of the node that runs with these settings and ACTORKV_* variables, at its
        bind addresses and http-port. It needs no password. Exits with 0 if the node is ready, else 1.

        Example: actorkv health --http-port 9121
        """;

    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(20);

    public static async Task<int> Run(string[] args)
    {
        if (args is ["--help" or "-h", ..])
        {
            Console.WriteLine(Usage);
            return ExitCode.Done;
        }

        try
        {
            ServerSettings settings = SettingsLoader.Load(args).Settings;
            return settings.HttpPort == 0
                ? Fail("health needs the node's http-port: give its settings file, --http-port or ACTORKV_HTTP_PORT")
                : await Ask(settings);
        }
        catch (SettingsException error)
        {
            return Fail(error.Message);
        }
    }

    private static async Task<int> Ask(ServerSettings settings)
    {
        using var client = new HttpClient(new SocketsHttpHandler { UseProxy = false, AllowAutoRedirect = false })
        {
            Timeout = Patience,
            MaxResponseContentBufferSize = 1024,
        };
        List<string> causes = [];
        foreach (string host in settings.BindEntries.Select(entry => entry.LocalHost))
        {
            try
            {
                using HttpResponseMessage response = await client.GetAsync(new UriBuilder("http", host, settings.HttpPort, "/health/ready").Uri);
                string answer = (await response.Content.ReadAsStringAsync()).Trim();
                if (response.StatusCode != HttpStatusCode.OK || answer is not "ready")
                    return Fail($"not ready: {answer} (HTTP {(int)response.StatusCode})");
                Console.WriteLine(answer);
                return ExitCode.Done;
            }
            catch (Exception error) when (error is HttpRequestException or TaskCanceledException or UriFormatException)
            {
                causes.Add($"{host}: {error.Message}");
            }
        }

        return Fail($"no answer on port {settings.HttpPort}: {string.Join("; ", causes)}");
    }

    private static int Fail(string cause)
    {
        Console.Error.WriteLine($"actorkv: {Display.Safe(cause)}");
        return Unhealthy;
    }
}
