using ActorKv.Storage.Rdb;
using CsCheck;

namespace ActorKv.Storage.Tests.Rdb;

public sealed class LzfTests
{
    private const string Seed = "0N0XIzNsQ0O2";

    private static readonly Gen<byte[]> Inputs = Gen
        .Select(Gen.Byte.Array[1, 40], Gen.Int[1, 30], (piece, times) => Enumerable.Repeat(piece, times))
        .Array[0, 40].Select(groups => groups.SelectMany(group => group).SelectMany(piece => piece).ToArray());

    [Fact]
    public void One_compressor_round_trips_any_series_of_inputs() => Gen.OneOf(Inputs, Gen.Byte[0, 2].Array[0, 3000])
        .Array[1, 12].Sample(
        inputs =>
        {
            var lzf = new Lzf();
            foreach (byte[] input in inputs)
                AssertRoundTrip(lzf, input);
        },
        seed: Seed,
        threads: 1);

    [Fact]
    public void Output_of_any_size_is_used_rightly_or_reported_too_small() => Inputs.Select(Gen.Int[0, 600]).Sample(
        (input, room) =>
        {
            byte[] output = new byte[room];
            int needed = new Lzf().Compress(input, new byte[(2 * input.Length) + 1]);
            Assert.Equal(needed <= room ? needed : 0, new Lzf().Compress(input, output));
        },
        seed: Seed,
        iter: 300,
        threads: 1);

    [Theory]
    [InlineData(8191)]
    [InlineData(8192)]
    [InlineData(8193)]
    [InlineData(65_536 + 9)]
    public void Repeats_at_the_edge_of_reach_round_trip(int distance)
    {
        byte[] input = new byte[distance + 16];
        "0123456789abcdef"u8.CopyTo(input);
        "0123456789abcdef"u8.CopyTo(input.AsSpan(distance));
        AssertRoundTrip(new Lzf(), input);
    }

    [Fact]
    public void Text_shrinks_by_more_than_half()
    {
        var random = new Random(1);
        string[] words = "the quick brown fox jumps over a lazy dog while seven wizards quietly judge boxing matches".Split(' ');
        var records = Enumerable.Range(0, 200)
            .Select(i => $"{{\"id\":{i},\"title\":\"{string.Join(' ', random.GetItems(words, 8))}\"}}");
        byte[] text = SampleKey.Bytes(string.Join(',', records));
        Assert.InRange(AssertRoundTrip(new Lzf(), text), 1, text.Length * 2 / 5);
    }

    [Theory]
    [InlineData("01 61", 2)] // The literal is cut off.
    [InlineData("00 61 20", 4)] // The copy has no distance.
    [InlineData("00 61 e0 00", 10)] // The long copy has no distance.
    [InlineData("00 61 20 01", 4)] // The copy starts before the output.
    [InlineData("00 61 20 00", 3)] // Too much output.
    [InlineData("00 61 20 00", 5)] // Too little.
    public void Malformed_input_is_refused(string input, int length) =>
        Assert.False(Lzf.TryDecompress(SampleKey.Bytes(Dump.Hex(input)), new byte[length]));

    [Fact]
    public void Mutated_input_never_crashes_the_decompressor()
    {
        var random = new Random(2);
        byte[] text = random.GetItems("ab"u8, 300);
        byte[] sound = new byte[400];
        sound = sound[..new Lzf().Compress(text, sound)];
        int accepted = 0;
        for (int round = 0; round < 20_000; round++)
        {
            byte[] input = sound[..(round % 4 == 0 ? random.Next(1, sound.Length) : sound.Length)];
            for (int edits = random.Next(1, 4); edits > 0; edits--)
                input[random.Next(input.Length)] = (byte)random.Next(256);
            accepted += Lzf.TryDecompress(input, new byte[text.Length]) ? 1 : 0;
        }

        Assert.InRange(accepted, 1, 10_000);
    }

    private static int AssertRoundTrip(Lzf lzf, byte[] input)
    {
        byte[] compressed = new byte[(2 * input.Length) + 1];
        byte[] restored = new byte[input.Length];
        int size = lzf.Compress(input, compressed);
        Assert.True(Lzf.TryDecompress(compressed.AsSpan(0, size), restored));
        Assert.True(input.AsSpan().SequenceEqual(restored));
        return size;
    }
}
