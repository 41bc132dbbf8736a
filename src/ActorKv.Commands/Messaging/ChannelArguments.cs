namespace ActorKv.Commands.Messaging;

/// <summary>Which arguments are channels that ACLs check. Shard channels also route a request, as keys do.</summary>
internal sealed record ChannelArguments(TopicKind Kind, KeyPositions Positions)
{
    public static ChannelArguments First(TopicKind kind) => new(kind, OneKey);

    public static ChannelArguments All(TopicKind kind) => new(kind, AllKeys);
}
