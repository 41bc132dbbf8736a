namespace ActorKv.Hosting.Failover;

/// <summary>The ports through which ordinary clients find the primary of an unsharded cluster. 0 turns one off.</summary>
internal sealed record DiscoverySettings
{
    public const string UsualName = "mymaster";

    public int SentinelPort { get; init; }

    public string SentinelName { get; init; } = UsualName;

    /// <summary>0 stands for <see cref="SentinelPort"/>.</summary>
    public int AnnouncedSentinelPort { get; init; }

    public int ProxyPort { get; init; }
}
