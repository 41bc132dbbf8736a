namespace ActorKv.Cluster.Tests.Faults;

/// <summary>What the scripts tests/cluster-* print.</summary>
internal static class Summary
{
    /// <summary>Replaces the text of that title, if a script has asked for summaries.</summary>
    public static void Write(string title, IEnumerable<string> lines)
    {
        if (Environment.GetEnvironmentVariable("CLUSTER_SUMMARIES") is { } folder)
            File.WriteAllLines(Path.Combine(folder, title), [$"## {title}", "", .. lines, ""]);
    }

    public static IEnumerable<string> Of(IReadOnlyList<Outcome> outcomes, TimeSpan duration)
    {
        yield return "| Fault | Rounds | Seconds without a primary | Seconds without writes | Writes | Reads | Lost |";
        yield return "|---|--:|--:|--:|--:|--:|--:|";
        foreach (IGrouping<string, Outcome> rounds in outcomes.GroupBy(outcome => outcome.Fault))
        {
            yield return $"| {rounds.Key} | {rounds.Count()} | {Span(rounds.Select(each => each.WithoutPrimary))} "
                + $"| {Span(rounds.Select(each => each.WithoutWrites))} | {rounds.Sum(each => each.Acknowledged):N0} "
                + $"| {rounds.Sum(each => each.Reads):N0} | {rounds.Sum(each => each.Lost):N0} |";
        }

        yield return "";
        yield return $"Rounds: {outcomes.Count}, of {duration.TotalSeconds / outcomes.Count:F1} s on average. "
            + $"Acknowledged writes: {outcomes.Sum(each => each.Acknowledged):N0}. Lost: {outcomes.Sum(each => each.Lost):N0}. "
            + $"Reads: {outcomes.Sum(each => each.Reads):N0}.";
        if (outcomes.Where(outcome => outcome.IsFailover).ToList() is [_, ..] failovers)
        {
            yield return $"Unplanned failovers: {failovers.Count}, with a median of "
                + $"{Median(failovers.Select(each => each.WithoutPrimary)).TotalSeconds:F1} s without a primary and "
                + $"{Median(failovers.Select(each => each.WithoutWrites)).TotalSeconds:F1} s without writes.";
        }

        foreach (Outcome outcome in outcomes.Where(outcome => outcome.Misses is not []))
            yield return $"A round of '{outcome.Fault}' was repeated: {outcome.Misses[0]}";
    }

    public static TimeSpan Median(IEnumerable<TimeSpan> times)
    {
        List<TimeSpan> sorted = [.. times.Order()];
        return (sorted[(sorted.Count - 1) / 2] + sorted[sorted.Count / 2]) / 2;
    }

    private static string Span(IEnumerable<TimeSpan> times) =>
        string.Join(" to ", new[] { times.Min(), times.Max() }.Select(time => $"{time.TotalSeconds:F1}").Distinct());
}
