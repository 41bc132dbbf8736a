namespace ActorKv.Hosting.Settings.Table;

/// <summary>Finds what a mistyped name may have meant.</summary>
internal static class Spelling
{
    private const int MostSuggestions = 3;

    public static string[] Nearest(string typed, IEnumerable<string> names)
    {
        typed = typed.ToLowerInvariant();
        return
        [
            .. names.Select(name => (Name: name, Distance: Distance(typed, name)))
                .Where(near => near.Distance <= Math.Max(2, typed.Length / 4)
                    || (typed.Length > 3 && near.Name.Contains(typed, StringComparison.Ordinal)))
                .OrderBy(near => near.Distance)
                .Take(MostSuggestions)
                .Select(near => near.Name),
        ];
    }

    /// <summary>The fewest letters to add, drop or change.</summary>
    private static int Distance(string from, string to)
    {
        int[] row = [.. Enumerable.Range(0, to.Length + 1)];
        foreach (char letter in from)
        {
            int diagonal = row[0]++;
            for (int i = 1; i < row.Length; i++)
                (diagonal, row[i]) =
                    (row[i], Math.Min(Math.Min(row[i], row[i - 1]) + 1, diagonal + (letter == to[i - 1] ? 0 : 1)));
        }

        return row[^1];
    }
}
