namespace ActorKv.Node.Clients;

/// <summary>Bytes that clients make the node hold, against <c>client-output-total-limit</c>. Any thread may use it.</summary>
internal sealed class OutputBudget(NodeEnvironment environment)
{
    private const long LargestShare = 1L << 30;
    private static readonly Lazy<long> QuarterOfMemory = new(() => GC.GetGCMemoryInfo().TotalAvailableMemoryBytes / 4);

    private long _used;

    public long Used => Volatile.Read(ref _used);

    public long Limit => environment.Settings.ClientOutputTotalLimit is > 0 and long limit ? limit : QuarterOfMemory.Value;

    /// <summary>A client with this much output waiting has no more of its requests run until it reads.</summary>
    public long Share => Math.Clamp(Limit / 4, 1, LargestShare);

    /// <summary>Adds or takes away, and returns whether the total is within the limit.</summary>
    public bool Add(long bytes) => Interlocked.Add(ref _used, bytes) <= Limit;
}
