namespace ActorKv.Hosting.Settings;

/// <summary>
/// A client is closed when its pending output reaches the hard limit, or stays at the soft one too long. 0 is no limit.
/// </summary>
internal readonly record struct OutputLimit(long Hard, long Soft, long SoftSeconds)
{
    public override string ToString() => $"{Hard} {Soft} {SoftSeconds}";
}

/// <summary>The <c>client-output-buffer-limit</c> setting.</summary>
internal sealed record OutputLimits
{
    public OutputLimit Normal { get; init; }

    public OutputLimit Replica { get; init; } = new(256 << 20, 64 << 20, 60);

    public OutputLimit PubSub { get; init; } = new(32 << 20, 8 << 20, 60);

    public override string ToString() => $"normal {Normal} slave {Replica} pubsub {PubSub}";
}
