using System.Collections;

namespace ActorKv.Commands.Strings;

/// <summary>A stretch that two strings share.</summary>
internal readonly record struct SharedRun(int FirstStart, int SecondStart, int Length);

/// <summary>Finds a longest common subsequence, keeping one row of lengths and one bit for each pair of positions.</summary>
internal static class CommonSubsequence
{
    /// <summary>The subsequence's unbroken stretches, last first. The product of the two lengths must fit an int.</summary>
    public static List<SharedRun> Find(ReadOnlySpan<byte> first, ReadOnlySpan<byte> second)
    {
        List<SharedRun> runs = [];
        if (first.IsEmpty || second.IsEmpty)
            return runs;

        BitArray skipsFirst = ChooseSkips(first, second);
        for (int i = first.Length - 1, j = second.Length - 1; i >= 0 && j >= 0;)
        {
            int length = 0;
            for (; i >= 0 && j >= 0 && first[i] == second[j]; i--, j--)
                length++;

            if (length > 0)
                runs.Add(new SharedRun(i + 1, j + 1, length));
            else if (skipsFirst[(i * second.Length) + j])
                i--;
            else
                j--;
        }

        return runs;
    }

    /// <summary>For each pair of prefixes, whether to shorten the first. A tie shortens the second, as in Redis.</summary>
    private static BitArray ChooseSkips(ReadOnlySpan<byte> first, ReadOnlySpan<byte> second)
    {
        var skipsFirst = new BitArray(first.Length * second.Length);
        ushort[] lengths = new ushort[second.Length];
        for (int i = 0; i < first.Length; i++)
        {
            (int diagonal, int left) = (0, 0);
            for (int j = 0; j < second.Length; j++)
            {
                int above = lengths[j];
                if (above > left)
                    skipsFirst[(i * second.Length) + j] = true;
                left = first[i] == second[j] ? diagonal + 1 : Math.Max(above, left);
                lengths[j] = (ushort)left;
                diagonal = above;
            }
        }

        return skipsFirst;
    }
}
