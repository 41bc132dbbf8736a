using ActorKv.Commands.Messaging;
using ActorKv.Keyspace;

namespace ActorKv.Commands.Strings;

/// <summary>Commands that read and write part of a string.</summary>
internal static class StringRangeCommands
{
    public static CommandGroup Group { get; } = new(Family.String,
    [
        new("strlen", 2, ReadOnly | Fast, OneKey,
            context => context.Reply.Integer(context.Open(1, ValueKind.String).Bytes.Length))
            { KeyFlags = RO },
        new("getrange", 4, ReadOnly, OneKey, GetRange),
        new("substr", 4, ReadOnly, OneKey, GetRange),
        new("append", 3, Write | DenyOom | Fast, OneKey, Append) { KeyFlags = RW | Inserts },
        new("setrange", 4, Write | DenyOom | Inflates, OneKey, SetRange) { KeyFlags = RW | Updates },
    ]);

    private static void GetRange(CommandContext context)
    {
        (long first, long last) = (context.Integer(2), context.Integer(3));
        ReadOnlySpan<byte> value = context.Open(1, ValueKind.String).Bytes;

        // Unlike in a list, an end before the string's start means its first byte, unless the range is backwards as given.
        bool isBackwards = first < 0 && first > last;
        (long start, long length) = isBackwards ? (0, 0) : Arguments.Range(first, Math.Max(last, -value.Length), value.Length);
        context.Reply.Bulk(value.Slice((int)start, (int)length));
    }

    private static void Append(CommandContext context)
    {
        Cell cell = context.Open(1, ValueKind.String);
        Overwrite(context, ref cell, cell.Bytes.Length, context.Args[2], "append"u8);
        context.Reply.Integer(cell.Bytes.Length);
    }

    private static void SetRange(CommandContext context)
    {
        long offset = context.Integer(2);
        if (offset < 0)
            throw new CommandException("ERR offset is out of range");

        Cell cell = context.Open(1, ValueKind.String);
        if (!context.Args[3].IsEmpty)
            Overwrite(context, ref cell, offset, context.Args[3], "setrange"u8);
        context.Reply.Integer(cell.Bytes.Length);
    }

    /// <summary>A gap between the string's end and the offset is filled with zeros.</summary>
    private static void Overwrite(CommandContext context, ref Cell cell, long offset, ReadOnlySpan<byte> bytes, ReadOnlySpan<byte> eventName)
    {
        // The AOF must load even if the limit was higher when it was written.
        int limit = context.IsReplay ? Array.MaxLength : context.MaxStringLength;
        if (offset > limit - bytes.Length)
            throw new CommandException("ERR string exceeds maximum allowed size (proto-max-bulk-len)");

        int length = cell.Bytes.Length;
        int start = Math.Min((int)offset, length);
        int gap = (int)offset - start;
        Span<byte> target = cell.Splice(ValueKind.String, start, Math.Min(bytes.Length, length - start), gap + bytes.Length);
        target[..gap].Clear();
        bytes.CopyTo(target[gap..]);
        context.Notify(KeyEvents.String, eventName);
    }
}
