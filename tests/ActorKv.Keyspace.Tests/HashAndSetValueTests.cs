using ActorKv.Keyspace.Hashes;
using ActorKv.Keyspace.Sets;
using static ActorKv.Keyspace.Tests.PagedMapTests;

namespace ActorKv.Keyspace.Tests;

public sealed class HashAndSetValueTests : IDisposable
{
    private readonly Shard _shard = new(1);

    private Cell Cell => _shard.Databases[0].Open(new Key(Bytes("key")));

    private HashValue Hash => new(Cell);

    private SetValue Set => new(Cell);

    public void Dispose() => _shard.Dispose();

    [Theory]
    [InlineData(true, 6, 10)]
    [InlineData(true, 30, 600)]
    [InlineData(true, 1200, 10)]
    [InlineData(false, 6, 10)]
    [InlineData(false, 30, 600)]
    [InlineData(false, 1200, 0)]
    public void Value_matches_a_model_and_keeps_its_expiry_from_small_to_large(bool isHash, int names, int longest)
    {
        var random = new Random(names);
        Dictionary<string, string> model = [];
        for (int step = 0; step < 6000; step++)
        {
            int number = random.Next(names);
            string name = $"{number}".PadLeft(number % 2 * longest);
            string value = isHash ? $"{step}".PadLeft(random.Next(longest)) : "";
            bool wasAbsent = model.Count == 0;
            if (random.Next(10) < (step < 3000 ? 7 : 1))
            {
                Assert.Equal(!model.ContainsKey(name), isHash ? Hash.Set(Bytes(name), Bytes(value)) : Set.Add(Bytes(name)));
                model[name] = value;
                if (wasAbsent)
                    Cell.SetExpiry(77);
            }
            else
            {
                Assert.Equal(model.Remove(name), isHash ? Hash.Remove(Bytes(name)) : Set.Remove(Bytes(name)));
            }

            Assert.Equal((model.Count, model.Count > 0 ? 77 : Expiry.Never), (Cell.Count, Cell.ExpiresAt));
            if (step % 200 == 0)
                Assert.Equal(
                    Lines(model), Lines((isHash ? Hash.Items : Set.Items).GetEnumerator()).Order(StringComparer.Ordinal));
        }
    }

    [Theory]
    [InlineData(3)]
    [InlineData(512)]
    public void Loaded_integers_come_back_ascending(int count)
    {
        long[] numbers = [.. Enumerable.Range(-count / 2, count).Select(i => (long)i * i * i)];
        Assert.True(Set.Load(Run(numbers.Reverse().Select(number => $"{number}")), count));
        Assert.Equal(numbers.Select(number => $"{number}="), Lines(Set.Items.GetEnumerator()));
    }

    [Theory]
    [InlineData(2)]
    [InlineData(300)]
    [InlineData(2000)]
    public void Load_appends_runs_and_refuses_a_repeated_name(int count)
    {
        foreach (bool isHash in new[] { true, false })
        {
            bool Load(string[] names) => isHash
                ? Hash.Load(Run(names.SelectMany(name => new[] { name, "v" })), names.Length)
                : Set.Load(Run(names), names.Length);

            string[] names = [.. Enumerable.Range(0, count).Select(i => $"w{i}")];
            Assert.True(Load(names) && Load(["more"]));
            Assert.Equal(count + 1, Lines((isHash ? Hash.Items : Set.Items).GetEnumerator()).Count);
            Assert.False(Load(["w1"]));
            Cell.Delete();
            Assert.False(Load([.. names, "w1"]));
            Cell.Delete();
        }
    }

    private static byte[] Run(IEnumerable<string> elements) =>
        [.. elements.SelectMany(text => Bytes($"{(char)text.Length}{text}"))];
}
