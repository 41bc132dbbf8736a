using ActorKv.Keyspace;

namespace ActorKv.Commands.Messaging;

/// <summary>One client's subscriptions.</summary>
internal sealed class Subscriptions(Session session)
{
    private readonly Dictionary<byte[], Subscription>?[] _byKind = new Dictionary<byte[], Subscription>?[3];
    private PubSubHub? _hub;

    public int Total { get; private set; }

    public int CountOf(TopicKind kind) => _byKind[(int)kind]?.Count ?? 0;

    public List<byte[]> Topics(TopicKind kind) => [.. _byKind[(int)kind]?.Keys.AsEnumerable() ?? []];

    public void Add(PubSubHub hub, TopicKind kind, byte[] topic)
    {
        var subscription = new Subscription(session, kind, topic);
        if (!(_byKind[(int)kind] ??= new Dictionary<byte[], Subscription>(BytesComparer.Instance)).TryAdd(topic, subscription))
            return;
        (_hub = hub).Add(subscription);
        Total++;
    }

    public void Remove(TopicKind kind, byte[] topic)
    {
        if (_byKind[(int)kind] is not { } topics || !topics.Remove(topic, out Subscription? subscription))
            return;
        subscription.IsEnded = true;
        _hub!.Remove(subscription);
        Total--;
    }

    public void Clear()
    {
        for (var kind = TopicKind.Channel; Total > 0; kind++)
            Topics(kind).ForEach(topic => Remove(kind, topic));
    }
}
