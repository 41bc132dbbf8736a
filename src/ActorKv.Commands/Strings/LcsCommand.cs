using ActorKv.Keyspace;
using ActorKv.Resp;

namespace ActorKv.Commands.Strings;

/// <summary>LCS: the longest common subsequence of two strings, as text, as a length or as positions.</summary>
internal static class LcsCommand
{
    public static CommandGroup Group { get; } = new(Family.String, [new("lcs", -3, ReadOnly, TwoKeys, Lcs)]);

    private static void Lcs(CommandContext context)
    {
        ReadOnlySpan<byte> first = StringAt(context, 1);
        ReadOnlySpan<byte> second = StringAt(context, 2);
        Options options = ParseOptions(context);

        // Redis's limit, which is on a table of four bytes for each pair. It bounds the time as well.
        if ((first.Length + 1L) * (second.Length + 1L) > context.MaxStringLength / sizeof(int))
            throw new CommandException("ERR Insufficient memory, transient memory for LCS exceeds proto-max-bulk-len");

        List<SharedRun> runs = CommonSubsequence.Find(first, second);
        int length = runs.Sum(run => run.Length);
        if (options.Positions)
            ReplyWithPositions(context.Reply, runs, length, options);
        else if (options.LengthOnly)
            context.Reply.Integer(length);
        else
            context.Reply.Bulk(Join(first, runs, length));
    }

    private static ReadOnlySpan<byte> StringAt(CommandContext context, int argument)
    {
        Cell cell = context.Open(argument);
        return cell.Kind is ValueKind.String or ValueKind.None
            ? cell.Bytes
            : throw new CommandException("ERR The specified keys must contain string values");
    }

    private static Options ParseOptions(CommandContext context)
    {
        Options options = default;
        for (int at = 3; at < context.Args.Count; at++)
        {
            if (context.Args.Is(at, "LEN"u8))
                options = options with { LengthOnly = true };
            else if (context.Args.Is(at, "IDX"u8))
                options = options with { Positions = true };
            else if (context.Args.Is(at, "WITHMATCHLEN"u8))
                options = options with { RunLengths = true };
            else if (context.Args.Is(at, "MINMATCHLEN"u8) && at + 1 < context.Args.Count)
                options = options with { ShortestRun = context.Integer(++at) };
            else
                throw new CommandException(Errors.Syntax);
        }

        return options is { LengthOnly: true, Positions: true }
            ? throw new CommandException("ERR If you want both the length and indexes, please just use IDX.")
            : options;
    }

    private static byte[] Join(ReadOnlySpan<byte> first, List<SharedRun> runs, int length)
    {
        byte[] text = new byte[length];
        foreach (SharedRun run in runs)
        {
            length -= run.Length;
            first.Slice(run.FirstStart, run.Length).CopyTo(text.AsSpan(length));
        }

        return text;
    }

    private static void ReplyWithPositions(ReplyWriter reply, List<SharedRun> runs, int length, Options options)
    {
        runs.RemoveAll(run => run.Length < options.ShortestRun);
        reply.Map(2);
        reply.Bulk("matches"u8);
        reply.Array(runs.Count);
        foreach (SharedRun run in runs)
        {
            reply.Array(options.RunLengths ? 3 : 2);
            foreach (int start in (ReadOnlySpan<int>)[run.FirstStart, run.SecondStart])
            {
                reply.Array(2);
                reply.Integer(start);
                reply.Integer(start + run.Length - 1);
            }

            if (options.RunLengths)
                reply.Integer(run.Length);
        }

        reply.Bulk("len"u8);
        reply.Integer(length);
    }

    private readonly record struct Options(bool LengthOnly, bool Positions, bool RunLengths, long ShortestRun);
}
