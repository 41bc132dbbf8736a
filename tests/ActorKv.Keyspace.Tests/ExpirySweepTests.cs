namespace ActorKv.Keyspace.Tests;

/// <summary>The model fails any test in which a key goes early, or is reported twice or under the wrong database.</summary>
public sealed class ExpirySweepTests
{
    [Theory]
    [InlineData(1, 50)]
    [InlineData(2, 20_000)]
    public void Sweep_removes_all_that_is_due_while_tables_split_and_swap(int seed, int keys)
    {
        using var model = new KeyspaceModel(seed, shards: 1, keys);
        Shard shard = model.Shards[0];
        for (int round = 1; round <= 300; round++)
        {
            for (int i = 0; i < 80; i++)
                model.ChangeAnyKey();
            model.Now += 3;
            shard.Sweep(segments: 1);
            if (round % 7 == 0)
                model.SwapAny();
            if (round % 30 == 0)
                SweepAll(model);
        }

        model.Now += 1000;
        SweepAll(model);
        model.AssertMatches();
    }

    [Fact]
    public void Key_given_a_time_behind_the_sweep_is_still_found()
    {
        using var shard = new Shard(1);
        Fill(shard, 5000, expiresAt: 10);
        shard.Operation.Now = 20;
        Assert.True(shard.Sweep(segments: 4));

        Fill(shard, 100, expiresAt: 30);
        shard.Sweep(int.MaxValue);
        Assert.Equal(100, shard.Databases[0].Count);

        // The table's bound catches up one lap after the keys go.
        shard.Sweep(int.MaxValue);
        Assert.False(shard.NeedsSweep(30));
        Assert.True(shard.NeedsSweep(31));
    }

    [Fact]
    public void Sweep_keeps_to_its_budget_and_frees_an_emptied_table()
    {
        using var shard = new Shard(1);
        Fill(shard, 5000, expiresAt: 10);
        shard.Operation.Now = 11;

        Assert.True(shard.Sweep(segments: 1));
        Assert.InRange(shard.Databases[0].Count, 4000, 4999);

        Assert.False(shard.Sweep(int.MaxValue));
        Assert.Null(shard.Databases[0].Table);
        Assert.False(shard.NeedsSweep(long.MaxValue));
    }

    private static void Fill(Shard shard, int count, long expiresAt)
    {
        for (int i = 0; i < count; i++)
            shard.Databases[0].Open(KeyspaceModel.KeyNamed($"{expiresAt}:{i}")).Set(ValueKind.String, "v"u8, expiresAt);
    }

    private static void SweepAll(KeyspaceModel model)
    {
        for (int calls = 0; model.Shards[0].NeedsSweep(model.Now); calls++)
        {
            Assert.InRange(calls, 0, 1000);
            model.Shards[0].Sweep(segments: 2);
        }

        Assert.DoesNotContain(model.Expected().Values, value => value.ExpiresAt != Expiry.Never && value.ExpiresAt < model.Now);
    }
}
