using System.Numerics;

namespace ActorKv.Keyspace.Memory;

/// <summary>
/// Allocation sizes: steps of 8 bytes up to 128, then eight steps to each doubling, so an eighth at most is wasted.
/// </summary>
internal static class SizeClass
{
    public static int Of(long size)
    {
        if (size <= 128)
            return (int)(size - 1) >> 3;
        int shift = BitOperations.Log2((ulong)(size - 1)) - 3;
        return (8 * (shift - 3)) + (int)((size - 1) >> shift);
    }

    public static long Capacity(int sizeClass) =>
        sizeClass < 16 ? 8 * (sizeClass + 1) : (long)((sizeClass & 7) + 9) << ((sizeClass >> 3) + 2);
}
