using ActorKv.Keyspace;
using ActorKv.Resp;

namespace ActorKv.Commands.Messaging;

/// <summary>Publishing, and asking who listens.</summary>
internal static class PublishCommands
{
    private const Traits Any = PubSub | Loading | Stale;

    public static CommandGroup Group { get; } = new(Family.PubSub,
    [
        new("publish", 3, Any | Fast | MayReplicate, NoKeys, context => Publish(context, TopicKind.Channel))
            { Channels = ChannelArguments.First(TopicKind.Channel) },
        new("spublish", 3, Any | Fast | MayReplicate, NoKeys, context => Publish(context, TopicKind.ShardChannel))
            { Channels = ChannelArguments.First(TopicKind.ShardChannel) },
        new("pubsub", -2, None, NoKeys, null)
        {
            Subcommands =
            [
                new("pubsub|channels", -2, Any, NoKeys, context => ListChannels(context, TopicKind.Channel)),
                new("pubsub|shardchannels", -2, Any, NoKeys, context => ListChannels(context, TopicKind.ShardChannel)),
                new("pubsub|numsub", -2, Any, NoKeys, context => CountListeners(context, TopicKind.Channel)),
                new("pubsub|shardnumsub", -2, Any, NoKeys, context => CountListeners(context, TopicKind.ShardChannel)),
                new("pubsub|numpat", 2, Any, NoKeys,
                    context => context.Reply.Integer(context.Shared.Hub.Topics(TopicKind.Pattern).Count)),
                Help.For("pubsub", categories: []),
            ],
        },
    ]);

    /// <summary>A message in an AOF has been sent once already.</summary>
    private static void Publish(CommandContext context, TopicKind kind)
    {
        if (kind == TopicKind.Channel && context.Shared.Router is { IsSharded: true } router && !context.IsReplay)
            context.Deliver(router.ToOtherNodes(context.Args[1], context.Args[2]));
        else if (context.Shared.RelaysMessages && !context.IsReplay)
            context.Deliver(new RelayedMessage(context.Args.Bytes.ToArray()));
        bool isOld = context.Origin == Origin.File;
        context.Reply.Integer(isOld ? 0 : context.Shared.Hub.Publish(context, kind, context.Args[1], context.Args[2]));
    }

    private static void ListChannels(CommandContext context, TopicKind kind)
    {
        Request args = context.Args;
        if (args.Count > 3)
            throw new CommandException(
                $"ERR unknown subcommand or wrong number of arguments for '{args.Text(1)}'. Try PUBSUB HELP.");

        List<byte[]> channels =
            [.. context.Shared.Hub.Topics(kind).Keys.Where(channel => args.Count == 2 || Glob.Matches(args[2], channel))];
        context.Reply.Array(channels.Count);
        channels.ForEach(channel => context.Reply.Bulk(channel));
    }

    private static void CountListeners(CommandContext context, TopicKind kind)
    {
        context.Reply.Array(2 * (context.Args.Count - 2));
        for (int at = 2; at < context.Args.Count; at++)
        {
            context.Reply.Bulk(context.Args[at]);
            context.Reply.Integer(context.Shared.Hub.Topics(kind).GetValueOrDefault(context.Args[at].ToArray())?.Count ?? 0);
        }
    }
}
