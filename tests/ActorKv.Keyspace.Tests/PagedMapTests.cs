using System.Text;
using ActorKv.Keyspace.Maps;

namespace ActorKv.Keyspace.Tests;

public sealed class PagedMapTests
{
    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Map_and_its_frozen_views_match_a_model_while_it_grows_and_shrinks(bool hasValues)
    {
        var random = new Random(1);
        var map = new PagedMap(hasValues);
        Dictionary<string, string> model = [];
        List<(string[] Expected, IEnumerable<ReadOnlyMemory<byte>> Runs)> frozen = [];
        for (int step = 0; step < 80_000; step++)
        {
            int number = random.Next(2000);
            string name = number == 0 ? "" : $"{number}".PadLeft(number % 20 == 0 ? number : 0);
            string value = hasValues ? $"{step}".PadLeft(random.Next(random.Next(10) == 0 ? 700 : 20)) : "";
            Assert.Equal(model.GetValueOrDefault(name), map.TryGet(Bytes(name), out var found) ? Text(found) : null);
            if (random.Next(100) < (step / 10_000 % 2 == 0 ? 80 : 1))
            {
                Assert.Equal(!model.ContainsKey(name), map.Set(Bytes(name), Bytes(value)));
                model[name] = value;
            }
            else
            {
                Assert.Equal(model.Remove(name), map.Remove(Bytes(name)));
            }

            if (step % 1500 != 0)
                continue;
            frozen.Add((Lines(model), map.Freeze()));
            Assert.Equal(model.Count, map.Count);
            Assert.Equal(frozen[^1].Expected, Lines(map.GetEnumerator()).Order(StringComparer.Ordinal));
        }

        foreach ((string[] expected, var runs) in frozen)
            Assert.Equal(expected, runs.SelectMany(run => Lines(new MapWalk(run.Span, hasValues))).Order(StringComparer.Ordinal));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(10)]
    [InlineData(200)]
    public void Scan_meets_each_lasting_item_once_while_others_come_and_go(int count)
    {
        PagedMap map = Numbered(2000);
        List<string> seen = [];
        ulong cursor = 0;
        int calls = 0;
        do
        {
            List<string> found = Lines(map.Scan(cursor, count, out cursor));
            Assert.InRange(found.Count, 0, count + (2 * MapPage.Capacity));
            seen.AddRange(found);
            if (++calls > 40)
                continue;
            for (int i = 0; i < 6000; i++)
                _ = calls % 2 == 1 ? map.Set(Bytes($"x{i}")) : map.Remove(Bytes($"x{i}"));
        }
        while (cursor != 0);

        Assert.Equal(Enumerable.Range(0, 2000), seen.Where(line => line[0] != 'x').Select(line => int.Parse(line[..^1])).Order());
    }

    [Theory]
    [InlineData(1UL << 32)]
    [InlineData(ulong.MaxValue)]
    public void Cursor_past_the_end_ends_the_scan(ulong cursor)
    {
        Assert.Empty(Lines(Numbered(100).Scan(cursor, int.MaxValue, out ulong next)));
        Assert.Equal(0UL, next);
    }

    [Fact]
    public void Pages_are_given_back_after_mass_removal()
    {
        PagedMap map = Numbered(30_000);
        for (int i = 10; i < 30_000; i++)
            map.Remove(Bytes($"{i}"));
        Assert.Equal(MapPage.Capacity, map.Positions);
    }

    internal static byte[] Bytes(string text) => Encoding.Latin1.GetBytes(text);

    internal static string Text(ReadOnlySpan<byte> bytes) => Encoding.Latin1.GetString(bytes);

    internal static List<string> Lines(MapWalk items)
    {
        List<string> lines = [];
        foreach (MapItem item in items)
            lines.Add($"{Text(item.Name)}={Text(item.Value)}");
        return lines;
    }

    internal static string[] Lines(Dictionary<string, string> model) =>
        [.. model.Select(pair => $"{pair.Key}={pair.Value}").Order(StringComparer.Ordinal)];

    private static PagedMap Numbered(int count)
    {
        var map = new PagedMap(hasValues: false);
        for (int i = 0; i < count; i++)
            map.Set(Bytes($"{i}"));
        return map;
    }
}
