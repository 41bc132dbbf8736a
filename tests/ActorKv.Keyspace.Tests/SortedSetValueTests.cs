using System.Text;
using ActorKv.Keyspace.SortedSets;
using Item = (double Score, string Member);

namespace ActorKv.Keyspace.Tests;

public sealed class SortedSetValueTests : IDisposable
{
    private static readonly Comparer<Item> Order =
        Comparer<Item>.Create(
            (a, b) => a.Score != b.Score ? a.Score.CompareTo(b.Score) : string.CompareOrdinal(a.Member, b.Member));

    private readonly Shard _shard = new(1);
    private readonly List<Item> _ordered = [];
    private readonly Dictionary<string, double> _scores = [];

    private Cell Cell => _shard.Databases[0].Open(new Key("set"u8.ToArray()));

    private SortedSetValue Set => new(Cell);

    // Long members make small leaves, and so a tree of four levels from few items.
    [Theory]
    [InlineData(1, 100, 10, 0)]
    [InlineData(2, 400, 1, 0)]
    [InlineData(3, 50_000, 1000, 0)]
    [InlineData(4, 50_000, 3, 1500)]
    public void A_sorted_set_and_its_frozen_views_match_a_model(int seed, int members, int scores, int padding)
    {
        var random = new Random(seed);
        Queue<(Item[] Expected, IEnumerable<ReadOnlyMemory<byte>> Runs)> views = new();
        for (int step = 0; step < 20_000; step++)
        {
            int number = random.Next(members);
            string member = $"{number}".PadRight(number % 211 == 210 ? 5000 : padding, '.');
            Change(random, new Item(random.Next(scores), member), grow: step < 16_000);
            Assert.Equal((_ordered.Count, _ordered.Count > 0), (Set.Count, Cell.Exists));
            if (step % 50 == 0 && _ordered.Count > 0)
                CheckReads(random);
            if (step % 1500 == 0 && Cell.Large is { } large)
                views.Enqueue(([.. _ordered], large.Freeze()));
            if (views.Count > 2 && views.Dequeue() is var (expected, runs))
                Assert.True(expected.SequenceEqual(runs.SelectMany(Unpack)), $"A frozen view differs at step {step}.");
        }
    }

    [Theory]
    [InlineData(50, false)]
    [InlineData(50, true)]
    [InlineData(5000, false)]
    [InlineData(5000, true)]
    public void Runs_load_in_either_order(int count, bool descending)
    {
        Item[] items = [.. Enumerable.Range(0, count).Select(i => new Item(i / 3, $"m{i}")).Order(Order)];
        foreach (Item[] run in (descending ? items.OrderDescending(Order) : items.AsEnumerable()).Chunk(100))
            Assert.True(Set.Load(Packed(run), run.Length));

        Assert.Equal(items, Items(Set.Read(0, Set.Count, backwards: false)));
        Assert.Equal(count > 128, Cell.Large is not null);
    }

    [Theory]
    [InlineData(5, "m0", 9999)]
    [InlineData(500, "m0", 9999)]
    [InlineData(0, "new", double.NaN)]
    [InlineData(500, "new", double.NaN)]
    public void A_run_with_a_repeated_member_or_a_NaN_is_refused(int count, string member, double score) =>
        Assert.False(
            Set.Load(Packed([.. Enumerable.Range(0, count).Select(i => new Item(i, $"m{i}")), (score, member)]), count + 1));

    [Fact]
    public void The_expiry_survives_rescoring_the_only_member_and_growth()
    {
        Set.Add("only"u8, 1);
        Cell.SetExpiry(1234);
        Set.Rescore("only"u8, 1, 2);
        for (int i = 0; i < 200; i++)
            Set.Add(Bytes($"m{i}"), i);

        Assert.NotNull(Cell.Large);
        Assert.Equal(1234, Cell.ExpiresAt);
    }

    [Fact]
    public void Writes_beside_a_huge_member_never_copy_it()
    {
        Set.Add(new byte[1 << 20], 0);
        long before = GC.GetAllocatedBytesForCurrentThread();
        for (int i = 100; i > 0; i--)
        {
            _ = Cell.Large.Freeze();
            Set.Add(Bytes($"after{i}"), i);
            Set.Add(Bytes($"before{i}"), -i);
        }

        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 1 << 20);
    }

    public void Dispose() => _shard.Dispose();

    private static byte[] Bytes(string text) => Encoding.Latin1.GetBytes(text);

    private static byte[] Packed(Item[] items) =>
        [.. items.SelectMany(
            item => (byte[])[(byte)item.Member.Length, .. Bytes(item.Member), 8, .. BitConverter.GetBytes(item.Score)])];

    private static List<Item> Items(SortedSetReader reader)
    {
        List<Item> items = [];
        foreach (ScoredMember item in reader)
            items.Add((item.Score, Encoding.Latin1.GetString(item.Member)));
        return items;
    }

    private static List<Item> Unpack(ReadOnlyMemory<byte> run)
    {
        List<Item> items = [];
        for (int offset = 0; offset < run.Length;)
        {
            string member = Encoding.Latin1.GetString(Pack.Read(run.Span, ref offset));
            items.Add((Pack.ReadScore(run.Span, ref offset), member));
        }

        return items;
    }

    private void Change(Random random, Item item, bool grow)
    {
        byte[] member = Bytes(item.Member);
        bool exists = _scores.TryGetValue(item.Member, out double old);
        Assert.Equal(exists ? old : null, Set.ScoreOf(member));
        if (random.Next(grow ? 100 : 3) == 0)
        {
            int rank = random.Next(_ordered.Count);
            int count = Math.Min(random.Next(!grow && random.Next(50) == 0 ? 3000 : 20), _ordered.Count - rank);
            Set.RemoveRange(rank, count);
            Forget(rank, count);
            return;
        }

        if (exists)
            Forget(_ordered.BinarySearch((old, item.Member), Order), 1);
        if (random.Next(8) == 0)
        {
            Assert.Equal(exists, Set.Remove(member));
            return;
        }

        if (exists)
            Set.Rescore(member, old, item.Score);
        else
            Set.Add(member, item.Score);
        _scores.Add(item.Member, item.Score);
        _ordered.Insert(~_ordered.BinarySearch(item, Order), item);
    }

    private void Forget(int rank, int count)
    {
        _ordered.GetRange(rank, count).ForEach(item => _scores.Remove(item.Member));
        _ordered.RemoveRange(rank, count);
    }

    private void CheckReads(Random random)
    {
        int rank = random.Next(_ordered.Count);
        (double score, string member) = _ordered[rank];
        Assert.Equal(rank, Set.RankOf(Bound.Before(new ScoredMember(Bytes(member), score))));
        Assert.Equal(_ordered.FindIndex(item => item.Score == score), Set.RankOf(Bound.AtScore(score, after: false)));
        Assert.Equal(_ordered.FindLastIndex(item => item.Score == score) + 1, Set.RankOf(Bound.AtScore(score, after: true)));
        if (_ordered[0].Score == _ordered[^1].Score)
            Assert.Equal(rank + 1, Set.RankOf(Bound.AtMember(Bytes(member), after: true)));

        List<Item> expected = _ordered.GetRange(rank, Math.Min(random.Next(150), _ordered.Count - rank));
        Assert.Equal(expected, Items(Set.Read(rank, expected.Count, backwards: false)));
        expected.Reverse();
        Assert.Equal(expected, Items(Set.Read(rank + expected.Count - 1, expected.Count, backwards: true)));
    }
}
