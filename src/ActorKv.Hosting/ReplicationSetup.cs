using System.Diagnostics.CodeAnalysis;
using System.Net.Security;
using System.Security.Authentication;
using ActorKv.Commands;
using ActorKv.Hosting.Settings;
using ActorKv.Hosting.Settings.Table;
using ActorKv.Node.Recovery;
using ActorKv.Replication;

namespace ActorKv.Hosting;

/// <summary>Gives replication the server's settings.</summary>
internal static class ReplicationSetup
{
    public static ReplicationHost Host(LiveSettings settings, Func<CommandTable> commands, Reloader reloader) => new(
        commands,
        reloader,
        () => settings.Current is { Node.Replication.UsesTls: true, Tls.Port: > 0 and var port } ? port : settings.Current.Port,
        (stream, host) => Secure(stream, host, settings),
        () => Bounds(settings.Current.OutputLimits.Replica),
        () => Credentials(settings.Current),
        primary => settings.Change([(ReplicationRows.ReplicaOf, $"{primary}")]));

    /// <summary>The nodes of a cluster share their settings, so one's own password is the others' too.</summary>
    private static string[] Credentials(ServerSettings settings) => settings.Node.Replication switch
    {
        { Password: "" } => settings is { Cluster.IsEnabled: true, RequirePass: not "" } ? [settings.RequirePass] : [],
        { User: "" } replication => [replication.Password],
        var replication => [replication.User, replication.Password],
    };

    [SuppressMessage("Performance", "CA1859", Justification = "The type would load TLS at every start.")]
    private static Stream Secure(Stream plain, string host, LiveSettings settings)
    {
        var secure = new SslStream(plain);
        try
        {
            secure.AuthenticateAsClient(settings.Tls.ForClient(host));
            return secure;
        }
        catch (Exception error) when (error is SettingsException or AuthenticationException or IOException)
        {
            secure.Dispose();
            throw new IOException($"TLS has failed: {error.GetBaseException().Message}", error);
        }
    }

    private static OutputBounds Bounds(OutputLimit limit) => new(limit.Hard, limit.Soft, limit.SoftSeconds);
}
