namespace ActorKv.Testing.Comparison;

/// <summary>Sends the same commands to Redis and to ActorKv, and stops at the first difference.</summary>
public static class Differential
{
    /// <summary>Every source in this assembly, in a fixed order.</summary>
    public static IProbeSource[] AllSources { get; } =
    [
        .. typeof(IProbeSource).Assembly.GetTypes()
            .Where(type => type.IsClass && type.IsAssignableTo(typeof(IProbeSource)))
            .OrderBy(type => type.Name, StringComparer.Ordinal)
            .Select(type => (IProbeSource)Activator.CreateInstance(type)!),
    ];

    public static void CompareReplies(IRespServer redis, IRespServer subject, IEnumerable<Probe> probes, string label)
    {
        foreach (Probe[] pipeline in probes.Chunk(50))
        {
            var expected = redis.Pipeline(pipeline.Select(probe => probe.Args));
            var actual = subject.Pipeline(pipeline.Select(probe => probe.Args));
            for (int i = 0; i < pipeline.Length; i++)
            {
                (Reply want, Reply got) = (Compared(pipeline[i], expected[i]), Compared(pipeline[i], actual[i]));
                if (want != got)
                    throw new InvalidOperationException(
                        $"{label}: {pipeline[i]}\n  Redis:   {Shorten(want)}\n  ActorKv: {Shorten(got)}");
            }
        }
    }

    public static void CompareData(List<string> expected, List<string> actual, string label)
    {
        if (!expected.SequenceEqual(actual))
        {
            throw new InvalidOperationException(
                $"{label}: the data differs\n  expected: {Shorten(expected.Except(actual).FirstOrDefault())}"
                    + $"\n  actual:   {Shorten(actual.Except(expected).FirstOrDefault())}");
        }
    }

    private static Reply Compared(Probe probe, Reply reply) =>
        reply.IsError || reply.Text == "QUEUED" ? reply : probe.Compared(reply);

    private static string Shorten(object? value) => $"{value}" is { Length: > 600 } text ? text[..600] + "…" : $"{value}";
}
