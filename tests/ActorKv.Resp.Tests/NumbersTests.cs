using CsCheck;
using static ActorKv.Resp.Tests.Latin1;

namespace ActorKv.Resp.Tests;

public sealed class NumbersTests(RealRedis redis) : IClassFixture<RealRedis>
{
    [Fact]
    public void Integers_are_read_as_redis_reads_them()
    {
        string[] texts =
            Jumbles(3, "-", "+", "0", "1", "7", "8", " ", "\0", ".", "a", "922337203685477580", "1844674407370955161");
        using RespConnection connection = redis.Connect();

        var replies = connection.Pipeline(texts.SelectMany(text => new string[][] { ["DEL", "n"], ["INCRBY", "n", text] }));

        Assert.All(texts, (text, i) => Assert.Equal(
            replies[(2 * i) + 1] is { IsError: false } reply ? reply.Integer : null,
            Numbers.TryParseInteger(Bytes(text), out long value) ? value : (long?)null));
    }

    [Fact]
    public void Doubles_are_read_as_redis_reads_them()
    {
        string[] texts =
        [
            .. Jumbles(
                5, "-", "+", "0", "1", "25", ".", "e", "E-", "308", "323", "400", "99999999999", "0x", "p", "f", " ", "\0", ","),
            .. Jumbles(3, "-", "+", "inf", "INFINITY", "inity", "nan", "1", " "),
            .. Jumbles(5, "0", "1", "F", ".", "8", "p", "P-", "+", "1023", "1074", "99999999999").Select(text => "0x" + text),
            "9007199254740993", "2.4703282292062327e-324", "2.4703282292062328e-324", "1.7976931348623159e308",
        ];
        using RespConnection connection = redis.Connect();

        var replies = connection.Pipeline(texts.SelectMany(text => new string[][] { ["DEL", "z"], ["ZINCRBY", "z", text, "m"] }));

        Assert.All(texts, (text, i) => Assert.Equal(
            replies[(2 * i) + 1] is { IsError: false } reply ? double.Parse(reply.Text!.Replace("inf", "Infinity")) : null,
            Numbers.TryParseDouble(Bytes(text), out double value) ? value : (double?)null));
    }

    [Theory]
    [InlineData("0", "-0", "inf", "-inf", "1", "-17", "0.1", "-3.25", "0.30000000000000004")]
    [InlineData("1000000000000000000", "4611686018427387904", "-4611686018427387904", "9223372036854776000", "1e+19", "1e+21")]
    [InlineData("12345678901230000000", "1.234567890123e+20", "12345678901234568000000", "1.5e+300", "1.7976931348623157e+308")]
    [InlineData(
        "0.001", "0.000001", "1e-7", "1.5e-6", "1.2345e-4", "0.0012345678", "1e-100", "5e-324", "-2.2250738585072014e-308")]
    [InlineData("1234.5678901", "12345.678901", "1.23456789012e+4")]
    public void Doubles_are_laid_out_as_redis_7_4_prints_them(params string[] texts) => Assert.All(texts, text =>
    {
        Assert.True(Numbers.TryParseDouble(Bytes(text), out double value));
        Assert.Equal(text, Text(Numbers.Format(value, new byte[Numbers.MaxDoubleLength])));
    });

    [Fact]
    public void Every_integer_reads_back() => Gen.OneOf(Gen.Long, Gen.Const(long.MinValue), Gen.Const(long.MaxValue)).Sample(
        value =>
            Numbers.TryParseInteger(Numbers.Format(value, new byte[Numbers.MaxIntegerLength]), out long read) && read == value,
        iter: 5000, threads: 1);

    [Fact]
    public void Every_double_reads_back_to_the_bit()
    {
        var random = new Random(1);
        IEnumerable<double> powers = Enumerable.Range(-1074, 2098).Select(exponent => Math.ScaleB(1, exponent));
        IEnumerable<double> bits = Enumerable.Range(0, 20_000).Select(_ => BitConverter.Int64BitsToDouble(random.NextInt64()));
        IEnumerable<double> decimals = Enumerable.Range(0, 20_000)
            .Select(_ => double.Parse($"{random.NextInt64() >> random.Next(63)}e{random.Next(-25, 12)}"));
        foreach (double value in powers.Concat(bits).Concat(decimals).Where(double.IsFinite)
            .SelectMany(value => new[] { value, -value }))
        {
            Assert.True(Numbers.TryParseDouble(Numbers.Format(value, new byte[Numbers.MaxDoubleLength]), out double read));
            Assert.Equal(BitConverter.DoubleToInt64Bits(value), BitConverter.DoubleToInt64Bits(read));
        }
    }

    private static string[] Jumbles(int most, params string[] pieces)
    {
        var random = new Random(1);
        return [.. Enumerable.Range(0, 6000).Select(_ => random.Jumble(most, pieces)).Distinct()];
    }
}
