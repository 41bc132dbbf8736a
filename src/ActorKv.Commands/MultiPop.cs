namespace ActorKv.Commands;

/// <summary>The arguments that LMPOP and ZMPOP share: <c>numkeys key... end [COUNT count]</c>.</summary>
internal readonly record struct MultiPop(int FirstKeyAt, int EndAt, bool FromStart, long Count)
{
    /// <summary>The two words are the command's names for the start and the finish of a collection.</summary>
    public static MultiPop Parse(CommandContext context, int keyCountAt, ReadOnlySpan<byte> start, ReadOnlySpan<byte> finish)
    {
        long keys = context.Integer(keyCountAt, 1, long.MaxValue, "ERR numkeys should be greater than 0");
        if (keys >= context.Args.Count - keyCountAt - 1)
            throw new CommandException(Errors.Syntax);

        int endAt = keyCountAt + 1 + (int)keys;
        bool fromStart = context.Args.Is(endAt, start);
        if (!fromStart && !context.Args.Is(endAt, finish))
            throw new CommandException(Errors.Syntax);

        bool hasCount = endAt + 2 < context.Args.Count && context.Args.Is(endAt + 1, "COUNT"u8);
        long count = hasCount ? context.Integer(endAt + 2, 1, long.MaxValue, "ERR count should be greater than 0") : 1;
        if (context.Args.Count != endAt + (hasCount ? 3 : 1))
            throw new CommandException(Errors.Syntax);
        return new MultiPop(keyCountAt + 1, endAt, fromStart, count);
    }
}
