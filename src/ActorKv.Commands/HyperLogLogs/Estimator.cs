using System.Buffers.Binary;
using System.Numerics;

namespace ActorKv.Commands.HyperLogLogs;

/// <summary>
/// The mathematics of a HyperLogLog. An element's hash picks a register and a rank, and each register keeps the highest
/// rank that it has seen. The hash and the estimate are Redis's, so that sketches from both can be merged.
/// </summary>
internal static class Estimator
{
    public const int Registers = 1 << IndexBits;

    private const int IndexBits = 14;
    private const int RankBits = 64 - IndexBits;
    private const ulong Seed = 0xadc83b19;
    private const ulong Multiplier = 0xc6a4a7935bd1e995;

    public static (int Register, int Rank) Place(ReadOnlySpan<byte> element)
    {
        ulong hash = Murmur64A(element);
        return ((int)(hash % Registers), 1 + Math.Min(RankBits, BitOperations.TrailingZeroCount(hash >> IndexBits)));
    }

    /// <summary>The improved estimator of Otmar Ertl, "New cardinality estimation algorithms for HyperLogLog sketches".</summary>
    public static long Count(ReadOnlySpan<byte> ranks)
    {
        Span<int> withRank = stackalloc int[64];
        foreach (byte rank in ranks)
            withRank[rank]++;

        double sum = Registers * Tau(1 - ((double)withRank[RankBits + 1] / Registers));
        for (int rank = RankBits; rank > 0; rank--)
            sum = (sum + withRank[rank]) / 2;
        sum += Registers * Sigma((double)withRank[0] / Registers);
        return (long)Math.Round(1 / (2 * Math.Log(2)) * Registers * Registers / sum, MidpointRounding.AwayFromZero);
    }

    /// <summary>Corrects for the share of registers that are empty.</summary>
    private static double Sigma(double share)
    {
        if (share == 1)
            return double.PositiveInfinity;
        double sum = share;
        for (double weight = 1, before = -1; sum != before; weight *= 2)
        {
            share *= share;
            (before, sum) = (sum, sum + (share * weight));
        }

        return sum;
    }

    /// <summary>Corrects for registers that are full, given the share that are not.</summary>
    private static double Tau(double share)
    {
        if (share is 0 or 1)
            return 0;
        double sum = 1 - share;
        for (double weight = 0.5, before = -1; sum != before; weight /= 2)
        {
            share = Math.Sqrt(share);
            (before, sum) = (sum, sum - ((1 - share) * (1 - share) * weight));
        }

        return sum / 3;
    }

    private static ulong Murmur64A(ReadOnlySpan<byte> bytes)
    {
        ulong hash = Seed ^ ((ulong)bytes.Length * Multiplier);
        for (; bytes.Length >= sizeof(ulong); bytes = bytes[sizeof(ulong)..])
            hash = (hash ^ (Fold(BinaryPrimitives.ReadUInt64LittleEndian(bytes) * Multiplier) * Multiplier)) * Multiplier;
        for (int at = 0; at < bytes.Length; at++)
            hash ^= (ulong)bytes[at] << (8 * at);
        return Fold(Fold(bytes.IsEmpty ? hash : hash * Multiplier) * Multiplier);
    }

    private static ulong Fold(ulong value) => value ^ (value >> 47);
}
