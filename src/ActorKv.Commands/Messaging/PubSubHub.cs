using System.Collections.Concurrent;
using System.Collections.Immutable;
using ActorKv.Keyspace;
using ActorKv.Resp;

namespace ActorKv.Commands.Messaging;

internal enum TopicKind
{
    Channel,
    Pattern,
    ShardChannel,
}

/// <summary>One client's interest in one channel or pattern.</summary>
internal sealed class Subscription(Session session, TopicKind kind, byte[] topic)
{
    public Session Session => session;

    public TopicKind Kind => kind;

    public byte[] Topic => topic;

    /// <summary>A message still on its way when the client unsubscribes is dropped, or it would be taken for a reply.</summary>
    public bool IsEnded { get; set; }
}

/// <summary>Who listens to what. Any thread may use it; publishing takes no lock.</summary>
internal sealed class PubSubHub
{
    private readonly Lock _changing = new();
    private readonly ConcurrentDictionary<byte[], ImmutableList<Subscription>>[] _topics =
        [new(BytesComparer.Instance), new(BytesComparer.Instance), new(BytesComparer.Instance)];

    private readonly int[] _counts = new int[3];
    private volatile int _total;

    public bool IsEmpty => _total == 0;

    public IReadOnlyDictionary<byte[], ImmutableList<Subscription>> Topics(TopicKind kind) => _topics[(int)kind];

    public void Add(Subscription subscription) => Change(subscription, 1, list => list.Add(subscription));

    public void Remove(Subscription subscription) => Change(subscription, -1, list => list.Remove(subscription));

    /// <summary>Has the context deliver a message to its listeners, and returns how many they are.</summary>
    public int Publish(CommandContext context, TopicKind kind, ReadOnlySpan<byte> channel, ReadOnlySpan<byte> payload)
    {
        List<Subscription>? listeners = null;
        if (_topics[(int)kind].GetAlternateLookup<ReadOnlySpan<byte>>()
            .TryGetValue(channel, out ImmutableList<Subscription>? direct))
            listeners = [.. direct];
        if (kind == TopicKind.Channel && Volatile.Read(ref _counts[(int)TopicKind.Pattern]) > 0)
        {
            foreach ((byte[] pattern, ImmutableList<Subscription> matching) in _topics[(int)TopicKind.Pattern])
            {
                if (Glob.Matches(pattern, channel))
                    (listeners ??= []).AddRange(matching);
            }
        }

        if (listeners is not null)
            context.Deliver(new Message(channel.ToArray(), payload.ToArray(), listeners));
        return listeners?.Count ?? 0;
    }

    private void Change(
        Subscription subscription, int count, Func<ImmutableList<Subscription>, ImmutableList<Subscription>> change)
    {
        lock (_changing)
        {
            ConcurrentDictionary<byte[], ImmutableList<Subscription>> topics = _topics[(int)subscription.Kind];
            ImmutableList<Subscription> changed = change(topics.GetValueOrDefault(subscription.Topic, []));
            if (changed.IsEmpty)
                topics.TryRemove(subscription.Topic, out _);
            else
                topics[subscription.Topic] = changed;
            _counts[(int)subscription.Kind] += count;
            _total += count;
        }
    }
}
