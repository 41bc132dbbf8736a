using ActorKv.Keyspace.Tables;
using static ActorKv.Keyspace.Tests.KeyspaceModel;

namespace ActorKv.Keyspace.Tests;

public sealed class ShardSnapshotTests
{
    [Theory]
    [InlineData(1, 1, 40, 150)]
    [InlineData(2, 3, 300, 40)]
    [InlineData(3, 2, 5000, 5)]
    public void Snapshot_holds_exactly_the_state_at_the_cut_also_after_abandoned_ones(int seed, int shards, int keys, int rounds)
    {
        using var model = new KeyspaceModel(seed, shards, keys);
        var random = new Random(seed);
        for (int round = 0; round < rounds; round++)
        {
            for (int i = 0; i < keys; i++)
                model.ChangeAnyKey();

            var atCut = model.Expected();
            var sink = new Sink();
            List<ShardSnapshot> running = [.. model.Shards.Select(shard => new ShardSnapshot(shard, sink))];
            bool abandon = round % 3 == 1;
            for (int step = 0; running.Count > 0 && !(abandon && step == 3); step++)
            {
                Disturb(model, random, rarity: Math.Max(4, keys / 30));
                int next = random.Next(running.Count);
                if (!running[next].Advance())
                    running.RemoveAt(next);
            }

            running.ForEach(snapshot => snapshot.Abandon());
            int savedByTheEnd = sink.Saved.Count;
            Disturb(model, random, rarity: keys);

            Assert.Equal(abandon ? savedByTheEnd : atCut.Count, sink.Saved.Count);
            foreach ((var key, Value value) in sink.Saved)
                Assert.Equal(atCut.GetValueOrDefault(key), value);
        }

        model.AssertMatches();
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Flushed_table_lives_until_the_snapshot_ends_and_no_longer(bool abandon)
    {
        using var shard = new Shard(1);
        shard.Databases[0].Open(KeyNamed("k")).Set(ValueKind.String, "v"u8, Expiry.Never);
        KeyTable table = shard.Databases[0].Table!;
        var sink = new Sink();
        var snapshot = new ShardSnapshot(shard, sink);

        shard.Databases[0].Flush();
        Assert.NotEqual(0, table.Arena.BytesInUse);
        if (abandon)
            snapshot.Abandon();

        Assert.False(snapshot.Advance());
        Assert.Equal((0, abandon ? 0 : 1), (table.Arena.BytesInUse, sink.Saved.Count));
    }

    [Fact]
    public void No_key_is_missed_after_any_number_of_abandoned_snapshots()
    {
        using var shard = new Shard(1);
        shard.Databases[0].Open(KeyNamed("k")).Set(ValueKind.String, "v"u8, Expiry.Never);
        for (int abandoned = 0; abandoned < 3 * Entry.Versions; abandoned++)
        {
            for (int i = 0; i < abandoned; i++)
                new ShardSnapshot(shard, new Sink()).Abandon();
            var sink = new Sink();
            Assert.False(new ShardSnapshot(shard, sink).Advance());
            Assert.Single(sink.Saved);
        }
    }

    private static void Disturb(KeyspaceModel model, Random random, int rarity)
    {
        for (int i = random.Next(40); i > 0; i--)
            model.ChangeAnyKey();
        model.Now += random.Next(5);
        model.Shards[random.Next(model.Shards.Length)].Sweep(segments: 1);
        if (random.Next(4) == 0)
            model.SwapAny();
        if (random.Next(rarity) == 0)
            model.FlushAny();
    }

    /// <summary>Throws if a key comes twice.</summary>
    private sealed class Sink : ISnapshotSink
    {
        public Dictionary<(int Database, string Key), Value> Saved { get; } = [];

        public void Write(in StoredValue value) =>
            Saved.Add((value.Database, Text(value.Key)), new Value(value.Kind, Text(value.Bytes), value.Count, value.ExpiresAt));

        public void Write(FrozenValue value) => Saved.Add(
            (value.Database, Text(value.Key)),
            new Value(value.Kind, Text(value.Runs.Single().Span), value.Count, value.ExpiresAt, IsLarge: true));
    }
}
