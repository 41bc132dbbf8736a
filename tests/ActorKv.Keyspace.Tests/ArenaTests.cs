using ActorKv.Keyspace.Memory;

namespace ActorKv.Keyspace.Tests;

public sealed unsafe class ArenaTests
{
    [Theory]
    [InlineData(1, 64)]
    [InlineData(2, 3000)]
    [InlineData(3, 50_000)]
    public void Live_pieces_never_overlap_and_are_all_counted(int seed, int largest)
    {
        var random = new Random(seed);
        using var arena = new Arena();
        List<(nint Address, int Class, byte Mark)> live = [];
        for (int step = 0; step < 12_000; step++)
        {
            bool growing = step / 2000 % 2 == 0;
            if (live.Count == 0 || random.Next(4) < (growing ? 3 : 1))
            {
                int sizeClass = SizeClass.Of(random.Next(1, largest));
                live.Add(((nint)arena.Allocate(sizeClass), sizeClass, (byte)step));
                Assert.Equal(0, live[^1].Address % 8);
                BytesAt(live[^1].Address, sizeClass).Fill((byte)step);
                continue;
            }

            int victim = random.Next(live.Count);
            (nint address, int freed, byte mark) = live[victim];
            Assert.False(BytesAt(address, freed).ContainsAnyExcept(mark));
            arena.Free((byte*)address, freed);
            live.RemoveAt(victim);
        }

        Assert.All(live, piece => Assert.False(BytesAt(piece.Address, piece.Class).ContainsAnyExcept(piece.Mark)));
        Assert.Equal(live.Sum(piece => SizeClass.Capacity(piece.Class)), arena.BytesInUse);
    }

    [Theory]
    [InlineData(8, 100_000)]
    [InlineData(1000, 3000)]
    [InlineData(32 << 10, 400)]
    public void Emptied_slabs_are_given_back_but_for_one(int size, int count)
    {
        using var arena = new Arena();
        int sizeClass = SizeClass.Of(size);
        for (int round = 0; round < 3; round++)
        {
            nint[] pieces = [.. Enumerable.Range(0, count).Select(_ => (nint)arena.Allocate(sizeClass))];
            Assert.Equal(count, pieces.Distinct().Count());
            Assert.InRange(arena.SlabCount, 2, (arena.BytesInUse * 8 / 7 / BlockPool.BlockSize) + 1);

            new Random(round).Shuffle(pieces);
            foreach (nint piece in pieces)
                arena.Free((byte*)piece, sizeClass);
            Assert.Equal((1, 0), (arena.SlabCount, arena.BytesInUse));
        }
    }

    [Fact]
    public void Freed_piece_of_a_full_slab_is_used_before_a_new_slab()
    {
        using var arena = new Arena();
        int sizeClass = SizeClass.Of(32 << 10);
        nint[] pieces = [.. Enumerable.Range(0, 14).Select(_ => (nint)arena.Allocate(sizeClass))];

        arena.Free((byte*)pieces[3], sizeClass);

        Assert.Equal(pieces[3], (nint)arena.Allocate(sizeClass));
        Assert.Equal(2, arena.SlabCount);
    }

    [Fact]
    public void Dispose_frees_everything_and_may_be_repeated()
    {
        var arena = new Arena();
        arena.Allocate(SizeClass.Of(100));
        arena.Allocate(SizeClass.Of(1 << 20));

        arena.Dispose();
        arena.Dispose();

        Assert.Equal((0, 0), (arena.SlabCount, arena.BytesInUse));
    }

    private static Span<byte> BytesAt(nint address, int sizeClass) => new((byte*)address, (int)SizeClass.Capacity(sizeClass));
}
