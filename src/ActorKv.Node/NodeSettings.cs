using ActorKv.Commands.Messaging;
using ActorKv.Commands.Scripting;
using ActorKv.Keyspace.Streams;
using ActorKv.Node.Memory;
using ActorKv.Node.Roles;

namespace ActorKv.Node;

internal enum SyncPolicy
{
    Always,
    EverySecond,
    No,
}

/// <summary>Save once <paramref name="Seconds"/> have passed and at least <paramref name="Changes"/> were made.</summary>
internal readonly record struct SaveRule(long Seconds, long Changes);

/// <summary>The settings that the node itself acts on. A change at run time replaces the whole record.</summary>
internal sealed record NodeSettings
{
    /// <summary>A set of shards is a 64-bit mask.</summary>
    public const int MaxShards = 64;

    public int Shards { get; init; } = Math.Min(Environment.ProcessorCount, MaxShards);
    public int Databases { get; init; } = 16;
    public int ProtoMaxBulkLength { get; init; } = 512 << 20;
    public ScriptLimits Scripts { get; init; } = new();
    public KeyEvents KeyEvents { get; init; }
    public PageLimits StreamPages { get; init; } = PageLimits.Default;

    /// <summary>Negative logs nothing.</summary>
    public long SlowLogMicroseconds { get; init; } = 10_000;
    public long SlowLogLength { get; init; } = 128;

    /// <summary>Zero stands for a quarter of the machine's memory.</summary>
    public long ClientOutputTotalLimit { get; init; }

    public MemorySettings Memory { get; init; } = new();

    public ReplicationSettings Replication { get; init; } = new();
    public long HllSparseMaxBytes { get; init; } = 3000;

    public string Directory { get; init; } = ".";

    public string DbFileName { get; init; } = "dump.rdb";
    public IReadOnlyList<SaveRule> SaveRules { get; init; } = [new(900, 1), new(300, 10), new(60, 10000)];
    public bool RdbCompression { get; init; } = true;
    public bool RdbChecksum { get; init; } = true;
    public bool StopWritesOnBgsaveError { get; init; } = true;

    public bool AppendOnly { get; init; }
    public string AppendFileName { get; init; } = "appendonly.aof";
    public string AppendDirName { get; init; } = "appendonlydir";
    public SyncPolicy AppendFsync { get; init; } = SyncPolicy.EverySecond;
    public bool NoAppendFsyncOnRewrite { get; init; }
    public int AutoAofRewritePercentage { get; init; } = 100;
    public long AutoAofRewriteMinSize { get; init; } = 64 << 20;
    public bool AofUseRdbPreamble { get; init; } = true;
    public bool AofLoadTruncated { get; init; } = true;
    public bool AofTimestampEnabled { get; init; }

    /// <summary>Zero keeps no history.</summary>
    public TimeSpan HistoryRetention { get; init; }

    /// <summary>Zero sets no limit.</summary>
    public long HistoryMaxSize { get; init; }
}
