using ActorKv.Keyspace.Streams;
using ActorKv.Resp;

namespace ActorKv.Commands.Streams;

/// <summary>Moves pending entries from one consumer to another.</summary>
internal static class ClaimCommands
{
    private const int FirstIdAt = 5;
    private const long DefaultCount = 100;
    private const long LooksPerEntry = 10;

    public static CommandGroup Group { get; } = new(Family.Stream,
    [
        new("xclaim", -6, Write | Fast, OneKey, ClaimNamed) { KeyFlags = RW | Updates },
        new("xautoclaim", -6, Write | Fast, OneKey, ClaimIdle) { KeyFlags = RW | Deletes },
    ]);

    private static void ClaimNamed(CommandContext context)
    {
        NamedGroup named = context.RequireGroup();
        long leastIdle = context.Integer(4, "ERR Invalid min-idle-time argument for XCLAIM");
        int idsEnd = FirstIdAt;
        while (idsEnd < context.Args.Count && IdArguments.TryParse(context.Args[idsEnd], out _))
            idsEnd++;
        var options = Options.Parse(context, idsEnd);

        Consumer consumer = named.Visit(context, context.Args[3]);
        var claim = new Claim(named, consumer, options.Time, options.Deliveries, options.JustIds);
        for (int at = FirstIdAt; at < idsEnd; at++)
        {
            StreamId id = context.Id(at);
            bool isPending = named.Group.Pending.TryGet(id, out PendingEntry pending);
            if (!named.Stream.TryGet(id, out _))
                claim.Drop(id);
            else if (isPending ? pending.HasIdled(leastIdle, context.Now) : options.Force)
                claim.Take(id, isPending ? pending.Deliveries : 1);
        }

        Finish(context, named, consumer, claim, options.JustIds);
        if (options.LastId > named.Group.LastDelivered)
        {
            named.Group.LastDelivered = options.LastId;
            named.PropagatePosition(context);
            context.Changes += claim.Taken.Count + claim.Dropped.Count == 0 ? 1 : 0;
        }
    }

    private static void ClaimIdle(CommandContext context)
    {
        long leastIdle = context.Integer(4, "ERR Invalid min-idle-time argument for XAUTOCLAIM");
        StreamId start = context.RangeStart(5);
        (long count, bool justIds) = (DefaultCount, false);
        for (int at = 6; at < context.Args.Count; at++)
        {
            if (context.Args.Is(at, "COUNT"u8) && at + 1 < context.Args.Count)
                count = context.Integer(++at, 1, long.MaxValue / 16, "ERR COUNT must be > 0");
            else
                justIds = context.Args.Is(at, "JUSTID"u8) ? true : throw new CommandException(Errors.Syntax);
        }

        NamedGroup named = context.RequireGroup();
        Consumer consumer = named.Visit(context, context.Args[3]);
        var claim = new Claim(named, consumer, context.Now, deliveries: null, justIds);
        IdList<PendingEntry>.Enumerator pending = named.Group.Pending.From(start);
        for (long looks = count * LooksPerEntry; looks > 0 && claim.Taken.Count + claim.Dropped.Count < count
            && pending.MoveNext(); looks--)
        {
            if (!named.Stream.TryGet(pending.Current.Id, out _))
                claim.Drop(pending.Current.Id);
            else if (pending.Current.HasIdled(leastIdle, context.Now))
                claim.Take(pending.Current.Id, pending.Current.Deliveries);
        }

        context.Reply.Array(3);
        context.Reply.Id(pending.MoveNext() ? pending.Current.Id : StreamId.Zero);
        Finish(context, named, consumer, claim, justIds);
        context.Reply.Array(claim.Dropped.Count);
        foreach (StreamId id in claim.Dropped)
            context.Reply.Id(id);
    }

    private static void Finish(CommandContext context, in NamedGroup named, Consumer consumer, in Claim claim, bool justIds)
    {
        if (claim.Taken.Count > 0)
            consumer.ActiveAt = context.Now;
        claim.Log(context);
        context.Changes += claim.Taken.Count + claim.Dropped.Count;

        // Nobody reads a replayed command's reply, and one that was too large would stop the start-up.
        context.Reply.Array(claim.Taken.Count);
        foreach (StreamId id in claim.Taken)
        {
            if (!justIds && !context.IsReplay && named.Stream.TryGet(id, out StreamEntry entry))
                context.Reply.Entry(entry);
            else
                context.Reply.Id(id);
        }
    }

    private readonly record struct Options(long Time, long? Deliveries, StreamId LastId, bool Force, bool JustIds)
    {
        private const string InvalidIdle = "ERR Invalid IDLE option argument for XCLAIM";
        private const string InvalidTime = "ERR Invalid TIME option argument for XCLAIM";
        private const string InvalidCount = "ERR Invalid RETRYCOUNT option argument for XCLAIM";

        public static Options Parse(CommandContext context, int first)
        {
            ref readonly Request args = ref context.Args;
            var options = new Options { Time = context.Now };
            for (int at = first; at < args.Count; at++)
            {
                bool hasValue = at + 1 < args.Count;
                if (args.Is(at, "FORCE"u8))
                    options = options with { Force = true };
                else if (args.Is(at, "JUSTID"u8))
                    options = options with { JustIds = true };
                else if (hasValue && args.Is(at, "IDLE"u8))
                    options = options with { Time = context.Now - context.Integer(++at, InvalidIdle) };
                else if (hasValue && args.Is(at, "TIME"u8))
                    options = options with { Time = context.Integer(++at, InvalidTime) };
                else if (hasValue && args.Is(at, "RETRYCOUNT"u8))
                    options = options with { Deliveries = context.Integer(++at, InvalidCount) };
                else if (hasValue && args.Is(at, "LASTID"u8))
                    options = options with { LastId = context.Id(++at) };
                else
                    throw new CommandException($"ERR Unrecognized XCLAIM option '{context.Quote(at)}'");
            }

            // A client's clock may be ahead of the server's. A propagated time was right when it was written.
            bool isPlausible = options.Time >= 0 && (options.Time <= context.Now || context.IsReplay);
            return options with
            {
                Time = isPlausible ? options.Time : context.Now,
                Deliveries = options.Deliveries < 0 ? null : options.Deliveries,
            };
        }
    }
}
