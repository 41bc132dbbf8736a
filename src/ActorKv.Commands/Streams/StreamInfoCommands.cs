using ActorKv.Keyspace;
using ActorKv.Keyspace.Streams;
using ActorKv.Resp;

namespace ActorKv.Commands.Streams;

/// <summary>XINFO, which describes a stream, its groups and their consumers.</summary>
internal static class StreamInfoCommands
{
    private const long DefaultCount = 10;

    private static readonly KeyPositions SecondArgument = new(2, 2, 1);

    public static CommandGroup Group { get; } = new(Family.Stream,
    [
        new("xinfo", -2, Traits.None, NoKeys, null)
        {
            Subcommands =
            [
                new("xinfo|stream", -3, ReadOnly, SecondArgument, DescribeStream),
                new("xinfo|groups", 3, ReadOnly, SecondArgument, ListGroups),
                new("xinfo|consumers", 4, ReadOnly, SecondArgument, ListConsumers),
                Help.For("xinfo"),
            ],
        },
    ]);

    private static void DescribeStream(CommandContext context)
    {
        LargeStream stream = context.Stream(2) ?? throw new ConflictException(Errors.NoSuchKey);
        (ReplyWriter reply, StreamSummary summary, long? listed) = (context.Reply, stream.Summary, ParseFull(context));
        reply.Map(listed is null ? 10 : 9);
        reply.Field("length"u8).Integer(summary.Length);
        reply.Field("radix-tree-keys"u8).Integer(summary.Pages);
        reply.Field("radix-tree-nodes"u8).Integer(summary.Pages + 1);
        reply.Field("last-generated-id"u8).Id(summary.LastId);
        reply.Field("max-deleted-entry-id"u8).Id(summary.MaxDeletedId);
        reply.Field("entries-added"u8).Integer(summary.EntriesAdded);
        reply.Field("recorded-first-entry-id"u8).Id(summary.FirstId);
        if (listed is not { } most)
        {
            reply.Field("groups"u8).Integer(summary.Groups);
            WriteFirst(reply.Field("first-entry"u8), stream.Read(StreamId.Zero, StreamId.Max));
            WriteFirst(reply.Field("last-entry"u8), stream.Read(StreamId.Zero, StreamId.Max, backwards: true));
            return;
        }

        reply.Field("entries"u8).Entries(stream.Read(StreamId.Zero, StreamId.Max), most);
        reply.Field("groups"u8).Array(summary.Groups);
        foreach (ConsumerGroup group in stream.Groups.InOrder())
            WriteInFull(reply, summary, group, most);
    }

    /// <summary>How many items of each list to show; null without FULL.</summary>
    private static long? ParseFull(CommandContext context) => context.Args.Count switch
    {
        3 => null,
        4 when context.Args.Is(3, "FULL"u8) => DefaultCount,
        6 when context.Args.Is(3, "FULL"u8) && context.Args.Is(4, "COUNT"u8) =>
            context.Integer(5) switch { < 0 => DefaultCount, 0 => long.MaxValue, long count => count },
        _ => throw context.SubcommandSyntax(),
    };

    private static void WriteFirst(ReplyWriter reply, EntryCursor entries)
    {
        if (entries.MoveNext())
            reply.Entry(entries.Current);
        else
            reply.Null();
    }

    private static void WriteInFull(ReplyWriter reply, in StreamSummary summary, ConsumerGroup group, long most)
    {
        reply.Map(7);
        reply.Field("name"u8).Bulk(group.Name);
        WritePosition(reply, summary, group);
        WritePending(reply, group, group.Pending, most, withOwners: true);
        reply.Field("consumers"u8).Array(group.Consumers.Count);
        foreach (Consumer consumer in group.Consumers.InOrder())
        {
            reply.Map(5);
            reply.Field("name"u8).Bulk(consumer.Name);
            reply.Field("seen-time"u8).Integer(consumer.SeenAt);
            reply.Field("active-time"u8).Integer(consumer.ActiveAt);
            WritePending(reply, group, consumer.Pending, most, withOwners: false);
        }
    }

    private static void WritePending<T>(ReplyWriter reply, ConsumerGroup group, IdList<T> list, long most, bool withOwners)
        where T : unmanaged, IHasStreamId
    {
        long count = Math.Min(most, list.Count);
        reply.Field("pel-count"u8).Integer(list.Count);
        reply.Field("pending"u8).Array(count);
        for (IdList<T>.Enumerator ids = list.From(StreamId.Zero); count > 0 && ids.MoveNext(); count--)
        {
            group.Pending.TryGet(ids.Current.Id, out PendingEntry entry);
            reply.Array(withOwners ? 4 : 3);
            reply.Id(entry.Id);
            if (withOwners)
                reply.Bulk(group.OwnerOf(entry).Name);
            reply.Integer(entry.DeliveredAt);
            reply.Integer(entry.Deliveries);
        }
    }

    private static void ListGroups(CommandContext context)
    {
        LargeStream stream = context.Stream(2) ?? throw new ConflictException(Errors.NoSuchKey);
        ReplyWriter reply = context.Reply;
        reply.Array(stream.Groups.Count);
        foreach (ConsumerGroup group in stream.Groups.InOrder())
        {
            reply.Map(6);
            reply.Field("name"u8).Bulk(group.Name);
            reply.Field("consumers"u8).Integer(group.Consumers.Count);
            reply.Field("pending"u8).Integer(group.Pending.Count);
            WritePosition(reply, stream.Summary, group);
        }
    }

    private static void ListConsumers(CommandContext context)
    {
        Cell cell = context.Open(2, ValueKind.Stream);
        ConsumerGroup group = cell.Exists ? context.RequireGroup(cell).Group : throw new ConflictException(Errors.NoSuchKey);
        ReplyWriter reply = context.Reply;
        reply.Array(group.Consumers.Count);
        foreach (Consumer consumer in group.Consumers.InOrder())
        {
            reply.Map(4);
            reply.Field("name"u8).Bulk(consumer.Name);
            reply.Field("pending"u8).Integer(consumer.Pending.Count);
            reply.Field("idle"u8).Integer(Math.Max(0, context.Now - consumer.SeenAt));
            reply.Field("inactive"u8)
                .Integer(consumer.ActiveAt == Consumer.NeverActive ? -1 : Math.Max(0, context.Now - consumer.ActiveAt));
        }
    }

    private static void WritePosition(ReplyWriter reply, in StreamSummary summary, ConsumerGroup group)
    {
        reply.Field("last-delivered-id"u8).Id(group.LastDelivered);
        WriteIfKnown(reply.Field("entries-read"u8), group.EntriesRead == StreamSummary.Unknown ? null : group.EntriesRead);
        WriteIfKnown(reply.Field("lag"u8), summary.Lag(group.LastDelivered, group.EntriesRead));
    }

    private static void WriteIfKnown(ReplyWriter reply, long? number)
    {
        if (number is { } known)
            reply.Integer(known);
        else
            reply.Null();
    }

    private static ReplyWriter Field(this ReplyWriter reply, ReadOnlySpan<byte> name)
    {
        reply.Bulk(name);
        return reply;
    }
}
