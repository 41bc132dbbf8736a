using ActorKv.Keyspace.Tables;

namespace ActorKv.Keyspace.Tests;

public sealed class EntryIndexTests : IDisposable
{
    private readonly KeyTable _table = new();
    private readonly Dictionary<int, uint> _hashes = [];
    private readonly Random _random = new(1);
    private int _nextKey;

    public void Dispose() => _table.Dispose();

    [Theory]
    [InlineData("random")]
    [InlineData("rising")]
    [InlineData("falling")]
    public void Keys_are_found_through_growth_and_removal_in_whatever_order_they_come(string order)
    {
        uint[] hashes = [0, uint.MaxValue, .. Enumerable.Range(0, 20_000).Select(_ => AnyHash())];
        IEnumerable<uint> ordered =
            order switch { "rising" => hashes.Order(), "falling" => hashes.OrderDescending(), _ => hashes.AsEnumerable() };
        foreach (uint hash in ordered)
            Add(hash);
        AssertHoldsTheModel();
        Assert.InRange(_table.Arena.BytesInUse / hashes.Length, 24, 24 + 60);

        foreach (int key in _hashes.Keys.Where(_ => _random.Next(3) > 0).ToList())
            Remove(key);
        AssertHoldsTheModel();
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Index_shrinks_as_keys_go(bool inHashOrder)
    {
        for (int i = 0; i < 20_000; i++)
            Add(AnyHash());
        foreach (int key in _hashes.Keys.OrderBy(key => inHashOrder ? _hashes[key] : 0).SkipLast(500).ToList())
            Remove(key);
        AssertHoldsTheModel();
        Assert.InRange(_table.Index.SegmentCount, 1, 8);
    }

    [Fact]
    public void Keys_with_one_hash_stay_apart()
    {
        uint[] hashes = [0, 1, int.MaxValue, 1u << 31, uint.MaxValue, .. Enumerable.Range(0, 95).Select(_ => AnyHash())];
        for (int i = 0; i < 4000; i++)
            Add(hashes[i % hashes.Length]);
        AssertHoldsTheModel();

        foreach (int key in _hashes.Keys.Where(_ => _random.Next(2) > 0).ToList())
            Remove(key);
        AssertHoldsTheModel();
    }

    [Fact]
    public void Crowd_at_the_last_slots_splits_the_segment_early()
    {
        for (uint i = 0; i < 500; i++)
            Add(uint.MaxValue - (i << 12));
        AssertHoldsTheModel();
    }

    [Theory]
    [InlineData(1, 1)]
    [InlineData(10, 9)]
    [InlineData(200, 2)]
    public void Scan_meets_each_lasting_key_once_while_the_table_changes(int count, int addsPerCall)
    {
        for (int i = 0; i < 4000; i++)
            Add(AnyHash() & 0xFFF0_0000);
        HashSet<int> lasting = [.. _hashes.Keys];
        HashSet<int> met = [];

        for (long cursor = 0; cursor < EntryIndex.End;)
        {
            List<Entry> found = [];
            long next = _table.Index.Collect(cursor, count, found);
            Assert.True(next > cursor);
            Assert.All(found.Select(KeyOf), key => Assert.True(met.Add(key) && _hashes.ContainsKey(key)));
            cursor = next;

            for (int i = 0; i < addsPerCall; i++)
                Add(AnyHash());
            int victim = _random.Next(_nextKey);
            if (_hashes.ContainsKey(victim))
                Remove(victim);
            lasting.Remove(victim);
        }

        Assert.Subset(met, lasting);
    }

    private static int KeyOf(Entry entry) => BitConverter.ToInt32(entry.Key);

    private uint AnyHash() => (uint)_random.NextInt64();

    private void Add(uint hash)
    {
        _table.Index.Add(hash, Entry.Allocate(_table.Arena, BitConverter.GetBytes(_nextKey), 0, hasExpiry: false));
        _hashes[_nextKey++] = hash;
    }

    private void Remove(int key)
    {
        _hashes.Remove(key, out uint hash);
        _table.Exchange(hash, _table.Find(hash, BitConverter.GetBytes(key)), default);
        Assert.False(_table.Find(hash, BitConverter.GetBytes(key)).Exists);
    }

    private void AssertHoldsTheModel()
    {
        Assert.Equal(_hashes.Count, _table.Index.Count);
        foreach ((int key, uint hash) in _hashes)
            Assert.Equal(key, KeyOf(_table.Find(hash, BitConverter.GetBytes(key))));

        List<Entry> all = [];
        for (long cursor = 0; cursor < EntryIndex.End;)
            cursor = _table.Index.Collect(cursor, 7, all);
        Assert.Equal(_hashes.Count, all.Select(KeyOf).Distinct().Count());
        Assert.Equal(_hashes.Values.Order(), all.Select(entry => _hashes[KeyOf(entry)]));
    }
}
