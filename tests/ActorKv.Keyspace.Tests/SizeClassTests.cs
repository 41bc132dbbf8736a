using ActorKv.Keyspace.Memory;
using CsCheck;

namespace ActorKv.Keyspace.Tests;

public sealed class SizeClassTests
{
    private const long LargestEntry = 2L * int.MaxValue;

    [Fact]
    public void Size_gets_the_smallest_class_that_holds_it_and_wastes_an_eighth_at_most() =>
        Gen.OneOf(Gen.Long[1, 300], Gen.Long[1, 100_000], Gen.Long[1, LargestEntry]).Sample(size =>
        {
            int sizeClass = SizeClass.Of(size);
            Assert.InRange(SizeClass.Capacity(sizeClass), size, size + Math.Max(7, size / 8));
            Assert.True(sizeClass == 0 || SizeClass.Capacity(sizeClass - 1) < size);
        }, iter: 5000, threads: 1);

    [Fact]
    public void Every_class_is_aligned_fits_a_byte_and_ends_where_the_next_begins()
    {
        Assert.InRange(SizeClass.Of(LargestEntry), 0, byte.MaxValue);
        for (int sizeClass = 0; sizeClass <= SizeClass.Of(LargestEntry); sizeClass++)
        {
            long capacity = SizeClass.Capacity(sizeClass);
            Assert.Equal((0, sizeClass, sizeClass + 1), (capacity % 8, SizeClass.Of(capacity), SizeClass.Of(capacity + 1)));
        }
    }
}
