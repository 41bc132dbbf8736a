using System.Text;
using ActorKv.Keyspace.Tables;

namespace ActorKv.Keyspace.Tests;

/// <summary>Shards beside the plain dictionaries that they should equal, with random changes to both.</summary>
internal sealed class KeyspaceModel : Operation, IDisposable
{
    public const int DatabaseCount = 3;

    private readonly Random _random;
    private readonly int _keyCount;
    private readonly Dictionary<string, Value>[] _expected = [.. Enumerable.Range(0, DatabaseCount).Select(_ => new Dictionary<string, Value>())];

    public KeyspaceModel(int seed, int shards, int keyCount)
    {
        (_random, _keyCount, Now) = (new Random(seed), keyCount, 1000);
        Shards = [.. Enumerable.Range(0, shards).Select(_ => new Shard(DatabaseCount) { Operation = this })];
    }

    public Shard[] Shards { get; }

    public static Key KeyNamed(string name) => new(Encoding.Latin1.GetBytes(name));

    public static string Text(ReadOnlySpan<byte> bytes) => Encoding.Latin1.GetString(bytes);

    public static Value? Read(ref Cell cell) => !cell.Exists
        ? null
        : new Value(cell.Kind, cell.Large is Blob blob ? blob.Text : Text(cell.Bytes), cell.Count, cell.ExpiresAt, cell.Large is not null);

    public Dictionary<(int Database, string Key), Value> Expected() =>
        _expected.SelectMany((keys, database) => keys.Select(pair => KeyValuePair.Create((database, pair.Key), pair.Value))).ToDictionary();

    public Value? Expected(int database, string name) => _expected[database].GetValueOrDefault(name);

    public override void OnExpired(int database, ReadOnlySpan<byte> key)
    {
        Assert.True(_expected[database].Remove(Text(key), out Value? value));
        Assert.InRange(value.ExpiresAt, 0, Now - 1);
    }

    public Cell Open(int database, string name)
    {
        Key key = KeyNamed(name);
        return Shards[Key.ShardOf(key.Hash, Shards.Length)].Databases[database].Open(key);
    }

    public Cell OpenAny()
    {
        int number = _random.Next(_keyCount);
        return Open(_random.Next(DatabaseCount), number == 0 ? "" : $"{number}".PadLeft(number % 40, '\0'));
    }

    public void ChangeAnyKey()
    {
        Cell cell = OpenAny();
        Change(ref cell);
    }

    public void Change(ref Cell cell)
    {
        string name = Text(cell.Key.Bytes);
        int database = cell.Database.Number;
        Value? before = Expected(database, name);
        Assert.Equal(before, Read(ref cell));
        Value? after = _random.Next(10) switch
        {
            0 => Delete(ref cell, before),
            1 => SetLarge(ref cell),
            2 when before is not null => SetExpiry(ref cell, before),
            3 when before is not null => Move(ref cell, before),
            > 5 when before is { IsLarge: true } => Edit(ref cell, before),
            > 5 => Splice(ref cell, before ?? new Value(ValueKind.List, "", 0, Expiry.Never)),
            _ => SetSmall(ref cell),
        };

        if (after is null)
            _expected[database].Remove(name);
        else
            _expected[database][name] = after;
        Assert.Equal(after, Read(ref cell));
    }

    public void FlushAny()
    {
        int database = _random.Next(DatabaseCount);
        Array.ForEach(Shards, shard => shard.Databases[database].Flush());
        _expected[database].Clear();
    }

    public void SwapAny()
    {
        (int first, int second) = (_random.Next(DatabaseCount), _random.Next(DatabaseCount));
        Array.ForEach(Shards, shard => shard.Databases[first].SwapWith(shard.Databases[second]));
        (_expected[first], _expected[second]) = (_expected[second], _expected[first]);
    }

    /// <summary>Compares every key and count, without expiring anything.</summary>
    public void AssertMatches()
    {
        Origin = Origin.File;
        for (int database = 0; database < DatabaseCount; database++)
        {
            foreach ((string name, Value value) in _expected[database])
            {
                Cell cell = Open(database, name);
                Assert.Equal(value, Read(ref cell));
            }

            Assert.Equal(_expected[database].Count, Shards.Sum(shard => shard.Databases[database].Count));
            foreach (Shard shard in Shards)
                AssertCountsAreTrue(shard.Databases[database]);
        }

        Array.ForEach(Shards, AssertTallyIsTrue);
        Origin = Origin.Client;
    }

    public void Dispose() => Array.ForEach(Shards, shard => shard.Dispose());

    private static void AssertTallyIsTrue(Shard shard)
    {
        Tally expected = default;
        foreach (Database database in shard.Databases)
        {
            List<Entry> entries = [];
            database.Scan(0, int.MaxValue, entries);
            foreach (Entry entry in entries)
                expected += new Tally(database.Open(new Key(entry.Key.ToArray())).MemoryUsage, 1, entry.HasExpiry ? 1 : 0);
        }

        shard.UpdateTally();
        Assert.Equal(expected, shard.Tally);
    }

    private static void AssertCountsAreTrue(Database database)
    {
        List<Entry> entries = [];
        Assert.Equal(EntryIndex.End, database.Scan(0, int.MaxValue, entries));
        Assert.Equal(database.Count, entries.Count);
        if (database.Table is not { } table)
            return;

        long[] times = [.. entries.Where(entry => entry.HasExpiry).Select(entry => entry.ExpiresAt)];
        Assert.Equal((times.Length, times.Sum() / Math.Max(1, times.Length)), (table.ExpiringCount, table.AverageExpiry));

        List<Slot> sample = [];
        if (times.Length > 0)
            table.Index.Sample(int.MaxValue, times.Length, expiringOnly: true, sample);
        Assert.Equal(times.Order(), sample.Select(slot => slot.Entry.ExpiresAt).Order());

        using var empty = new KeyTable();
        long indexBytes = 0;
        for (long cursor = 0; cursor < EntryIndex.End; cursor = table.Index.NextSegment(cursor))
            indexBytes += empty.Arena.BytesInUse;
        Assert.Equal(indexBytes + entries.Sum(entry => entry.AllocatedBytes), table.Arena.BytesInUse);
    }

    private static Value? Delete(ref Cell cell, Value? before)
    {
        Assert.Equal(before is not null, cell.Delete());
        return null;
    }

    private Value SetSmall(ref Cell cell)
    {
        var value = new Value((ValueKind)_random.Next(1, 6), AnyText(), _random.Next(100), AnyExpiry());
        cell.Set(value.Kind, Encoding.Latin1.GetBytes(value.Text), value.ExpiresAt, (int)value.Count);
        return value;
    }

    private Value SetLarge(ref Cell cell)
    {
        var blob = new Blob { Text = AnyText() };
        var value = new Value((ValueKind)_random.Next(2, 6), blob.Text, blob.Count, AnyExpiry(), IsLarge: true);
        cell.Set(value.Kind, blob, value.ExpiresAt);
        return value;
    }

    private Value Edit(ref Cell cell, Value before)
    {
        string text = AnyText();
        cell.Edit<Blob>().Text = text;
        return before with { Text = text, Count = text.Length };
    }

    private Value SetExpiry(ref Cell cell, Value before)
    {
        Value value = before with { ExpiresAt = AnyExpiry() };
        cell.SetExpiry(value.ExpiresAt);
        return value;
    }

    private Value Splice(ref Cell cell, Value before)
    {
        int offset = _random.Next(before.Text.Length + 1);
        int removed = _random.Next(before.Text.Length - offset + 1) >> _random.Next(4);
        int items = _random.Next(-(int)before.Count, 5);
        string inserted = AnyText();
        Encoding.Latin1.GetBytes(inserted, cell.Splice(before.Kind, offset, removed, inserted.Length, items));
        return before with { Text = before.Text.Remove(offset, removed).Insert(offset, inserted), Count = before.Count + items };
    }

    private Value? Move(ref Cell cell, Value before)
    {
        Cell target = OpenAny();
        if (target.Database == cell.Database && target.Key.Bytes.SequenceEqual(cell.Key.Bytes))
            return Expected(cell.Database.Number, Text(cell.Key.Bytes));
        cell.MoveTo(ref target);
        _expected[target.Database.Number][Text(target.Key.Bytes)] = before;
        Assert.Equal(before, Read(ref target));
        return null;
    }

    private long AnyExpiry() => _random.Next(2) == 0 ? Expiry.Never : Now + _random.Next(1000);

    private string AnyText()
    {
        byte[] bytes = new byte[_random.Next(_random.Next(300) == 0 ? 70_000 : 1 << _random.Next(9))];
        _random.NextBytes(bytes);
        return Text(bytes);
    }

    internal sealed record Value(ValueKind Kind, string Text, long Count, long ExpiresAt, bool IsLarge = false);

    private sealed class Blob : LargeCollection
    {
        public required string Text { get; set; }

        public override long Count => Text.Length;

        public override IEnumerable<ReadOnlyMemory<byte>> Freeze() => [Encoding.Latin1.GetBytes(Text)];
    }
}
