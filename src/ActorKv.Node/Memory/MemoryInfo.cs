using ActorKv.Commands.Scripting;
using ActorKv.Keyspace;
using ActorKv.Keyspace.Tables;
using ActorKv.Node.Shards;

namespace ActorKv.Node.Memory;

/// <summary>The node's memory at one moment, for INFO and MEMORY. It asks no actor.</summary>
internal sealed class MemoryInfo(ShardSet shards)
{
    public Tally Tally { get; } = shards.Tally;

    public long Peak { get; } = shards.NotePeak();

    public long Resident { get; } = Environment.WorkingSet;

    /// <summary>All that is allocated, with buffers and garbage.</summary>
    public long Allocated { get; } = shards.ArenaBytes + GC.GetTotalMemory(forceFullCollection: false);

    public long Used => ShardSet.StartUpBytes + Tally.Bytes;

    public long Overhead => ShardSet.StartUpBytes + (Tally.Keys * KeyTable.IndexBytesPerKey);

    public long Dataset => Used - Overhead;

    public double DatasetPercentage => 100.0 * Dataset / Math.Max(1, Tally.Bytes);

    public double PeakPercentage => 100.0 * Used / Peak;

    public double Fragmentation => (double)Resident / Used;

    public static string Human(long bytes)
    {
        int unit = bytes < 1024 ? 0 : (int)Math.Log(bytes, 1024);
        return unit == 0 ? $"{bytes}B" : $"{bytes / Math.Pow(1024, unit):F2}{"BKMGTPE"[unit]}";
    }

    /// <summary>INFO's Memory section.</summary>
    public IEnumerable<(string, object)> Fields(MemorySettings settings, ScriptHost scripts) =>
    [
        .. Sized("used_memory", Used),
        .. Sized("used_memory_rss", Resident),
        .. Sized("used_memory_peak", Peak),
        ("used_memory_peak_perc", $"{PeakPercentage:F2}%"),
        ("used_memory_overhead", Overhead),
        ("used_memory_startup", ShardSet.StartUpBytes),
        ("used_memory_dataset", Dataset),
        ("used_memory_dataset_perc", $"{DatasetPercentage:F2}%"),
        ("allocator_allocated", Allocated),
        .. Sized("maxmemory", settings.Limit),
        ("maxmemory_policy", settings.Policy),
        ("mem_fragmentation_ratio", $"{Fragmentation:F2}"),
        ("mem_fragmentation_bytes", Resident - Used),
        ("mem_not_counted_for_evict", 0),
        ("lazyfree_pending_objects", 0),
        .. scripts.Figures,
    ];

    private static (string, object)[] Sized(string name, long bytes) => [(name, bytes), ($"{name}_human", Human(bytes))];
}
