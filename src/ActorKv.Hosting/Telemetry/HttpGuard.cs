using System.Net;
using ActorKv.Hosting.Settings;

namespace ActorKv.Hosting.Telemetry;

/// <summary>Decides whom the HTTP port serves while the default user has no password.</summary>
internal static class HttpGuard
{
    /// <summary>Null for a request that is served.</summary>
    /// <param name="host">The Host header, without its port.</param>
    public static string? Refusal(ServerSettings settings, IPAddress peer, string host)
    {
        if (settings.ProtectedMode && !IPAddress.IsLoopback(peer))
            return "Protected mode serves only loopback clients. Set requirepass, or set protected-mode to no if the network is trusted.";
        return IsOwnName(settings, host.TrimEnd('.'))
            ? null
            : "Without a password the node answers only to an IP address, a name without dots, or a name in bind.";
    }

    /// <summary>DNS rebinding needs a name that a stranger can register, and such a name has a dot.</summary>
    private static bool IsOwnName(ServerSettings settings, string host) =>
        !host.Contains('.')
        || IPAddress.TryParse(host, out _)
        || host.EndsWith(".localhost", StringComparison.OrdinalIgnoreCase)
        || settings.BindEntries.Any(entry => host.Equals(entry.Host, StringComparison.OrdinalIgnoreCase));
}
