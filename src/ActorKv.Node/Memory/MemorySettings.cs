using ActorKv.Keyspace;
using ActorKv.Keyspace.Eviction;

namespace ActorKv.Node.Memory;

/// <summary>The <c>maxmemory</c> setting and its kin.</summary>
internal sealed record MemorySettings
{
    /// <summary>Zero sets no limit.</summary>
    public long Limit { get; init; }

    public EvictionPolicy Policy { get; init; }

    public int Samples { get; init; } = 5;

    public FrequencyRules Frequencies { get; init; } = new();

    /// <summary>Null unless the policy needs uses to be counted.</summary>
    public FrequencyRules? FrequenciesInUse => Policy.Order == EvictionOrder.LeastFrequent ? Frequencies : null;
}
