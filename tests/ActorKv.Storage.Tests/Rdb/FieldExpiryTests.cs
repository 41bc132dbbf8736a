using ActorKv.Keyspace;

namespace ActorKv.Storage.Tests.Rdb;

public sealed class FieldExpiryTests
{
    private static readonly SampleKey Hash =
        new(0, "h", ValueKind.ExpiringHash, ["a", "x", "40", "b", "y", "-1", "c", "z", "50"]);
    private static readonly string Listpack =
        Dump.Hex("1f000000 0900 816102 817802 2801 816202 817902 0001 816302 817a02 3201 ff");

    public static TheoryData<string, object[]> Layouts => new()
    {
        { "REDIS0012", [22, "h", 3, 40, "a", "x", 0, "b", "y", 50, "c", "z"] },
        { "REDIS0012", [23, "h", Listpack] },
        { "REDIS0012", [24, "h", Time(40), 3, 1, "a", "x", 0, "b", "y", 11, "c", "z"] },
        { "REDIS0012", [25, "h", Time(40), Listpack] },
        { "VALKEY080", [22, "h", 3, "a", "x", Time(40), "b", "y", Time(-1), "c", "z", Time(50)] },
    };

    [Theory]
    [MemberData(nameof(Layouts))]
    public void Every_layout_gives_the_same_fields_and_times(string header, object[] record) =>
        Assert.Equal([Hash.ToString()], Dump.Load(Dump.Of(header, checksum: true, record)).Lines);

    [Theory]
    [InlineData(null)]
    [InlineData(1)]
    public void Hash_is_written_in_the_layout_of_Redis_7_4(int? itemsPerRun) => Assert.Equal(
        Dump.Of(24, "h", Time(40), 3, 1, "a", "x", 0, "b", "y", 11, "c", "z")[9..^8],
        Dump.Save([Hash], itemsPerRun: itemsPerRun)[^36..^8]);

    private static byte[] Time(long time) => BitConverter.GetBytes(time);
}
