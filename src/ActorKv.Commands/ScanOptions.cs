using ActorKv.Resp;

namespace ActorKv.Commands;

/// <summary>The arguments that SCAN, HSCAN, SSCAN and ZSCAN share. A position of 0 means that the option is absent.</summary>
internal readonly record struct ScanOptions(int Count, int PatternAt, int TypeAt, bool NoValues)
{
    private const string OnlyInHscan = "ERR NOVALUES option can only be used in HSCAN";

    /// <summary>As C's <c>strtoul</c> reads it: a sign and leading zeros pass, and so does an empty argument.</summary>
    public static ulong Cursor(CommandContext context, int argument)
    {
        ReadOnlySpan<byte> text = context.Args[argument];
        bool signed = text is [(byte)'-' or (byte)'+', _, ..];
        ReadOnlySpan<byte> digits = signed ? text[1..] : text;
        ulong cursor = 0;
        if (digits.ContainsAnyExceptInRange((byte)'0', (byte)'9') || (!digits.IsEmpty && !ulong.TryParse(digits, out cursor)))
            throw new CommandException("ERR invalid cursor");
        return signed && text[0] == '-' ? 0 - cursor : cursor;
    }

    public static ScanOptions Parse(CommandContext context, int from)
    {
        Request args = context.Args;
        var options = new ScanOptions(10, 0, 0, false);
        for (int at = from; at < args.Count; at++)
        {
            bool hasValue = at + 1 < args.Count;
            if (hasValue && args.Is(at, "COUNT"u8))
                options = options with { Count = (int)Math.Clamp(context.Integer(++at), 0, int.MaxValue) };
            else if (hasValue && args.Is(at, "MATCH"u8))
                options = options with { PatternAt = ++at };
            else if (hasValue && args.Is(at, "TYPE"u8) && context.Command.Name == "scan")
                options = options with { TypeAt = ++at };
            else if (args.Is(at, "NOVALUES"u8))
                options = context.Command.Name == "hscan"
                    ? options with { NoValues = true }
                    : throw new CommandException(OnlyInHscan);
            else
                throw new CommandException(Errors.Syntax);

            if (options.Count == 0)
                throw new CommandException(Errors.Syntax);
        }

        return options;
    }

    public bool Matches(CommandContext context, ReadOnlySpan<byte> name) =>
        PatternAt == 0 || Glob.Matches(context.Args[PatternAt], name);
}
