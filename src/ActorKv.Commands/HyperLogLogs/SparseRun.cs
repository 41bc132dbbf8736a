namespace ActorKv.Commands.HyperLogLogs;

/// <summary>
/// Neighbouring registers of one rank, as a sparse sketch codes them. Ranks and lengths are stored less one:
/// <c>00LLLLLL</c> and <c>01LLLLLL LLLLLLLL</c> are empty registers, and <c>1RRRRRLL</c> is up to four with a rank.
/// </summary>
internal readonly record struct SparseRun(int Rank, int Length, int Size)
{
    public const int HighestRank = 32;
    public const int LongestRanked = 4;

    private const int LongestShort = 64;
    private const int Long = 0x40;
    private const int Ranked = 0x80;

    /// <summary>The run at the start of the bytes.</summary>
    public static SparseRun Read(ReadOnlySpan<byte> bytes) => bytes switch
    {
        [>= Ranked and var code, ..] => new(((code - Ranked) / LongestRanked) + 1, (code % LongestRanked) + 1, 1),
        [< Long and var code, ..] => new(0, code + 1, 1),
        [var high, var low, ..] => new(0, ((high - Long) << 8) + low + 1, 2),
        _ => throw new CommandException(Sketch.Corrupt),
    };

    /// <summary>Returns the bytes written: none for a run of no registers.</summary>
    public static int Write(Span<byte> target, int rank, int length)
    {
        if (length == 0)
            return 0;
        if (length <= LongestShort)
        {
            target[0] = (byte)((rank == 0 ? 0 : Ranked + ((rank - 1) * LongestRanked)) + length - 1);
            return 1;
        }

        target[0] = (byte)(Long + ((length - 1) >> 8));
        target[1] = (byte)(length - 1);
        return 2;
    }
}
