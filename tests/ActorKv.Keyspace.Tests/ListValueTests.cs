using System.Text;
using ActorKv.Keyspace.Lists;

namespace ActorKv.Keyspace.Tests;

public sealed class ListValueTests : IDisposable
{
    private readonly Shard _shard = new(1);
    private readonly List<string> _model = [];

    private Cell Cell => _shard.Databases[0].Open(new Key("list"u8.ToArray()));

    private ListValue List => new(Cell);

    [Theory]
    [InlineData(1, 20)]
    [InlineData(2, 200)]
    [InlineData(3, 3000)]
    public void A_list_and_its_frozen_views_match_a_model(int seed, int typicalCount)
    {
        var random = new Random(seed);
        Queue<(string[] Expected, IEnumerable<ReadOnlyMemory<byte>> Runs)> views = new();
        for (int step = 0; step < 15_000; step++)
        {
            Change(random, grow: _model.Count < typicalCount);
            Assert.Equal((_model.Count, _model.Count > 0), (List.Count, Cell.Exists));
            if (step % 50 == 0)
                CheckReads(random);
            if (step % 200 == 0 && Cell.Large is { } large)
                views.Enqueue(([.. _model], large.Freeze()));
            if (views.Count > 2 && views.Dequeue() is var (expected, runs))
                Assert.Equal(expected, runs.SelectMany(Unpack));
        }
    }

    [Fact]
    public void Loaded_runs_are_appended_and_the_expiry_survives_growth()
    {
        for (int run = 0; run < 10; run++)
        {
            string[] elements = [.. Enumerable.Range(run * 50, 50).Select(i => $"{i}")];
            Assert.True(
                List.Load([.. elements.SelectMany(element => Bytes(element).Prepend((byte)element.Length))], elements.Length));
            _model.AddRange(elements);
            if (run == 0)
                Cell.SetExpiry(1234);
        }

        Assert.NotNull(Cell.Large);
        Assert.Equal(1234, Cell.ExpiresAt);
        Assert.Equal(_model, Texts(List.Read(ListEnd.Left, List.Count)));
    }

    [Fact]
    public void Writes_beside_a_huge_element_never_copy_it()
    {
        List.Push(ListEnd.Left, new byte[1 << 20]);
        long before = GC.GetAllocatedBytesForCurrentThread();
        for (int i = 0; i < 100; i++)
        {
            _ = Cell.Large.Freeze();
            List.Insert(1, "after"u8);
            List.Push(ListEnd.Left, "before"u8);
            List.Drop(ListEnd.Left, 1);
        }

        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 1 << 20);
    }

    public void Dispose() => _shard.Dispose();

    private static byte[] Bytes(string text) => Encoding.Latin1.GetBytes(text);

    private static List<string> Texts(ListReader reader)
    {
        List<string> texts = [];
        foreach (ReadOnlySpan<byte> element in reader)
            texts.Add(Encoding.Latin1.GetString(element));
        return texts;
    }

    private static List<string> Unpack(ReadOnlyMemory<byte> run)
    {
        List<string> texts = [];
        for (int offset = 0; offset < run.Length;)
            texts.Add(Encoding.Latin1.GetString(Pack.Read(run.Span, ref offset)));
        return texts;
    }

    private void Change(Random random, bool grow)
    {
        string element = random.Next(150) == 0
            ? new('x', random.GetItems([0, 254, 255, 3000, 9000], 1)[0])
            : $"{random.Next(150)}";
        ListEnd end = random.Next(2) == 0 ? ListEnd.Left : ListEnd.Right;
        int choice = _model.Count == 0 ? 0 : grow && random.Next(20) > 0 ? random.Next(3) : random.Next(6);
        int index = choice == 1 || choice == 3 ? random.Next(_model.Count) : end == ListEnd.Left ? 0 : _model.Count;
        if (choice < 3)
        {
            List.Insert(index, Bytes(element));
            _model.Insert(index, element);
        }
        else if (choice == 3)
        {
            List.Replace(index, Bytes(element));
            _model[index] = element;
        }
        else if (choice == 4)
        {
            int count = random.Next(60) == 0 ? random.GetItems([_model.Count, _model.Count / 3], 1)[0] : 1;
            List.Drop(end, count);
            _model.RemoveRange(end == ListEnd.Left ? 0 : _model.Count - count, count);
        }
        else
        {
            RemoveEqual(end, element, random.GetItems([1, 3, int.MaxValue], 1)[0]);
        }
    }

    private void RemoveEqual(ListEnd from, string element, int limit)
    {
        IEnumerable<int> matches = Enumerable.Range(0, _model.Count).Where(index => _model[index] == element);
        int[] removed = [.. from == ListEnd.Left ? matches.Take(limit) : matches.TakeLast(limit)];
        Assert.Equal(removed.Length, List.RemoveEqual(from, Bytes(element), limit));
        foreach (int index in removed.OrderDescending())
            _model.RemoveAt(index);
    }

    private void CheckReads(Random random)
    {
        int start = random.Next(_model.Count);
        List<string> expected = _model.GetRange(start, random.Next(_model.Count - start + 1));
        Assert.Equal(expected, Texts(List.Read(start, expected.Count, backwards: false)));
        expected.Reverse();
        Assert.Equal(expected, Texts(List.Read(start + expected.Count - 1, expected.Count, backwards: true)));
    }
}
