using System.Buffers.Binary;
using ActorKv.Keyspace.Maps;

namespace ActorKv.Keyspace.SortedSets;

/// <summary>A <see cref="PagedMap"/> whose values are scores.</summary>
internal static class ScoreMap
{
    public static double Score(this MapItem item) => BinaryPrimitives.ReadDoubleLittleEndian(item.Value);

    public static double? ScoreOf(this PagedMap map, ReadOnlySpan<byte> member) =>
        map.TryGet(member, out ReadOnlySpan<byte> value) ? BinaryPrimitives.ReadDoubleLittleEndian(value) : null;

    public static void SetScore(this PagedMap map, ReadOnlySpan<byte> member, double score)
    {
        Span<byte> value = stackalloc byte[sizeof(double)];
        BinaryPrimitives.WriteDoubleLittleEndian(value, score);
        map.Set(member, value);
    }
}
