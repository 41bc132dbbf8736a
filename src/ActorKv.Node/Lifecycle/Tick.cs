namespace ActorKv.Node.Lifecycle;

/// <summary>Tells an actor to look at the clock and at the node's state.</summary>
internal sealed class Tick
{
    public static readonly TimeSpan Interval = TimeSpan.FromMilliseconds(100);

    public static Tick Instance { get; } = new();
}
