namespace ActorKv.Crash.Tests.Harness;

/// <summary>
/// CRASH_SEEDS sets the number of seeds and CRASH_FIRST_SEED the first. A seed fixes the commands, faults
/// and settings, but not how threads interleave or which shard has a key, so a failure may take several runs to show again.
/// </summary>
internal static class Seeds
{
    public static void ForEach(int quickCount, Action<int> run)
    {
        List<Exception> failures = [];
        foreach (int seed in Enumerable.Range(Setting("CRASH_FIRST_SEED", 1), Setting("CRASH_SEEDS", quickCount)))
        {
            try
            {
                run(seed);
            }
            catch (Exception error)
            {
                failures.Add(new BrokenPromise($"Seed {seed}: {error.Message}", error));
            }
        }

        if (failures.Count > 0)
            throw new AggregateException(failures);
    }

    private static int Setting(string name, int otherwise) =>
        Environment.GetEnvironmentVariable(name) is { } text ? int.Parse(text) : otherwise;
}
