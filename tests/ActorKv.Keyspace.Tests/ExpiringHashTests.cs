using System.Text;
using ActorKv.Keyspace.Hashes;
using ActorKv.Keyspace.Maps;
using Fields = System.Collections.Generic.SortedDictionary<string, (string Value, long Time)>;

namespace ActorKv.Keyspace.Tests;

public sealed class ExpiringHashTests : IDisposable
{
    private readonly Shard _shard = new(1);

    private Database Database => _shard.Databases[0];

    public void Dispose() => _shard.Dispose();

    [Theory]
    [InlineData(4, 40)]
    [InlineData(60, 40)]
    [InlineData(2000, 4000)]
    public void Hash_follows_a_model_through_writes_moves_freezes_and_sweeps(int fieldCount, int longestLife)
    {
        (var random, Fields model, string name) = (new Random(fieldCount), new Fields(), "a");
        List<(Fields Expected, IEnumerable<ReadOnlyMemory<byte>> Runs)> frozen = [];
        for (int turn = 1; turn <= 8000; turn++)
        {
            long now = ++_shard.Operation.Now;
            foreach (string expired in model.Where(pair => pair.Value.Time >= 0 && pair.Value.Time < now).Select(pair => pair.Key).ToList())
                model.Remove(expired);
            if (random.Next(3) == 0)
                AssertSweepLeaves(model);

            Cell cell = Open(name);
            Change(new HashValue(cell), model, random, $"f{random.Next(fieldCount)}", random.Next(2) == 0 ? Expiry.Never : now + random.Next(longestLife));
            if (turn % 100 != 0 || !cell.Exists)
                continue;

            Cell target = Open(name = name == "a" ? "b" : "a");
            if (random.Next(2) == 0)
                cell.MoveTo(ref target);
            else
                ValueLoader.Copy(ref cell, ref target);
            cell.Delete();
            Assert.Equal(model, Contents(target));
            if (target.Large is LargeExpiringHash large)
                frozen.Add((new Fields(model), large.Freeze()));
        }

        Assert.Equal(fieldCount > MapCell.MostSmallItems, frozen.Count > 0);
        Assert.All(frozen, view => Assert.Equal(view.Expected, Contents([.. view.Runs])));
    }

    [Fact]
    public void Sweep_of_one_huge_hash_comes_in_bounded_steps()
    {
        var hash = new HashValue(Open("h"));
        for (int field = 0; field < 5000; field++)
            hash.Set(Bytes($"{field}"), [], expiresAt: 5);
        _shard.Operation.Now = 6;
        Assert.True(_shard.Sweep(segments: 4));
        Assert.InRange(hash.Count, 3000, 4999);
        for (int sweeps = 0; sweeps < 20; sweeps++)
            _shard.Sweep(segments: 4);
        Assert.Equal(0, Database.Count);
    }

    private static byte[] Bytes(string text) => Encoding.ASCII.GetBytes(text);

    private static string Text(ReadOnlySpan<byte> bytes) => Encoding.ASCII.GetString(bytes);

    private static void Change(HashValue hash, Fields model, Random random, string field, long time)
    {
        string value = new('v', random.Next(30));
        switch (random.Next(6))
        {
            case 0:
                Assert.Equal(model.Remove(field), hash.Remove(Bytes(field)));
                break;
            case 1 when model.TryGetValue(field, out var old):
                hash.SetTime(Bytes(field), time);
                model[field] = (old.Value, time);
                break;
            default:
                Assert.Equal(!model.ContainsKey(field), hash.Set(Bytes(field), Bytes(value), time));
                model[field] = (value, time);
                break;
        }
    }

    private static Fields Contents(Cell cell)
    {
        (var hash, var fields) = (new HashValue(cell), new Fields());
        MapView items = hash.Items;
        for (long position = 0; position < items.Positions; position++)
        {
            if (items.IsOccupied(position) && items.At(position) is var item)
                fields.Add(Text(item.Name), (Text(item.Value), hash.TimeOf(item.Name)));
        }

        return fields;
    }

    private static Fields Contents(ReadOnlyMemory<byte>[] runs)
    {
        Assert.Equal(runs.Min(run => TimedField.EarliestIn(run.Span)), TimedField.EarliestIn(runs[0].Span));
        var fields = new Fields();
        foreach (ReadOnlyMemory<byte> run in runs)
        {
            for (int offset = 0; offset < run.Length;)
            {
                TimedField field = TimedField.Read(run.Span, ref offset);
                fields.Add(Text(field.Item.Name), (Text(field.Item.Value), field.ExpiresAt));
            }
        }

        return fields;
    }

    private Cell Open(string key) => Database.Open(new Key(Bytes(key)));

    private void AssertSweepLeaves(Fields model)
    {
        _shard.Sweep(int.MaxValue);

        // A replay sees what is there, and removes nothing itself.
        _shard.Operation.Origin = Origin.File;
        Assert.Equal(model.Count, Open("a").Count + Open("b").Count);
        Assert.Equal(model.Values.Any(field => field.Time != Expiry.Never) ? 1 : 0, Database.Table?.ExpiringHashCount ?? 0);
        _shard.Operation.Origin = Origin.Client;
    }
}
