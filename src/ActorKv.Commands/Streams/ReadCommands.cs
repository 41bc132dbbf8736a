using ActorKv.Commands.Blocking;
using ActorKv.Keyspace;
using ActorKv.Keyspace.Streams;
using ActorKv.Resp;

namespace ActorKv.Commands.Streams;

/// <summary>Reads what is new in several streams, alone or in a group, and waits if nothing is.</summary>
internal static class ReadCommands
{
    private const string InGroupRead = " in XREADGROUP with GROUP option";

    public static CommandGroup Group { get; } = new(Family.Stream,
    [
        new("xread", -4, ReadOnly | Traits.Blocking, StreamKeys(1), Read),
        new("xreadgroup", -7, Write | Traits.Blocking, StreamKeys(4), ReadInGroup) { KeyFlags = RO | Reveals },
    ]);

    private static KeyPositions StreamKeys(int firstOption) =>
        NoKeys with { AfterOptions = ReadOptions.FindKeys, Keywords = [new("STREAMS", firstOption, TakesHalfOfRest: true)] };

    private static void Read(CommandContext context)
    {
        var options = ReadOptions.Parse(context, inGroup: false);
        (int begin, int served) = (context.Reply.BeginArray(), 0);
        for (int i = 0; i < options.KeyCount; i++)
        {
            LargeStream? stream = context.Stream(options.KeysAt + i);
            StreamId after = ReadAfter(context, options.IdsAt + i, stream);
            if (stream is null || stream.TopId <= after)
                continue;
            StartStream(context, options.KeysAt + i);
            context.Reply.Entries(stream.Read(after.Next, StreamId.Max), options.Count);
            served++;
        }

        if (!Finish(context.Reply, begin, served) && options.Timeout is { } timeout)
        {
            Request retry = WithPresentIds(context, options);
            context.WaitFor(new Wait(ValueKind.Stream, options.KeysAt, options.KeyCount, timeout) { RetryAs = retry });
        }
    }

    private static StreamId ReadAfter(CommandContext context, int argument, LargeStream? stream) => context.Args[argument] switch
    {
        [(byte)'+'] when stream is { Count: > 0 } => stream.TopId.Previous,
        [(byte)'$' or (byte)'+'] => stream?.LastId ?? StreamId.Zero,
        [(byte)'>'] => throw new CommandException(
            "ERR The > ID can be specified only when calling XREADGROUP using the GROUP <group> <consumer> option."),
        _ => context.Id(argument),
    };

    /// <summary>The request with each <c>$</c> spelt out, since it means the last ID when the wait began.</summary>
    private static Request WithPresentIds(CommandContext context, in ReadOptions options)
    {
        ref readonly Request args = ref context.Args;
        (var bytes, var slices) = (new ByteBuffer(), new Slice[args.Count]);
        Span<byte> scratch = stackalloc byte[StreamId.LongestText];
        bytes.WriteArrayHeader(args.Count);
        for (int at = 0; at < args.Count; at++)
        {
            scoped ReadOnlySpan<byte> word = args[at];
            if (at >= options.IdsAt && word is [(byte)'$'])
            {
                var stream = (LargeStream?)context.OpenUncounted(context.KeyAt(at - options.KeyCount), context.Database).Large;
                word = ReadAfter(context, at, stream).Format(scratch);
            }

            bytes.WriteBulk(word);
            slices[at] = new Slice(bytes.Length - "\r\n"u8.Length - word.Length, word.Length);
        }

        return new Request(bytes.Array, 0, bytes.Length, slices, 0, args.Count);
    }

    private static void ReadInGroup(CommandContext context)
    {
        var options = ReadOptions.Parse(context, inGroup: true);
        for (int i = 0; i < options.KeyCount; i++)
        {
            context.RequireGroup(options.KeysAt + i, options.GroupAt, InGroupRead);
            HistoryAfter(context, options.IdsAt + i);
        }

        (int begin, int served) = (context.Reply.BeginArray(), 0);
        for (int i = 0; i < options.KeyCount; i++)
        {
            NamedGroup named = context.RequireGroup(options.KeysAt + i, options.GroupAt, InGroupRead);
            Consumer consumer = named.Visit(context, context.Args[options.GroupAt + 1]);
            StreamId? history = HistoryAfter(context, options.IdsAt + i);
            if (history is null && named.Stream.TopId <= named.Group.LastDelivered)
                continue;

            StartStream(context, options.KeysAt + i);
            if (history is { } after)
                DeliverAgain(context, named, consumer, after, options.Count);
            else
                DeliverNew(context, named, consumer, options);
            served++;
        }

        if (!Finish(context.Reply, begin, served) && options.Timeout is { } timeout)
            context.WaitFor(new Wait(ValueKind.Stream, options.KeysAt, options.KeyCount, timeout) { WakesOnRemoval = true });
    }

    /// <summary>Null asks for new entries. So does the greatest ID, as in Redis.</summary>
    private static StreamId? HistoryAfter(CommandContext context, int argument) => context.Args[argument] switch
    {
        [(byte)'>'] => null,
        [(byte)'$' or (byte)'+'] and [var sign] => throw new CommandException(
            $"ERR The {(char)sign} ID is meaningless in the context of XREADGROUP: you want to read the history of this consumer by "
            + $"specifying a proper ID, or use the > ID to get new messages. The {(char)sign} ID would just return an empty result set."),
        _ => context.Id(argument) is var id && id < StreamId.Max ? id : null,
    };

    private static void DeliverNew(CommandContext context, in NamedGroup named, Consumer consumer, in ReadOptions options)
    {
        (ConsumerGroup group, StreamSummary summary) = (named.Group, named.Stream.Summary);
        var claim = new Claim(named, consumer, context.Now, deliveries: 1, justIds: false);
        (int begin, long count) = (context.Reply.BeginArray(), 0);
        for (EntryCursor entries = named.Stream.Read(group.LastDelivered.Next, StreamId.Max); count < options.Count && entries.MoveNext(); count++)
        {
            StreamId id = entries.Current.Id;
            group.LastDelivered = id;
            group.EntriesRead = summary.AfterReading(id, group.EntriesRead);
            context.Reply.Entry(entries.Current);
            if (!options.NoAck)
                claim.Take(id, deliveriesSoFar: 0);
        }

        context.Reply.EndArray(begin, count);
        if (!options.NoAck)
            consumer.ActiveAt = context.Now;
        claim.Log(context);
        named.LogPosition(context);
        context.Changes++;
    }

    private static void DeliverAgain(CommandContext context, in NamedGroup named, Consumer consumer, StreamId after, long most)
    {
        var claim = new Claim(named, consumer, context.Now, deliveries: null, justIds: false);
        (int begin, long count) = (context.Reply.BeginArray(), 0);
        for (IdList<StreamId>.Enumerator ids = consumer.Pending.From(after.Next); count < most && ids.MoveNext(); count++)
        {
            if (named.Stream.TryGet(ids.Current, out StreamEntry entry)
                && named.Group.Pending.TryGet(ids.Current, out PendingEntry pending))
            {
                context.Reply.Entry(entry);
                claim.Take(pending.Id, pending.Deliveries);
                continue;
            }

            context.Reply.Array(2);
            context.Reply.Id(ids.Current);
            context.Reply.NullArray();
        }

        context.Reply.EndArray(begin, count);
        claim.Log(context);
    }

    private static void StartStream(CommandContext context, int keyAt)
    {
        if (!context.Reply.Resp3)
            context.Reply.Array(2);
        context.Reply.Bulk(context.Args[keyAt]);
    }

    /// <summary>False if no stream had anything to give.</summary>
    private static bool Finish(ReplyWriter reply, int begin, int served)
    {
        if (served == 0)
            reply.NullArray();
        else
            reply.EndPairs(begin, served);
        return served > 0;
    }
}
