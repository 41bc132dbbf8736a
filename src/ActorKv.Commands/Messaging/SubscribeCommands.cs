using ActorKv.Resp;

namespace ActorKv.Commands.Messaging;

/// <summary>Starting and ending subscriptions. Each topic gets a confirmation of its own, which is a push in RESP3.</summary>
internal static class SubscribeCommands
{
    // Alone, so that the messages of the client's earlier commands are out before its subscriptions change.
    private const Traits Listens = PubSub | NoScript | Loading | Stale | Alone | WhileSubscribed;

    public static CommandGroup Group { get; } = new(Family.PubSub,
    [
        new("subscribe", -2, Listens, NoKeys, context => Subscribe(context, TopicKind.Channel))
            { Channels = ChannelArguments.All(TopicKind.Channel) },
        new("psubscribe", -2, Listens, NoKeys, context => Subscribe(context, TopicKind.Pattern))
            { Channels = ChannelArguments.All(TopicKind.Pattern) },
        new("ssubscribe", -2, Listens, NoKeys, context => Subscribe(context, TopicKind.ShardChannel))
            { Channels = ChannelArguments.All(TopicKind.ShardChannel) },
        new("unsubscribe", -1, Listens, NoKeys, context => Unsubscribe(context, TopicKind.Channel)),
        new("punsubscribe", -1, Listens, NoKeys, context => Unsubscribe(context, TopicKind.Pattern)),
        new("sunsubscribe", -1, Listens, NoKeys, context => Unsubscribe(context, TopicKind.ShardChannel)),
    ]);

    private static void Subscribe(CommandContext context, TopicKind kind)
    {
        if (kind == TopicKind.ShardChannel && context.Session.Transaction.IsRunning)
            throw new CommandException("ERR SSUBSCRIBE isn't allowed for a DENY BLOCKING client");

        foreach (byte[] topic in NamedTopics(context.Args))
        {
            context.Session.Subscriptions.Add(context.Shared.Hub, kind, topic);
            Confirm(context, kind, topic);
        }
    }

    private static void Unsubscribe(CommandContext context, TopicKind kind)
    {
        List<byte[]> topics = context.Args.Count > 1 ? NamedTopics(context.Args) : context.Session.Subscriptions.Topics(kind);
        if (topics.Count == 0)
            Confirm(context, kind, null);
        foreach (byte[] topic in topics)
        {
            context.Session.Subscriptions.Remove(kind, topic);
            Confirm(context, kind, topic);
        }
    }

    private static List<byte[]> NamedTopics(Request args) => [.. Enumerable.Range(1, args.Count - 1).Select(at => args[at].ToArray())];

    private static void Confirm(CommandContext context, TopicKind kind, byte[]? topic)
    {
        context.Reply.Push(3);
        context.Reply.Bulk(context.Command.Name);
        if (topic is null)
            context.Reply.Null();
        else
            context.Reply.Bulk(topic);

        Subscriptions own = context.Session.Subscriptions;
        int shardChannels = own.CountOf(TopicKind.ShardChannel);
        context.Reply.Integer(kind == TopicKind.ShardChannel ? shardChannels : own.Total - shardChannels);
    }
}
