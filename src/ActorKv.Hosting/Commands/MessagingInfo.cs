using ActorKv.Commands;
using ActorKv.Commands.Messaging;
using ActorKv.Hosting.Gateway;

namespace ActorKv.Hosting.Commands;

/// <summary>INFO's fields on subscribers and on the keys that clients wait for.</summary>
internal static class MessagingInfo
{
    public static IEnumerable<(string, object)> Clients(SharedState shared, ClientList clients) =>
    [
        ("pubsub_clients", clients.All.Count(client => client.Subscriptions.Total > 0)),
        ("total_blocking_keys", shared.Blocked.Keys),
        ("total_blocking_keys_on_nokey", shared.Blocked.KeysWakingOnRemoval),
    ];

    public static IEnumerable<(string, object)> Stats(SharedState shared) =>
    [
        ("pubsub_channels", shared.Hub.Topics(TopicKind.Channel).Count),
        ("pubsub_patterns", shared.Hub.Topics(TopicKind.Pattern).Count),
        ("pubsubshard_channels", shared.Hub.Topics(TopicKind.ShardChannel).Count),
    ];
}
