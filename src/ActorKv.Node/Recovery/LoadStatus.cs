namespace ActorKv.Node.Recovery;

/// <summary>The progress of the load that is running, or else of the latest.</summary>
internal sealed record LoadStatus
{
    public DateTimeOffset StartedAt { get; init; }

    public long TotalBytes { get; init; }

    public long LoadedBytes { get; init; }

    public long KeysLoaded { get; init; }

    public long KeysExpired { get; init; }
}
