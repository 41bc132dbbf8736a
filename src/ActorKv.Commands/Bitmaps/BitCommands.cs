using ActorKv.Commands.Messaging;
using ActorKv.Keyspace;

namespace ActorKv.Commands.Bitmaps;

/// <summary>Commands that set, count and find single bits of a string.</summary>
internal static class BitCommands
{
    public static CommandGroup Group { get; } = new(Family.Bitmap,
    [
        new("getbit", 3, ReadOnly | Fast, OneKey, GetBit),
        new("setbit", 4, Write | DenyOom | Inflates, OneKey, SetBit),
        new("bitcount", -2, ReadOnly, OneKey, Count),
        new("bitpos", -3, ReadOnly, OneKey, Find),
    ]);

    private static void GetBit(CommandContext context)
    {
        long offset = context.BitOffset(2);
        context.Reply.Flag(Bits.Read(context.Open(1, ValueKind.String).Bytes, offset, 1) == 1);
    }

    private static void SetBit(CommandContext context)
    {
        long offset = context.BitOffset(2);
        ulong bit = (ulong)context.Integer(3, 0, 1, "ERR bit is not an integer or out of range");
        Cell cell = context.Open(1, ValueKind.String);
        ulong old = Bits.Read(cell.Bytes, offset, 1);
        if (Bits.Grow(ref cell, offset + 1) || bit != old)
        {
            Bits.Write(ref cell, offset, 1, bit);
            context.CountChanges(1);
            context.Notify(KeyEvents.String, "setbit"u8, context.Args[1]);
        }

        context.Reply.Flag(old == 1);
    }

    private static void Count(CommandContext context)
    {
        if (context.Args.Count is 3 or > 5)
            throw new CommandException(Errors.Syntax);
        (long first, long last) = context.Args.Count > 2 ? (context.Integer(2), context.Integer(3)) : (0, -1);
        int unit = UnitAt(context, 4);

        ReadOnlySpan<byte> bytes = context.Open(1, ValueKind.String).Bytes;
        bool isBackwards = first < 0 && first > last;
        (long start, long end) = isBackwards ? (0, 0) : BitRange(first, last, unit, bytes.Length);
        context.Reply.Integer(Bits.Count(bytes, start, end));
    }

    private static void Find(CommandContext context)
    {
        bool one = context.Integer(2) switch
        {
            0 => false,
            1 => true,
            _ => throw new CommandException("ERR The bit argument must be 1 or 0."),
        };
        if (context.Args.Count > 6)
            throw new CommandException(Errors.Syntax);
        long first = context.Args.Count > 3 ? context.Integer(3) : 0;
        int unit = UnitAt(context, 5);
        bool hasLast = context.Args.Count > 4;
        long last = hasLast ? context.Integer(4) : -1;

        // Unless the range has an end, zeros go on beyond the string.
        Cell cell = context.Open(1, ValueKind.String);
        (long start, long end) = BitRange(first, last, unit, cell.Bytes.Length);
        context.Reply.Integer(
            !cell.Exists ? (one ? -1 : 0)
            : start == end ? -1
            : Bits.Find(cell.Bytes, start, end, one) ?? (one || hasLast ? -1 : end));
    }

    /// <summary>The bits in one step of a range.</summary>
    private static int UnitAt(CommandContext context, int argument) =>
        argument >= context.Args.Count || context.Args.Is(argument, "BYTE"u8) ? 8
        : context.Args.Is(argument, "BIT"u8) ? 1
        : throw new CommandException(Errors.Syntax);

    /// <summary>As with GETRANGE, an end before the string's start means its first unit.</summary>
    private static (long Start, long End) BitRange(long first, long last, int unit, int bytes)
    {
        long units = 8L * bytes / unit;
        (long start, long length) = Arguments.Range(first, Math.Max(last, -units), units);
        return (start * unit, (start + length) * unit);
    }
}
