namespace ActorKv.Keyspace.Eviction;

/// <summary>Which keys go first.</summary>
internal enum EvictionOrder
{
    /// <summary>None go.</summary>
    Never,
    LeastRecent,
    LeastFrequent,
    Random,
    SoonestExpiry,
}

/// <summary>The <c>maxmemory-policy</c> setting.</summary>
internal readonly record struct EvictionPolicy(EvictionOrder Order, bool ExpiringOnly)
{
    public static IReadOnlyList<(string Name, EvictionPolicy Policy)> All { get; } =
    [
        ("volatile-lru", new(EvictionOrder.LeastRecent, true)),
        ("volatile-lfu", new(EvictionOrder.LeastFrequent, true)),
        ("volatile-random", new(EvictionOrder.Random, true)),
        ("volatile-ttl", new(EvictionOrder.SoonestExpiry, true)),
        ("allkeys-lru", new(EvictionOrder.LeastRecent, false)),
        ("allkeys-lfu", new(EvictionOrder.LeastFrequent, false)),
        ("allkeys-random", new(EvictionOrder.Random, false)),
        ("noeviction", default),
    ];

    /// <summary>How many of these keys may be evicted.</summary>
    public long Candidates(Tally tally) => Order == EvictionOrder.Never ? 0 : ExpiringOnly ? tally.ExpiringKeys : tally.Keys;

    public override string ToString()
    {
        EvictionPolicy self = this;
        return All.First(named => named.Policy == self).Name;
    }
}
