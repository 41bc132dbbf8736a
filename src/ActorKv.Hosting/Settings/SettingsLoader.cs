using ActorKv.Cluster.Agreement;
using ActorKv.Hosting.Settings.Sources;
using ActorKv.Hosting.Settings.Table;

namespace ActorKv.Hosting.Settings;

/// <param name="ConfigFile">The absolute path of the file that CONFIG REWRITE writes; null without one.</param>
/// <param name="Notices">Lines for the log.</param>
/// <param name="WorkingDirectory">What the file's relative paths started from.</param>
internal sealed record LoadedSettings(
    ServerSettings Settings, string? ConfigFile, IReadOnlyList<string> Notices, string WorkingDirectory);

/// <summary>
/// Reads the file, standard input, the environment, then the flags. Every fault is a <see cref="SettingsException"/>.
/// </summary>
internal static class SettingsLoader
{
    private const string Input = "standard input";

    public static LoadedSettings Load(string[] args) =>
        Load(args, Environment.CurrentDirectory, Console.OpenStandardInput, Variables.OfProcess());

    public static LoadedSettings Load(
        string[] args, string workingDirectory, Func<Stream> openInput, Dictionary<string, string> variables)
    {
        var commandLine = CommandLine.Parse(args);
        var builder = new SettingsBuilder(workingDirectory);
        string? file = commandLine.ConfigFile is null ? null : Path.GetFullPath(commandLine.ConfigFile, workingDirectory);
        if (file is not null)
            builder.ApplyFile(file, ConfigText.Read(file));
        if (commandLine.ReadsInput)
        {
            using Stream input = openInput();
            builder.Apply(ConfigText.Directives(ConfigText.Read(input, Input), Input));
        }

        builder.Apply(Variables.Directives(variables));
        builder.Apply(commandLine.Directives);
        RefuseSharedFiles(builder, file);
        if (builder.Settings is { Port: 0, Tls.Port: 0, GrpcPort: 0, UnixSocket: "" })
            throw new SettingsException(
                $"{builder.OriginOf("port")}: port: 0 turns TCP off, and there is no other listener; choose 1 to 65535");
        if (builder.Settings.Cluster.IsEnabled && ClusterFault(builder.Settings) is { } fault)
            throw new SettingsException($"{builder.OriginOf("cluster-enabled")}: cluster-enabled: {fault}");
        if (DiscoveryRows.Fault(builder.Settings) is var (name, cause))
            throw new SettingsException($"{builder.OriginOf(name)}: {name}: {cause}");
        IReadOnlyList<string> notices = builder.Settings.Cluster is { IsEnabled: false, Seeds.Count: > 0 }
            ? [.. builder.Notices, "cluster-enabled is no, so this node runs alone and ignores its other cluster settings."]
            : builder.Notices;
        string? rewritable = file is null || Paths.IsDevice(file) ? null : file;
        return new LoadedSettings(builder.Settings, rewritable, notices, workingDirectory);
    }

    private static string? ClusterFault(ServerSettings settings) => settings switch
    {
        { Cluster.Seeds.Count: 0 } => "the nodes find each other through cluster-seeds, which is not set",
        { Node.Replication.Primary: not null } => "the cluster gives each node its role, so replicaof can't be set too",
        { HasWritableStandby: true } => ServerSettings.NoWritableStandby,
        { Node.Replication.UsesTls: true, Tls.Port: 0 } => "with tls-replication, other nodes need a tls-port",
        { Node.Replication.UsesTls: false, Port: 0 } => "other nodes need a port, or a tls-port with tls-replication yes",
        _ => null,
    };

    /// <summary>Two uses of one file would overwrite each other.</summary>
    private static void RefuseSharedFiles(SettingsBuilder builder, string? configFile)
    {
        ServerSettings settings = builder.Settings;
        string directory = settings.Node.Directory;
        (string Use, string Path)[] files =
        [
            ("the settings file", configFile ?? ""),
            ("the history directory", Path.Combine(directory, "history")),
            ("the cluster's record", Path.Combine(directory, RecordFile.Name)),
            ("dbfilename", Path.Combine(directory, settings.Node.DbFileName)),
            ("appendfilename", Path.Combine(directory, settings.Node.AppendFileName)),
            ("appenddirname", Path.Combine(directory, settings.Node.AppendDirName)),
            ("logfile", settings.LogFile),
            ("pidfile", settings.PidFile),
            ("unixsocket", settings.UnixSocket),
            ("aclfile", settings.AclFile),
            ("hocon", settings.HoconFile),
        ];
        foreach (var sharers in files.Where(file => file.Path is not "" && !Paths.IsDevice(file.Path))
            .ToLookup(f => f.Path, f => f.Use))
        {
            if (sharers.ToArray() is [var first, var second, ..])
            {
                string origin = builder.OriginOf(second) ?? builder.OriginOf(first) ?? sharers.Key;
                throw new SettingsException(
                    $"{origin}: {first} and {second} are both {sharers.Key}; each needs a name of its own");
            }
        }
    }
}
