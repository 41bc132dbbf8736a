namespace ActorKv.Keyspace.Tests;

public sealed class CellTests : IDisposable
{
    private readonly Shard _shard = new(2);

    public void Dispose() => _shard.Dispose();

    [Theory]
    [InlineData(1, 5)]
    [InlineData(2, 100)]
    [InlineData(3, 6000)]
    public void Random_changes_match_a_dictionary(int seed, int keys)
    {
        using var model = new KeyspaceModel(seed, shards: 2, keys);
        for (int step = 1; step <= 20_000; step++)
        {
            model.ChangeAnyKey();
            model.Now += step % 20 == 0 ? 1 : 0;
            if (step % 5000 == 0)
                model.AssertMatches();
        }
    }

    [Fact]
    public void Cells_on_one_key_all_stay_right_even_across_flushes_and_swaps()
    {
        using var model = new KeyspaceModel(seed: 4, shards: 2, keyCount: 3);
        var random = new Random(4);
        Cell[] cells = [.. Enumerable.Range(0, 20).Select(_ => model.OpenAny())];
        for (int step = 0; step < 10_000; step++)
        {
            model.Change(ref cells[random.Next(cells.Length)]);
            if (random.Next(50) == 0)
                model.SwapAny();
            if (random.Next(100) == 0)
                model.FlushAny();
        }

        model.AssertMatches();
    }

    [Fact]
    public void Value_may_be_set_from_its_own_bytes()
    {
        byte[] bytes = [.. Enumerable.Range(0, 250).Select(i => (byte)i)];
        Cell cell = Open("k");
        cell.Set(ValueKind.String, bytes, Expiry.Never);
        for (int cut = 1; cut <= bytes.Length; cut++)
        {
            cell.Set(ValueKind.String, cell.Bytes[1..], cut % 100 < 50 ? Expiry.Never : 5);
            Assert.Equal(bytes[cut..], cell.Bytes.ToArray());
        }
    }

    [Fact]
    public void Key_lives_through_its_last_millisecond_and_expiry_is_not_a_change()
    {
        Open("k").Set(ValueKind.String, "v"u8, expiresAt: 100);
        _shard.Operation.Now = 100;
        Assert.True(Open("k").Exists);

        _shard.Operation.Now = 101;
        Assert.False(Open("k").Exists);
        Assert.Equal((0, 1), (_shard.Databases[0].Count, _shard.Operation.Changes));
    }

    [Fact]
    public void Nothing_expires_during_replay()
    {
        Open("k").Set(ValueKind.String, "v"u8, expiresAt: 100);
        (_shard.Operation.Now, _shard.Operation.Origin) = (200, Origin.File);

        Assert.False(_shard.Sweep(int.MaxValue));
        Assert.True(Open("k").Exists);
    }

    [Fact]
    public void Reading_or_deleting_an_absent_key_changes_nothing()
    {
        Cell cell = Open("k");

        Assert.Equal((ValueKind.None, 0, Expiry.Never, 0), (cell.Kind, cell.Count, cell.ExpiresAt, cell.Bytes.Length));
        Assert.False(cell.Delete());
        Assert.Equal(0, _shard.Operation.Changes);
        Assert.Null(_shard.Databases[0].Table);
    }

    [Fact]
    public void Key_moved_onto_itself_stays()
    {
        (Cell source, Cell target) = (Open("k"), Open("k"));
        source.Set(ValueKind.String, "v"u8, Expiry.Never);

        source.MoveTo(ref target);

        Assert.Equal("v"u8, target.Bytes);
    }

    private Cell Open(string name) => _shard.Databases[0].Open(KeyspaceModel.KeyNamed(name));
}
