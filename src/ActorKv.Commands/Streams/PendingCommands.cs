using ActorKv.Keyspace;
using ActorKv.Keyspace.Streams;
using ActorKv.Resp;

namespace ActorKv.Commands.Streams;

/// <summary>Lists and acknowledges a group's pending entries.</summary>
internal static class PendingCommands
{
    public static CommandGroup Group { get; } = new(Family.Stream,
    [
        new("xack", -4, Write | Fast, OneKey, Acknowledge) { KeyFlags = RW | Updates },
        new("xpending", -3, ReadOnly, OneKey, Pending),
    ]);

    private static void Acknowledge(CommandContext context)
    {
        int acknowledged = 0;
        if (context.Open(1, ValueKind.Stream).FindGroup(context.Args[2]) is { } named)
        {
            context.RequireIds(3);
            named.BeginChange();
            for (int at = 3; at < context.Args.Count; at++)
                acknowledged += named.Group.Acknowledge(context.Id(at)) ? 1 : 0;
        }

        context.CountChanges(acknowledged);
        context.Reply.Integer(acknowledged);
    }

    private static void Pending(CommandContext context)
    {
        if (context.Args.Count == 3)
            Summarize(context.Reply, context.RequireGroup().Group);
        else if (context.Args.Count is >= 6 and <= 9)
            List(context);
        else
            throw new CommandException(Errors.Syntax);
    }

    private static void Summarize(ReplyWriter reply, ConsumerGroup group)
    {
        reply.Array(4);
        reply.Integer(group.Pending.Count);
        if (group.Pending.Count == 0)
        {
            reply.Null();
            reply.Null();
            reply.NullArray();
            return;
        }

        reply.Id(group.Pending.First.Id);
        reply.Id(group.Pending.Last.Id);
        Consumer[] owners = [.. group.Consumers.InOrder().Where(consumer => consumer.Pending.Count > 0)];
        reply.Array(owners.Length);
        foreach (Consumer owner in owners)
        {
            reply.Array(2);
            reply.Bulk(owner.Name);
            reply.Bulk(owner.Pending.Count);
        }
    }

    private static void List(CommandContext context)
    {
        (long leastIdle, int rangeAt) = context.Args.Is(3, "IDLE"u8) ? (context.Integer(4), 5) : (0, 3);
        if (rangeAt + 2 >= context.Args.Count)
            throw new CommandException(Errors.Syntax);
        long most = context.Integer(rangeAt + 2);
        (StreamId start, StreamId end) = (context.RangeStart(rangeAt), context.RangeEnd(rangeAt + 1));
        ConsumerGroup group = context.RequireGroup().Group;

        int begin = context.Reply.BeginArray();
        long count = rangeAt + 3 == context.Args.Count ? List(context, group, group.Pending.From(start), end, leastIdle, most)
            : group.Consumers.Find(context.Args[rangeAt + 3]) is { } consumer
                ? List(context, group, consumer.Pending.From(start), end, leastIdle, most)
            : 0;
        context.Reply.EndArray(begin, count);
    }

    private static long List<T>(
        CommandContext context, ConsumerGroup group, IdList<T>.Enumerator ids, StreamId end, long leastIdle, long most)
        where T : unmanaged, IHasStreamId
    {
        long count = 0;
        while (count < most && ids.MoveNext() && ids.Current.Id <= end)
        {
            if (!group.Pending.TryGet(ids.Current.Id, out PendingEntry entry) || !entry.HasIdled(leastIdle, context.Now))
                continue;
            context.Reply.Array(4);
            context.Reply.Id(entry.Id);
            context.Reply.Bulk(group.OwnerOf(entry).Name);
            context.Reply.Integer(Math.Max(0, context.Now - entry.DeliveredAt));
            context.Reply.Integer(entry.Deliveries);
            count++;
        }

        return count;
    }
}
