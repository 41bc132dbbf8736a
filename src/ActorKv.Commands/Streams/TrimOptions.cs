using ActorKv.Keyspace.Streams;
using ActorKv.Resp;

namespace ActorKv.Commands.Streams;

/// <summary>The options of XTRIM and XADD. XADD's end at its ID, which is at <paramref name="End"/>.</summary>
internal readonly record struct TrimOptions(Trim? Trim, bool MayCreate, int End)
{
    private const long DefaultLimitInPages = 100;

    public static TrimOptions Parse(CommandContext context, bool isAdd)
    {
        ref readonly Request args = ref context.Args;
        (Trim? trim, long? limit, bool mayCreate, int at) = (null, null, true, 2);
        for (; at < args.Count; at++)
        {
            bool hasValue = at + 1 < args.Count;
            if (hasValue && (args.Is(at, "MAXLEN"u8) || args.Is(at, "MINID"u8)))
                trim = trim is null
                    ? ParseThreshold(context, ref at)
                    : throw Syntax("MAXLEN and MINID options at the same time are not compatible");
            else if (hasValue && args.Is(at, "LIMIT"u8))
                limit = NotNegative(context, ++at, "ERR The LIMIT argument must be >= 0.");
            else if (!isAdd)
                throw new CommandException(Errors.Syntax);
            else if (args.Is(at, "NOMKSTREAM"u8))
                mayCreate = false;
            else
                break;
        }

        if (at < args.Count)
            NewId.Parse(args[at]);
        if (trim is null && limit > 0)
            throw Syntax("LIMIT cannot be used without specifying a trimming strategy");
        if (trim is null && !isAdd)
            throw Syntax("XTRIM must be called with a trimming strategy");

        // Redis propagates an approximate trim as an exact one, and leaves its LIMIT in.
        if (limit is not null && trim is not { IsApproximate: true } && !context.IsReplay)
            throw Syntax("LIMIT cannot be used without the special ~ option");
        limit ??= DefaultLimit(context.Shared.StreamPages);
        if (trim is { } given)
            trim = given with { Limit = limit > 0 ? limit.Value : long.MaxValue };
        return new TrimOptions(trim, mayCreate, at);
    }

    private static long DefaultLimit(PageLimits pages) =>
        DefaultLimitInPages * (pages.Entries == 0 ? PageLimits.Default.Entries : Math.Min(pages.Entries, 10_000));

    private static Trim ParseThreshold(CommandContext context, ref int at)
    {
        bool isLength = context.Args.Is(at++, "MAXLEN"u8);
        bool hasSign = at + 1 < context.Args.Count && context.Args[at] is [(byte)'~' or (byte)'='];
        bool isApproximate = hasSign && context.Args[at++] is [(byte)'~'];
        return isLength
            ? new Trim(NotNegative(context, at, "ERR The MAXLEN argument must be >= 0."), StreamId.Zero, isApproximate, 0)
            : new Trim(long.MaxValue, context.Id(at), isApproximate, 0);
    }

    private static long NotNegative(CommandContext context, int argument, string error) =>
        context.Integer(argument) is >= 0 and long value ? value : throw new CommandException(error);

    private static CommandException Syntax(string cause) => new($"{Errors.Syntax}, {cause}");
}

/// <summary>The ID that XADD asks for. The server chooses a part that is null.</summary>
internal readonly record struct NewId(ulong? Milliseconds, ulong? Sequence)
{
    public static NewId Parse(ReadOnlySpan<byte> text)
    {
        if (text is [(byte)'*'])
            return default;
        if (text is [.. var time, (byte)'-', (byte)'*'] && !time.Contains((byte)'-'))
            return new NewId(IdArguments.Parse(time).Milliseconds, null);
        StreamId id = IdArguments.Parse(text);
        return new NewId(id.Milliseconds, id.Sequence);
    }

    public StreamId After(StreamId last, long now)
    {
        if (last == StreamId.Max)
            throw new CommandException("ERR The stream has exhausted the last possible ID, unable to add more items");
        if (Milliseconds is not { } time)
            return (ulong)now > last.Milliseconds ? new StreamId((ulong)now, 0) : last.Next;

        var id = new StreamId(time, Sequence ?? (time == last.Milliseconds ? last.Sequence + 1 : 0));
        return id > last
            ? id
            : throw new ConflictException("ERR The ID specified in XADD is equal or smaller than the target stream top item");
    }
}
