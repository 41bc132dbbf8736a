using System.Text;
using ActorKv.Keyspace.Hashes;
using ActorKv.Keyspace.Lists;
using ActorKv.Keyspace.Sets;
using ActorKv.Keyspace.SortedSets;
using static ActorKv.Keyspace.Tests.KeyspaceModel;

namespace ActorKv.Keyspace.Tests;

[Collection(nameof(AccountingTests))]
[CollectionDefinition(nameof(AccountingTests), DisableParallelization = true)]
public sealed class AccountingTests
{
    private const int Items = 20_000;

    [Theory]
    [InlineData("list")]
    [InlineData("hash")]
    [InlineData("set")]
    [InlineData("zset")]
    public void A_large_collection_counts_as_about_what_it_takes_and_gives_it_back_as_it_shrinks(string kind)
    {
        using var shard = new Shard(1);
        Cell cell = shard.Databases[0].Open(KeyNamed("k"));
        long before = GC.GetTotalMemory(forceFullCollection: true);
        for (int i = 0; i < Items; i++)
            Add(cell, kind, Item(i));
        long taken = GC.GetTotalMemory(forceFullCollection: true) - before;
        shard.UpdateTally();
        Assert.InRange(shard.Tally.Bytes, taken * 0.75, taken * 1.25);

        for (int i = 1; i < Items; i++)
            Remove(cell, kind, Item(i));
        shard.UpdateTally();
        Assert.InRange(shard.Tally.Bytes, 100, 2000);

        cell.Delete();
        shard.UpdateTally();
        Assert.Equal(default, shard.Tally);
    }

    [Fact]
    public void A_stamp_from_before_the_clock_was_set_back_is_recent()
    {
        const long Now = 1_800_000_000_000;
        Assert.Equal(0, Usage.At(Now).IdleSeconds(Now - 5000));
        Assert.Equal(200, Usage.WithFrequency(200, Now).Frequency(new(), Now - 120_000));
        Assert.InRange(Usage.IdleFor(long.MaxValue, Now).IdleSeconds(Now), 16_000_000, 17_000_000);
    }

    private static byte[] Item(int number) => Encoding.ASCII.GetBytes($"{number}".PadRight(60, '.'));

    private static void Add(Cell cell, string kind, byte[] item)
    {
        if (kind == "list")
            new ListValue(cell).Push(ListEnd.Right, item);
        else if (kind == "hash")
            new HashValue(cell).Set(item, item);
        else if (kind == "set")
            new SetValue(cell).Add(item);
        else
            new SortedSetValue(cell).Add(item, (uint)Key.HashOf(item));
    }

    private static void Remove(Cell cell, string kind, byte[] item)
    {
        if (kind == "list")
            new ListValue(cell).Drop(ListEnd.Left, 1);
        else if (kind == "hash")
            new HashValue(cell).Remove(item);
        else if (kind == "set")
            new SetValue(cell).Remove(item);
        else
            new SortedSetValue(cell).Remove(item);
    }
}
