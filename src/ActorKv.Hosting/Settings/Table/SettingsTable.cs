using ActorKv.Hosting.Logging;
using ActorKv.Hosting.Tls;
using ActorKv.Keyspace.Eviction;
using ActorKv.Node;
using ActorKv.Node.Memory;
using Microsoft.Extensions.Logging;
using static ActorKv.Hosting.Settings.Table.Formats;
using static ActorKv.Hosting.Settings.Table.Support;

namespace ActorKv.Hosting.Settings.Table;

/// <summary>The one table behind the file, the flags, CONFIG, <c>--help</c> and docs/settings.md.</summary>
internal static class SettingsTable
{
    private static readonly ValueFormat<LogLevel> LogLevels = OneOf(
        ("debug", LogLevel.Trace), ("verbose", LogLevel.Debug), ("notice", LogLevel.Information), ("warning", LogLevel.Warning),
        ("nothing", LogLevel.None));

    private static readonly ValueFormat<LogFormat> LogFormats =
        OneOf(("legacy", LogFormat.Legacy), ("json", LogFormat.Json), ("logfmt", LogFormat.Logfmt));

    private static readonly ValueFormat<SyncPolicy> SyncPolicies =
        OneOf(("everysec", SyncPolicy.EverySecond), ("always", SyncPolicy.Always), ("no", SyncPolicy.No));

    private static readonly ValueFormat<DebugAccess> DebugAccesses =
        OneOf(("no", DebugAccess.No), ("yes", DebugAccess.Yes), ("local", DebugAccess.Local));

    private static readonly ValueFormat<ClientCertificates> ClientCertificateRules =
        OneOf(
            ("yes", ClientCertificates.Required), ("no", ClientCertificates.NotAsked), ("optional", ClientCertificates.Optional));

    /// <summary>The settings that take effect.</summary>
    public static IReadOnlyList<Setting> Supported { get; } =
    [
        Server("port", Fixed, Between(0, 65535), "The TCP port for Redis clients. 0 turns it off, if there is another listener.",
            s => s.Port, (s, v) => s with { Port = v }),
        Server("bind", Fixed, Addresses, "The addresses to listen on. One that starts with - is skipped if it is unavailable.",
            s => s.Bind, (s, v) => s with { Bind = v }),
        Server("unixsocket", Fixed, FilePath, "A Unix socket to listen on. If it is empty, there is none.",
            s => s.UnixSocket, (s, v) => s with { UnixSocket = v }),
        Server("unixsocketperm", Fixed, Permissions, "The Unix socket's permissions, in octal. 0 leaves them to the umask.",
            s => s.UnixSocketPermissions, (s, v) => s with { UnixSocketPermissions = v }),
        Server("grpc-port", Fixed, Between(0, 65535), "The TCP port for gRPC. 0 turns it off.",
            s => s.GrpcPort, (s, v) => s with { GrpcPort = v }),
        Server("grpc-tls", Fixed, YesNo, "Serve gRPC over TLS, with the certificates of the tls settings.",
            s => s.GrpcTls, (s, v) => s with { GrpcTls = v }),
        Server("protected-mode", Live, YesNo, "Serve only loopback clients while there is no password.",
            s => s.ProtectedMode, (s, v) => s with { ProtectedMode = v }),
        Server("requirepass", Live, Password, "The default user's password. If it is empty, none is needed.",
            s => s.RequirePass, (s, v) => s with { RequirePass = v }),
        Server("enable-debug-command", Fixed, DebugAccesses, "Who may run DEBUG: nobody, any client, or clients on this machine.",
            s => s.EnableDebugCommand, (s, v) => s with { EnableDebugCommand = v }),
        Server("aclfile", Fixed, FilePath, "A file of users, which start-up and ACL LOAD read and ACL SAVE writes.",
            s => s.AclFile, (s, v) => s with { AclFile = v }),
        Server("acllog-max-len", Live, Between(0), "The most entries that ACL LOG keeps.",
            s => s.AclLogMaxLength, (s, v) => s with { AclLogMaxLength = v }),
        Server("acl-pubsub-default", Live, OneOf(("allchannels", true), ("resetchannels", false)),
            "Whether a new user may use all Pub/Sub channels or none.",
            s => s.AclOpensChannels, (s, v) => s with { AclOpensChannels = v }),
        Server("tcp-backlog", Fixed, Between(0), "How many connections may wait to be accepted.",
            s => s.TcpBacklog, (s, v) => s with { TcpBacklog = v }),
        Server("tcp-keepalive", Live, Between(0), "The seconds of silence before TCP probes a client. 0 means never.",
            s => s.TcpKeepAliveSeconds, (s, v) => s with { TcpKeepAliveSeconds = v }),
        Server("timeout", Live, Between(0), "The seconds after which an idle client is closed. 0 means never.",
            s => s.IdleTimeoutSeconds, (s, v) => s with { IdleTimeoutSeconds = v }),
        Server("maxclients", Live, Between(1),
            "The most clients connected at once. It is lowered to fit the limit on open files.",
            s => s.MaxClients, (s, v) => s with { MaxClients = v }),
        Server("client-query-buffer-limit", Live, RequestSize, "The most unprocessed input that one client may have.",
            s => s.ClientQueryBufferLimit, (s, v) => s with { ClientQueryBufferLimit = v }),
        Server("client-output-buffer-limit", Live, OutputLimitChange,
            "Close a client whose unread output passes the hard limit, or stays above the soft limit for that many seconds.",
            s => _ => s.OutputLimits, (s, change) => s with { OutputLimits = change(s.OutputLimits) }),
        Node("client-output-total-limit", Live, Size,
            "The most unread output that all clients together may have. 0 means a quarter of the memory.",
            n => n.ClientOutputTotalLimit, (n, v) => n with { ClientOutputTotalLimit = v }),
        Node("proto-max-bulk-len", Live, RequestSize, "The longest argument, and the longest string value.",
            n => n.ProtoMaxBulkLength, (n, v) => n with { ProtoMaxBulkLength = v }),
        Node("busy-reply-threshold|lua-time-limit", Live, Between(0),
            "The milliseconds that a script may run before other clients get BUSY. 0 means never.",
            n => n.Scripts.BusyMilliseconds, (n, v) => n with { Scripts = n.Scripts with { BusyMilliseconds = v } }),
        Node("script-max-memory", Live, RequestSize,
            "The most memory that Lua may use for scripts. Functions may use as much again.",
            n => n.Scripts.MaxMemory, (n, v) => n with { Scripts = n.Scripts with { MaxMemory = v } }),
        Node("notify-keyspace-events", Live, KeyEventLetters.Format,
            "Which changes to keys are published. If it is empty, none are.",
            n => n.KeyEvents, (n, v) => n with { KeyEvents = v }),
        Node("stream-node-max-entries", Live, Between(0),
            "The most entries in one page of a stream. Trimming with ~ removes whole pages. 0 means no limit.",
            n => n.StreamPages.Entries, (n, v) => n with { StreamPages = n.StreamPages with { Entries = v } }),
        Node("stream-node-max-bytes", Live, Size, "The size at which a page of a stream is full. 0 means no limit.",
            n => n.StreamPages.Bytes, (n, v) => n with { StreamPages = n.StreamPages with { Bytes = v } }),
        Node("hll-sparse-max-bytes", Live, Size,
            "The size above which a HyperLogLog changes to the dense form, which takes 12 KB.",
            n => n.HllSparseMaxBytes, (n, v) => n with { HllSparseMaxBytes = v }),

        Tls("tls-port", Fixed, Between(0, 65535), "The port for Redis clients that use TLS. 0 turns it off.",
            t => t.Port, (t, v) => t with { Port = v }),
        .. Identity("tls", "the node's listeners", t => t.Server, (t, v) => t with { Server = v }),
        .. Identity("tls-client", "connections that the node makes", t => t.Client, (t, v) => t with { Client = v }),
        Tls("tls-ca-cert-file", Live, FilePath, "A PEM file of the authorities that peers' certificates must come from.",
            t => t.CaFile, (t, v) => t with { CaFile = v }),
        Tls("tls-ca-cert-dir", Live, FilePath, "A directory of PEM files with more trusted authorities.",
            t => t.CaDirectory, (t, v) => t with { CaDirectory = v }),
        Tls("tls-auth-clients", Live, ClientCertificateRules, "Whether clients must show a certificate.",
            t => t.ClientCertificates, (t, v) => t with { ClientCertificates = v }),
        Tls("tls-protocols", Live, TlsVersions.Format, "The TLS versions that are allowed. If it is empty, both are.",
            t => t.Protocols, (t, v) => t with { Protocols = v }),

        Server("io-threads", Fixed, Between(1, 128), "The number of threads that serve clients' connections.",
            s => s.IoThreads, (s, v) => s with { IoThreads = v }, "half the cores"),
        Node("shards", Fixed, Between(1, NodeSettings.MaxShards),
            "The number of shards, which divide the node's keys and run commands in parallel. The data files don't depend on it.",
            n => n.Shards, (n, v) => n with { Shards = v }, "one per core"),
        Node("databases", Fixed, Between(1, 65536), "The number of databases that SELECT chooses from.",
            n => n.Databases, (n, v) => n with { Databases = v }),
        Server("hocon", Fixed, FilePath, "A file of Akka settings that override the built-in ones.",
            s => s.HoconFile, (s, v) => s with { HoconFile = v }),
        Server("http-port", Fixed, Between(0, 65535), "The port for metrics, health checks and the status page. 0 turns it off.",
            s => s.HttpPort, (s, v) => s with { HttpPort = v }),
        Server("logfile", Fixed, FilePath, "The file for the node's log. If it is empty, the log goes to standard output.",
            s => s.LogFile, (s, v) => s with { LogFile = v }),
        Server("loglevel", Live, LogLevels, "The lowest level of message that is written to the log.",
            s => s.LogLevel, (s, v) => s with { LogLevel = v }),
        Server("log-format", Live, LogFormats, "The format of the log. The legacy format is Redis's.",
            s => s.LogFormat, (s, v) => s with { LogFormat = v }),
        Node("slowlog-log-slower-than|commandlog-execution-slower-than", Live, AtLeast(-1),
            "SLOWLOG records a command that takes at least this many microseconds. -1 turns it off.",
            n => n.SlowLogMicroseconds, (n, v) => n with { SlowLogMicroseconds = v }),
        Node("slowlog-max-len|commandlog-slow-execution-max-len", Live, AtLeast(0), "How many commands SLOWLOG keeps.",
            n => n.SlowLogLength, (n, v) => n with { SlowLogLength = v }),
        Server("pidfile", Fixed, FilePath, "A file that holds the process id while the node runs.",
            s => s.PidFile, (s, v) => s with { PidFile = v }),

        Memory("maxmemory", Size, "The most memory for data, as used_memory counts it. 0 means no limit.",
            m => m.Limit, (m, v) => m with { Limit = v }),
        Memory("maxmemory-policy", OneOf([.. EvictionPolicy.All]), "Which keys are evicted when the data reaches maxmemory.",
            m => m.Policy, (m, v) => m with { Policy = v }),
        Memory("maxmemory-samples", Between(1, 64), "How many keys are looked at for each one that is evicted.",
            m => m.Samples, (m, v) => m with { Samples = v }),
        Memory("lfu-log-factor", Between(0), "The higher this is, the more uses it takes to raise a key's LFU counter.",
            m => m.Frequencies.LogFactor, (m, v) => m with { Frequencies = m.Frequencies with { LogFactor = v } }),
        Memory("lfu-decay-time", Between(0), "The idle minutes after which a key's LFU counter falls by one. 0 means never.",
            m => m.Frequencies.DecayMinutes, (m, v) => m with { Frequencies = m.Frequencies with { DecayMinutes = v } }),

        Node("dir", Protected, FilePath, "The directory for the data files. It must exist.",
            n => n.Directory, (n, v) => n with { Directory = Paths.ExistingDirectory(v, n.Directory) }),
        Node("dbfilename", Protected, FileName, "The name of the snapshot file.",
            n => n.DbFileName, (n, v) => n with { DbFileName = v }),
        Node("save", Live, SaveRules,
            "Take a snapshot once both the seconds and the changes of any pair are reached. If it is empty, there are no rules.",
            n => n.SaveRules, (n, v) => n with { SaveRules = v }),
        Node("rdbcompression", Live, YesNo, "Compress strings in snapshots with LZF.",
            n => n.RdbCompression, (n, v) => n with { RdbCompression = v }),
        Node("rdbchecksum", Live, YesNo, "End each snapshot with a CRC-64 checksum.",
            n => n.RdbChecksum, (n, v) => n with { RdbChecksum = v }),
        Node("stop-writes-on-bgsave-error", Live, YesNo, "Refuse writes while snapshots are failing.",
            n => n.StopWritesOnBgsaveError, (n, v) => n with { StopWritesOnBgsaveError = v }),

        Node("appendonly", Live, YesNo, "Record every write in the AOF.",
            n => n.AppendOnly, (n, v) => n with { AppendOnly = v }),
        Node("appendfilename", Fixed, FileName, "The name of the AOF.",
            n => n.AppendFileName, (n, v) => n with { AppendFileName = v }),
        Node("appenddirname", Fixed, FileName, "The name of a Redis 7 AOF directory to import.",
            n => n.AppendDirName, (n, v) => n with { AppendDirName = v }),
        Node("appendfsync", Live, SyncPolicies, "When the AOF is synced to the disk.",
            n => n.AppendFsync, (n, v) => n with { AppendFsync = v }),
        Node("no-appendfsync-on-rewrite", Live, YesNo, "Don't sync the AOF during a snapshot or a rewrite.",
            n => n.NoAppendFsyncOnRewrite, (n, v) => n with { NoAppendFsyncOnRewrite = v }),
        Node("auto-aof-rewrite-percentage", Live, Between(0),
            "Rewrite the AOF when it has grown by this percentage. 0 means never.",
            n => n.AutoAofRewritePercentage, (n, v) => n with { AutoAofRewritePercentage = v }),
        Node("auto-aof-rewrite-min-size", Live, Size, "The size below which the AOF is not rewritten automatically.",
            n => n.AutoAofRewriteMinSize, (n, v) => n with { AutoAofRewriteMinSize = v }),
        Node("aof-use-rdb-preamble", Live, YesNo, "Start a rewritten AOF with a snapshot rather than commands.",
            n => n.AofUseRdbPreamble, (n, v) => n with { AofUseRdbPreamble = v }),
        Node("aof-load-truncated", Live, YesNo, "Load an AOF whose end is cut off, rather than refuse to start.",
            n => n.AofLoadTruncated, (n, v) => n with { AofLoadTruncated = v }),
        Node("aof-timestamp-enabled", Live, YesNo, "Also write Redis's time annotations to the AOF.",
            n => n.AofTimestampEnabled, (n, v) => n with { AofTimestampEnabled = v }),
        Node("history-retention", Live, Duration, "How long replaced AOFs and snapshots are kept in the history directory.",
            n => n.HistoryRetention, (n, v) => n with { HistoryRetention = v }),
        Node("history-max-size", Live, Size, "The most space that the history directory may take. 0 means no limit.",
            n => n.HistoryMaxSize, (n, v) => n with { HistoryMaxSize = v }),
        .. ReplicationRows.All,
        .. ClusterRows.All,
        .. DiscoveryRows.All,
    ];

    /// <summary>Every name and alias, supported or not, in any letter case.</summary>
    public static IReadOnlyDictionary<string, Setting> ByName { get; } = Supported.Concat(UnsupportedSettings.All)
        .SelectMany(setting => setting.Names.Select(name => KeyValuePair.Create(name, setting)))
        .ToDictionary(StringComparer.OrdinalIgnoreCase);

    private static Setting Server<T>(
        string names, Support support, ValueFormat<T> format, string description,
        Func<ServerSettings, T> get, Func<ServerSettings, T, ServerSettings> set, string? defaultInWords = null) =>
        new(names, support)
        {
            Description = description,
            Choices = format.Choices,
            DefaultInWords = defaultInWords,
            IsList = format.IsList,
            Lowers = format.Lowers,
            Get = settings => format.Print(get(settings)),
            Set = (settings, text) => set(settings, format.Parse(text)),
        };

    private static Setting Tls<T>(
        string names, Support support, ValueFormat<T> format, string description, Func<TlsSettings, T> get,
        Func<TlsSettings, T, TlsSettings> set) =>
        Server(names, support, format, description, s => get(s.Tls), (s, v) => s with { Tls = set(s.Tls, v) });

    private static Setting[] Identity(
        string prefix, string use, Func<TlsSettings, IdentityFiles> get, Func<TlsSettings, IdentityFiles, TlsSettings> set) =>
    [
        Tls($"{prefix}-cert-file", Live, FilePath, $"The certificate and its chain for {use}, as PEM.",
            t => get(t).Certificate, (t, v) => set(t, get(t) with { Certificate = v })),
        Tls($"{prefix}-key-file", Live, FilePath, $"The private key for {prefix}-cert-file, as PEM.",
            t => get(t).Key, (t, v) => set(t, get(t) with { Key = v })),
        Tls($"{prefix}-key-file-pass", Live, Password, $"The password for {prefix}-key-file, if it is encrypted (PKCS #8).",
            t => get(t).KeyPassword, (t, v) => set(t, get(t) with { KeyPassword = v })),
    ];

    private static Setting Memory<T>(
        string names, ValueFormat<T> format, string description, Func<MemorySettings, T> get,
        Func<MemorySettings, T, MemorySettings> set) =>
        Node(names, Live, format, description, n => get(n.Memory), (n, v) => n with { Memory = set(n.Memory, v) });

    private static Setting Node<T>(
        string names, Support support, ValueFormat<T> format, string description,
        Func<NodeSettings, T> get, Func<NodeSettings, T, NodeSettings> set, string? defaultInWords = null) =>
        Server(names, support, format, description, s => get(s.Node), (s, v) => s with { Node = set(s.Node, v) }, defaultInWords);
}
