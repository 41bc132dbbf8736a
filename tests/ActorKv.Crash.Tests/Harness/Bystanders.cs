using ActorKv.Node.Lifecycle;

namespace ActorKv.Crash.Tests.Harness;

/// <summary>
/// Clients that call at every file operation of a node that is not serving. None of them may change the outcome.
/// </summary>
internal sealed class Bystanders(SimulatedNode node)
{
    private static readonly string[] Keys =
    [
        "extended",
        .. from kind in new[] { "string", "list", "hash", "set", "zset" }
           from number in Enumerable.Range(0, 6)
           select $"{kind}:{number}",
    ];

    private static readonly string[][][] AtAnyTime =
    [
        [["WATCH", .. Keys], ["MULTI"], ["PUBLISH", "news", "watched"], ["EXEC"]],
        [["PUBLISH", "news", "early"], ["PUBSUB", "CHANNELS"]],
    ];

    private static readonly string[][][] WhileStopping = [[["SAVE"]], [["BGSAVE"]], [["BGREWRITEAOF"]], [["EXISTS", "extended"]]];

    /// <summary>Nobody waits for a reply, since this may run on the journal's thread.</summary>
    public void Call()
    {
        string[][][] pipelines = node.Node.Lifecycle.Phase switch
        {
            Phase.Starting or Phase.Loading => AtAnyTime,
            Phase.Stopping => [.. AtAnyTime, .. WhileStopping],
            _ => [],
        };
        foreach (string[][] pipeline in pipelines)
            new Client(node).Send(pipeline);
    }
}
