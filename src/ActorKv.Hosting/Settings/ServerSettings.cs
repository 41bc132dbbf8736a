using System.Collections.Immutable;
using ActorKv.Cluster;
using ActorKv.Hosting.Failover;
using ActorKv.Hosting.Logging;
using ActorKv.Hosting.Settings.Sources;
using ActorKv.Node;
using Microsoft.Extensions.Logging;

namespace ActorKv.Hosting.Settings;

internal enum DebugAccess
{
    No,
    Yes,
    Local,
}

/// <summary>Every setting's value. A change at run time replaces the whole record.</summary>
internal sealed record ServerSettings
{
    public const string NoWritableStandby =
        "in an unsharded cluster a former primary must refuse writes, so replica-read-only must be yes";

    public const int BusOffset = 10_000;

    public NodeSettings Node { get; init; } = new();

    public ClusterSettings Cluster { get; init; } = new();

    /// <summary>
    /// Nothing redirects a client there, so one that missed a failover would write to a replica and never know.
    /// </summary>
    public bool HasWritableStandby => Cluster is { IsEnabled: true, IsSharded: false } && !Node.Replication.IsReadOnly;

    public DiscoverySettings Discovery { get; init; } = new();

    public int Port { get; init; } = 6379;

    /// <summary>The cluster port. Where it follows from the clients' port, it may be too high to be one.</summary>
    public int BusPort => Cluster.Port != 0 ? Cluster.Port : (Port != 0 ? Port : Tls.Port) + BusOffset;

    /// <summary>
    /// As Redis spells them: <c>*</c> and <c>::*</c> are wildcards, and a leading <c>-</c> marks an optional one.
    /// </summary>
    public IReadOnlyList<string> Bind { get; init; } = ["*", "-::*"];

    public IEnumerable<BindEntry> BindEntries => Bind.Select(BindEntry.Parse);

    /// <summary>Empty for none.</summary>
    public string UnixSocket { get; init; } = "";

    /// <summary>None leaves them to the umask.</summary>
    public UnixFileMode UnixSocketPermissions { get; init; }
    public Tls.TlsSettings Tls { get; init; } = new();

    /// <summary>0 for no gRPC.</summary>
    public int GrpcPort { get; init; }
    public bool GrpcTls { get; init; }
    public bool ProtectedMode { get; init; } = true;

    /// <summary>The password's bytes as Latin-1 text; empty for none.</summary>
    public string RequirePass { get; init; } = "";
    public DebugAccess EnableDebugCommand { get; init; }

    /// <summary>
    /// The <c>user</c> lines as they were given. They are checked once the commands are known, as are the renames.
    /// </summary>
    public IReadOnlyList<Directive> Users { get; init; } = [];
    public IReadOnlyList<Directive> Renames { get; init; } = [];
    public string AclFile { get; init; } = "";
    public int AclLogMaxLength { get; init; } = 128;
    public bool AclOpensChannels { get; init; }
    public int TcpBacklog { get; init; } = 511;
    public int TcpKeepAliveSeconds { get; init; } = 300;
    public int IdleTimeoutSeconds { get; init; }
    public int MaxClients { get; init; } = 10000;
    public int ClientQueryBufferLimit { get; init; } = 1 << 30;
    public OutputLimits OutputLimits { get; init; } = new();
    public int IoThreads { get; init; } = Math.Max(1, Environment.ProcessorCount / 2);

    /// <summary>The Sentinel port has one of its own, and the proxy port as many as the data ports.</summary>
    public int SocketLoops => IoThreads + (Discovery.SentinelPort == 0 ? 0 : 1) + (Discovery.ProxyPort == 0 ? 0 : IoThreads);

    /// <summary>Empty for standard output.</summary>
    public string LogFile { get; init; } = "";
    public LogLevel LogLevel { get; init; } = LogLevel.Information;
    public LogFormat LogFormat { get; init; }
    public string PidFile { get; init; } = "";

    /// <summary>Zero for none.</summary>
    public int HttpPort { get; init; }

    /// <summary>A file of Akka settings that override the embedded ones; empty for none.</summary>
    public string HoconFile { get; init; } = "";

    /// <summary>Values given for Redis's tuning settings, kept only so that CONFIG GET can repeat them.</summary>
    public ImmutableDictionary<string, string> Ignored { get; init; } = ImmutableDictionary<string, string>.Empty;
}
