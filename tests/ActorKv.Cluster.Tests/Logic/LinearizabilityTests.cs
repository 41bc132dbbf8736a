namespace ActorKv.Cluster.Tests.Logic;

/// <summary>The checker that judges the fault rounds.</summary>
public sealed class LinearizabilityTests
{
    private const string Key = "key";

    [Fact]
    public void A_read_during_a_write_may_see_either_value()
    {
        Assert.True(Accepts(["a"], Pushed("a", 1, 0, 9), Saw(null, 1, 2), Saw("a", 3, 4)));
        Assert.True(Accepts(["a"], Pushed("a", 1, 0, 9), Saw("a", 1, 4), Saw(null, 2, 3)));
    }

    [Fact]
    public void A_read_may_not_miss_an_acknowledged_write() =>
        Assert.False(Accepts(["a", "b"], Pushed("a", 1, 0, 1), Pushed("b", 2, 2, 3), Saw("a", 4, 5)));

    [Fact]
    public void A_read_may_not_miss_what_an_earlier_read_saw() =>
        Assert.False(Accepts(["a"], Pushed("a", 1, 0, 9), Saw("a", 1, 2), Saw(null, 3, 4)));

    [Fact]
    public void An_uncertain_write_may_take_effect_late_or_never()
    {
        Assert.True(Accepts(["b", "a"], Offered("a", 0), Pushed("b", 1, 1, 2), Saw("b", 3, 4)));
        Assert.True(Accepts(["b"], Offered("a", 0), Pushed("b", 1, 1, 2)));
    }

    [Fact]
    public void An_uncertain_write_must_last_once_it_has_been_read() =>
        Assert.False(Accepts([], Offered("a", 0), Saw("a", 1, 2)));

    [Fact]
    public void An_uncertain_write_may_not_take_effect_before_it_is_sent() =>
        Assert.False(Accepts(["a", "b"], Pushed("b", 2, 0, 1), Offered("a", 2)));

    [Fact]
    public void A_write_may_not_be_lost_or_doubled_or_come_from_nowhere()
    {
        Assert.False(Accepts([], Pushed("a", 1, 0, 1)));
        Assert.False(Accepts(["a", "a"], Offered("a", 0)));
        Assert.False(Accepts(["a"]));
    }

    [Fact]
    public void The_verdict_is_that_of_a_search_through_every_order()
    {
        const int Histories = 20_000;
        int accepted = 0;
        for (int seed = 0; seed < Histories; seed++)
        {
            (Operation[] history, string[] list) = RandomHistory(new Random(seed));
            bool isLinearizable = CanRun([.. history], [], list);
            if (Accepts(list, history) != isLinearizable)
                Assert.Fail($"Seed {seed}: the search says {isLinearizable} of\n{string.Join<Operation>('\n', history)}");
            accepted += isLinearizable ? 1 : 0;
        }

        Assert.InRange(accepted, Histories / 4, Histories * 3 / 4);
    }

    private static Push Pushed(string value, int length, long sentAt, long answeredAt) =>
        new(Key, value, 0, length, sentAt, answeredAt);

    private static UncertainPush Offered(string value, long sentAt) => new(Key, value, 0, sentAt);

    private static Read Saw(string value, long sentAt, long answeredAt) => new(Key, value, 0, sentAt, answeredAt);

    private static bool Accepts(string[] list, params Operation[] history) =>
        Linearizability.Violations(history, new Dictionary<string, string[]> { [Key] = list }) is [];

    /// <summary>The definition: any operation may run next, unless another was over before it began.</summary>
    private static bool CanRun(List<Operation> left, string[] list, string[] end) =>
        (left.TrueForAll(operation => operation is UncertainPush) && list.SequenceEqual(end))
        || left.Where(next => !left.Exists(other => other.AnsweredAt < next.SentAt)).Any(next =>
        {
            List<Operation> rest = left.FindAll(other => !ReferenceEquals(other, next));
            return next switch
            {
                Read => next.Value == list.LastOrDefault() && CanRun(rest, list, end),
                Push push when push.Length != list.Length + 1 => false,
                _ => CanRun(rest, [.. list, next.Value], end),
            };
        });

    /// <summary>The history of a server that now and then errs in one of several ways, which may or may not show.</summary>
    private static (Operation[] History, string[] List) RandomHistory(Random random)
    {
        bool Errs() => random.Next(12) == 0;
        List<Operation> history = [];
        List<string> list = [];
        for (int step = 0, steps = random.Next(1, 8); step < steps; step++)
        {
            int at = Errs() ? random.Next(2 * steps) : 2 * step;
            (long sentAt, long answeredAt, string value) = (at - random.Next(4), at + random.Next(4), $"{step}");
            switch (random.Next(5))
            {
                case 0 or 1:
                    string seen = Errs() ? $"{random.Next(steps)}" : list.SkipLast(Errs() ? 1 : 0).LastOrDefault();
                    history.Add(Saw(seen, sentAt, answeredAt));
                    break;
                case 2 or 3:
                    list.Add(value);
                    history.Add(Pushed(value, list.Count, sentAt, answeredAt));
                    break;
                default:
                    list.AddRange(Enumerable.Repeat(value, Errs() ? 2 : random.Next(2)));
                    if (!Errs())
                        history.Add(Offered(value, sentAt));
                    break;
            }

            if (list.Count > 0 && Errs())
                list.RemoveAt(list.Count - 1);
        }

        Operation[] shuffled = [.. history];
        random.Shuffle(shuffled);
        return (shuffled, [.. list]);
    }
}
