using ActorKv.Keyspace;
using ActorKv.Resp;
using ActorKv.Storage.Aof;
using ActorKv.Storage.Rdb;
using CsCheck;

namespace ActorKv.Storage.Tests.Rdb;

public sealed class EncoderTests
{
    private static readonly Gen<string> Elements = Gen.OneOf(
        Gen.Long.Select(number => $"{number}"),
        AnyOf([.. Samples.Integers, .. Samples.Words]),
        Gen.Byte.Array[0, 300].Select(bytes => SampleKey.Text(bytes)),
        Gen.String[Gen.Char["ab"], 0, 300]);

    private static readonly Gen<SampleKey> Keys = Gen.Select(
        AnyOf(0, 1, 64, 20_000),
        Elements,
        Gen.Int[(int)ValueKind.String, (int)ValueKind.SortedSet].Select(kind => (ValueKind)kind),
        Elements.Array[1, 20],
        Gen.OneOf(Gen.Const(Expiry.Never), Gen.Long[0, long.MaxValue]),
        (database, key, kind, members, time) =>
            Samples.Collection(database, key, kind, kind == ValueKind.String ? members[..1] : members, time));

    [Fact]
    public void Any_keys_load_as_they_were_saved() => Gen.Select(
        Keys.Array[0, 12], Gen.Bool, Gen.Bool, Gen.Int[1, 5].Nullable()).Sample(
        (keys, compress, checksum, itemsPerRun) =>
        {
            Dump dump = Dump.Load(Dump.Save(keys, compress, checksum, itemsPerRun));
            Assert.Equal(SampleKey.Lines(keys), dump.Lines);
            Assert.Equal(new RdbSummary("RDB 10", Dump.SavedAt, checksum), dump.Summary);
        },
        seed: "0N0XIzNsQ0O2",
        iter: 200,
        threads: 1);

    [Fact]
    public void Negative_zero_keeps_its_sign() =>
        Assert.Equal(["m", "-0"], Dump.Load(Dump.Save([new(0, "z", ValueKind.SortedSet, ["m", "-0"])])).Keys[0].Elements);

    [Theory]
    [InlineData("-128", true, 2)]
    [InlineData("128", true, 3)]
    [InlineData("-2147483648", true, 5)]
    [InlineData("2147483648", true, 11)]
    [InlineData("aaaaaaaaaaaaaaaaaaaa", true, 21)]
    [InlineData("aaaaaaaaaaaaaaaaaaaaa", true, 8)]
    [InlineData("aaaaaaaaaaaaaaaaaaaaa", false, 22)]
    [InlineData("abcdefgabcdefg-01234567", true, 23)]
    [InlineData("abcdefabcdef-0123456789", true, 24)]
    public void A_string_takes_its_shortest_form(string text, bool compress, int size)
    {
        var output = new ByteBuffer();
        output.WriteRdbString(SampleKey.Bytes(text), compress ? new Lzf() : null);
        Assert.Equal(size, output.Length);
    }

    [Theory]
    [InlineData(false, "\u00fe\u0003")]
    [InlineData(true, "SELECT")]
    public void The_database_is_named_once_in_each_chunk(bool commands, string mark)
    {
        ISnapshotEncoder encoder = commands ? new CommandEncoder() : new RdbEncoder(compress: true);
        var output = new ByteBuffer();
        for (int i = 0; i < 6; i++)
        {
            if (i % 3 == 0)
                encoder.StartChunk();
            new SampleKey(3, "k", ValueKind.String, ["v"]).WriteTo(encoder, output);
        }

        Assert.Equal(2, output.Span.Count(SampleKey.Bytes(mark)));
    }

    [Fact]
    public void A_collection_that_miscounts_its_items_fails_the_save() => Assert.Throws<InvalidOperationException>(() =>
        new RdbEncoder(compress: false).Write(
            new FrozenValue(0, [], ValueKind.List, Expiry.Never, 2, [new byte[] { 0 }]), new ByteBuffer(), () => { }));

    [Fact]
    public void Commands_are_filled_across_runs_and_are_whole_at_each_drain()
    {
        SampleKey key = Samples.Collection(2, "h", ValueKind.Hash, Enumerable.Range(0, 130).Select(i => $"{i}"), 5);
        Assert.Equal(["SELECT 2", "HMSET 130", "HMSET 130", "HMSET 6", "PEXPIREAT 3"], CommandsAndLengths(key, itemsPerRun: 7));
    }

    [Fact]
    public void Large_items_go_in_shorter_commands()
    {
        SampleKey key =
            Samples.Collection(0, "l", ValueKind.List, Enumerable.Repeat(new string('x', CommandEncoder.FullSize / 2), 5));
        Assert.Equal(["SELECT 2", "RPUSH 4", "RPUSH 4", "RPUSH 3"], CommandsAndLengths(key, itemsPerRun: 5));
    }

    private static Gen<T> AnyOf<T>(params T[] choices) => Gen.Int[0, choices.Length - 1].Select(i => choices[i]);

    private static List<string> CommandsAndLengths(SampleKey key, int itemsPerRun)
    {
        List<string> commands = [];
        var output = new ByteBuffer();
        key.WriteTo(new CommandEncoder(), output, itemsPerRun, Drain);
        Assert.NotEmpty(commands);
        Drain();
        return commands;

        void Drain()
        {
            using var stream = new MemoryStream(output.Span.ToArray());
            while (stream.Position < stream.Length && Reply.Read(stream).Texts is var words)
                commands.Add($"{words[0]} {words.Length}");
            output.Clear();
        }
    }
}
