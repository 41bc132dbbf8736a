namespace ActorKv.Cluster.Tests.Kit;

/// <summary>A request that a client made of a list. No two pushes have the same value. The times are timestamps.</summary>
internal abstract record Operation(string Key, string Value, int Node, long SentAt, long AnsweredAt);

/// <summary>An acknowledged RPUSH. The list's length after it says where the node put it.</summary>
internal sealed record Push(string Key, string Value, int Node, long Length, long SentAt, long AnsweredAt)
    : Operation(Key, Value, Node, SentAt, AnsweredAt);

/// <summary>An RPUSH that was neither acknowledged nor refused. It may take effect at any later time, or never.</summary>
internal sealed record UncertainPush(string Key, string Value, int Node, long SentAt)
    : Operation(Key, Value, Node, SentAt, long.MaxValue);

/// <summary>A read of a list's last value, which is null if the list was empty.</summary>
internal sealed record Read(string Key, string Value, int Node, long SentAt, long AnsweredAt)
    : Operation(Key, Value, Node, SentAt, AnsweredAt);

/// <param name="Lost">Acknowledged writes that are not where they were acknowledged.</param>
/// <param name="BySecondOwner">
/// Those of them whose place another node had filled, and said so, before they were even sent.
/// </param>
/// <param name="Doubled">Values that are there twice.</param>
/// <param name="Lists">What the cluster held in the end, by key.</param>
internal sealed record Findings(
    int Acknowledged, List<Push> Lost, List<Push> BySecondOwner, List<string> Doubled,
    IReadOnlyDictionary<string, string[]> Lists)
{
    public static Findings Of(IReadOnlyCollection<Push> pushes, IReadOnlyDictionary<string, string[]> lists)
    {
        string At(Push push) => lists[push.Key].ElementAtOrDefault((int)push.Length - 1);
        Dictionary<string, Push> byValue = pushes.ToDictionary(push => push.Value);
        List<Push> lost = [.. pushes.Where(push => At(push) != push.Value)];
        return new Findings(
            pushes.Count,
            lost,
            lost.FindAll(
                push => lists[push.Key].Skip((int)push.Length - 1)
                    .Any(value => byValue.GetValueOrDefault(value)?.AnsweredAt < push.SentAt)),
            [.. lists.Values.SelectMany(list => list).CountBy(value => value).Where(count => count.Value > 1)
                .Select(count => count.Key)],
            lists);
    }
}
