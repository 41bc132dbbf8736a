using ActorKv.Resp;

namespace ActorKv.Commands;

/// <summary>
/// A collection whose items can be reached by position. Some positions may hold nothing; a pick then tries again.
/// </summary>
internal interface IPickSource
{
    long Count { get; }

    long Positions { get; }

    bool IsOccupied(long position);

    /// <summary>Writes the item's name and then, if asked, its value or score.</summary>
    void Write(ReplyWriter reply, long position, bool withValue);
}

/// <summary>HRANDFIELD, SRANDMEMBER and ZRANDMEMBER. Every item is equally likely; a negative count allows repeats.</summary>
internal readonly record struct RandomPicks(long? Count, bool WithValues)
{
    /// <summary>Reads <c>key [count [option]]</c>, before the key is opened. With no option named, none is allowed.</summary>
    public static RandomPicks Parse(CommandContext context, ReadOnlySpan<byte> valuesOption = default)
    {
        Request args = context.Args;
        if (args.Count == 2)
            return default;
        if (valuesOption.IsEmpty && args.Count > 3)
            throw new CommandException(Errors.Syntax);

        long count = context.Integer(2, -long.MaxValue, long.MaxValue);
        bool withValues = args.Count > 3;
        if (withValues && (args.Count > 4 || !args.Is(3, valuesOption)))
            throw new CommandException(Errors.Syntax);
        if (withValues && Math.Abs(count) > long.MaxValue / 2)
            throw new CommandException("ERR value is out of range");
        return new RandomPicks(count, withValues);
    }

    /// <summary>The position of one item. The source must not be empty.</summary>
    public static long Position<T>(ref T source)
        where T : IPickSource, allows ref struct
    {
        long position;
        do
            position = Random.Shared.NextInt64(source.Positions);
        while (!source.IsOccupied(position));
        return position;
    }

    /// <summary>Writes the whole reply. An absent key is an empty source.</summary>
    public void Reply<T>(ReplyWriter reply, T source)
        where T : IPickSource, allows ref struct
    {
        if (Count is not { } count)
        {
            if (source.Count == 0)
                reply.Null();
            else
                source.Write(reply, Position(ref source), withValue: false);
            return;
        }

        long picks = count < 0 && source.Count > 0 ? -count : Math.Clamp(count, 0, source.Count);
        if (picks > Array.MaxLength / "$0\r\n\r\n"u8.Length)
            throw new CommandException(Errors.ReplyTooLarge);

        reply.Array(WithValues && !reply.Resp3 ? 2 * picks : picks);
        if (count < 0)
            WriteIndependent(reply, ref source, picks);
        else
            WriteDistinct(reply, ref source, picks);
    }

    /// <summary>Writes different items, with no header. The source must have that many.</summary>
    public void WriteDistinct<T>(ReplyWriter reply, ref T source, long picks)
        where T : IPickSource, allows ref struct
    {
        if (picks <= 1)
            WriteIndependent(reply, ref source, picks);
        else if (3 * picks > source.Count)
            WriteMany(reply, ref source, picks);
        else
            WriteFew(reply, ref source, picks);
    }

    private void WriteIndependent<T>(ReplyWriter reply, ref T source, long picks)
        where T : IPickSource, allows ref struct
    {
        for (; picks > 0 && !reply.Overflowed; picks--)
            Write(reply, ref source, Position(ref source));
    }

    /// <summary>One pass, which takes each item with the chance that leaves the right number at the end.</summary>
    private void WriteMany<T>(ReplyWriter reply, ref T source, long picks)
        where T : IPickSource, allows ref struct
    {
        long unseen = source.Count;
        for (long position = 0; picks > 0 && !reply.Overflowed; position++)
        {
            if (source.IsOccupied(position) && Random.Shared.NextInt64(unseen--) < picks)
            {
                Write(reply, ref source, position);
                picks--;
            }
        }
    }

    private void WriteFew<T>(ReplyWriter reply, ref T source, long picks)
        where T : IPickSource, allows ref struct
    {
        var taken = new HashSet<long>((int)picks);
        while (taken.Count < picks && !reply.Overflowed)
        {
            long position = Position(ref source);
            if (taken.Add(position))
                Write(reply, ref source, position);
        }
    }

    private void Write<T>(ReplyWriter reply, ref T source, long position)
        where T : IPickSource, allows ref struct
    {
        if (WithValues && reply.Resp3)
            reply.Array(2);
        source.Write(reply, position, WithValues);
    }
}
