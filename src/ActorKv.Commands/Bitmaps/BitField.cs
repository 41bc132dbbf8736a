using ActorKv.Resp;

namespace ActorKv.Commands.Bitmaps;

/// <summary>What happens to a number that does not fit its field.</summary>
internal enum OverflowRule
{
    Wrap,
    Saturate,
    Fail,
}

/// <summary>An integer of any width at any place in a string.</summary>
internal readonly record struct BitField(long Offset, int Width, bool IsSigned)
{
    private long Most => (long)((1UL << (IsSigned ? Width - 1 : Width)) - 1);

    private long Least => IsSigned ? ~Most : 0;

    /// <summary>Reads a type, such as <c>u8</c>, and the offset after it.</summary>
    public static BitField Parse(CommandContext context, int argument)
    {
        if (context.Args[argument] is not [((byte)'i' or (byte)'u') and var sign, .. var digits]
            || !Numbers.TryParseInteger(digits, out long width) || width < 1 || width > (sign == 'i' ? 64 : 63))
        {
            throw new CommandException(
                "ERR Invalid bitfield type. Use something like i16 u8. Note that u64 is not supported but i64 is.");
        }

        return new BitField(context.BitOffset(argument + 1, (int)width), (int)width, sign == 'i');
    }

    public long Read(ReadOnlySpan<byte> bytes) => Wrap(Bits.Read(bytes, Offset, Width));

    /// <summary>What a sum is stored as; null if it is refused.</summary>
    public long? Fit(Int128 value, OverflowRule rule) =>
        value >= Least && value <= Most ? (long)value
        : rule == OverflowRule.Wrap ? Wrap((ulong)value)
        : rule == OverflowRule.Saturate ? (value < Least ? Least : Most)
        : null;

    /// <summary>
    /// What SET stores. As in Redis, a number so negative that its distance from the top overflows counts as too large.
    /// </summary>
    public long? FitGiven(long value, OverflowRule rule)
    {
        bool countsAsLarge = value < Least && (!IsSigned || (Int128)Most - value > long.MaxValue);
        return Fit(countsAsLarge ? (ulong)value : (Int128)value, rule);
    }

    private long Wrap(ulong bits) => IsSigned ? (long)(bits << (64 - Width)) >> (64 - Width) : (long)bits & Most;
}
