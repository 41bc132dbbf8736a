using Google.Protobuf.Collections;

namespace ActorKv.Cluster.Map;

/// <summary>A set of slots as the first and the last of each range, in order.</summary>
internal static class SlotRanges
{
    public static IEnumerable<(int First, int Last)> Of(IEnumerable<int> bounds) =>
        bounds.Chunk(2).Select(pair => (pair[0], pair[1]));

    public static IEnumerable<int> Expand(IEnumerable<int> bounds) =>
        Of(bounds).SelectMany(range => Enumerable.Range(range.First, range.Last - range.First + 1));

    public static void Fill(RepeatedField<int> bounds, IEnumerable<int> slots)
    {
        int[] sorted = [.. slots.Order()];
        bounds.Clear();
        foreach (int slot in sorted)
        {
            if (bounds.Count > 0 && bounds[^1] == slot - 1)
                bounds[^1] = slot;
            else
                bounds.Add([slot, slot]);
        }
    }

    /// <summary>As CLUSTER NODES spells them.</summary>
    public static IEnumerable<string> InWords(IEnumerable<int> bounds) =>
        Of(bounds).Select(range => range.First == range.Last ? $"{range.First}" : $"{range.First}-{range.Last}");
}
