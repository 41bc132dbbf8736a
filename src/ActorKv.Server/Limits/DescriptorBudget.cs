using ActorKv.Hosting.Settings;
using ActorKv.Node.Dispatch;
using ActorKv.Node.Recovery;
using Microsoft.Extensions.Logging;

namespace ActorKv.Server.Limits;

/// <summary>Works out how many clients fit under the limit on open files. <see cref="Descriptors"/> guards the reserve.</summary>
internal static class DescriptorBudget
{
    // Below this, the runtime would fail to load the code that works out the rest.
    private const int LeastLimit = 256;

    // What the node opens after it has counted, and connections that are being refused.
    private const int Slack = 24;
    private const int ClusterSlack = 64;
    private const int PerSocketLoop = 2;

    // Its socket, and both ends of the pair behind it.
    private const int PerTlsClient = 3;

    // Its socket, and one to the primary.
    private const int PerProxiedClient = 2;

    /// <exception cref="StartUpException">No node can run under this limit.</exception>
    public static void CheckLimit()
    {
        if (Descriptors.Limit < LeastLimit)
            throw TooLow();
    }

    /// <summary>Call it once the code is loaded, and before any client is accepted.</summary>
    /// <exception cref="StartUpException">Not even one client fits.</exception>
    public static void FitMaxClients(LiveSettings settings, ILogger log)
    {
        ServerSettings asked = settings.Current;
        (int perClient, string kind) = asked.Tls.Port != 0 ? (PerTlsClient, "a TLS client")
            : asked.Discovery.ProxyPort != 0 ? (PerProxiedClient, "a client of the proxy port")
            : (1, "");
        int kept = Directory.GetFileSystemEntries("/proc/self/fd").Length + Descriptors.Reserve + Descriptors.ServiceShare
            + Slack + (PerSocketLoop * asked.SocketLoops) + (asked.Cluster.IsEnabled ? ClusterSlack : 0);
        int MostClients() => Math.Max(0, Descriptors.Limit - kept) / perClient;
        if (MostClients() == 0)
            throw TooLow();

        settings.LimitClients(MostClients);
        if (settings.Current.MaxClients == asked.MaxClients)
            return;
        log.LogWarning(
            "maxclients has been reduced from {Asked} to {Fitting}, because the limit on open files is {Limit} and the "
            + "node keeps {Kept} for itself{Share}. To serve {Wanted} clients, raise 'ulimit -n' to {Needed}.",
            asked.MaxClients, settings.Current.MaxClients, Descriptors.Limit, kept,
            perClient > 1 ? $", and {kind} takes {perClient}" : "",
            asked.MaxClients, kept + ((long)perClient * asked.MaxClients));
    }

    public static StartUpException TooLow() => new($"The limit of {Descriptors.Limit} open files is too low to start. "
        + "Raise 'ulimit -n' to 1024 at least, or to 65536 for many clients.");
}
