using CsCheck;
using static ActorKv.Resp.Tests.Latin1;

namespace ActorKv.Resp.Tests;

public sealed class RequestParserTests(RealRedis redis) : IClassFixture<RealRedis>
{
    private static readonly RequestLimits Usual = new(512 << 20);
    private static readonly Gen<string> AnyArgument =
        Gen.Char["ab*$\r\n\0\u00ff 1"].Array[0, 120].Select(chars => new string(chars));

    public static TheoryData<string, int> BadInputs => new()
    {
        { "*x\r\n", 0 }, { "*\r\n", 0 }, { "*01\r\n", 0 }, { "*+1\r\n", 0 }, { "*1 \r\n", 0 }, { "*2147483648\r\n", 0 },
        { "*99999999999999999999\r\n", 0 }, { "*1\r\n:1\r\n", 0 }, { "*1\r\n\r\n", 0 }, { "*2\r\n$1\r\na\r\nb\r\n", 0 },
        { "*1\r\n$-1\r\n", 0 }, { "*1\r\n$\r\n", 0 }, { "*1\r\n$1x\r\n", 0 }, { "*1\r\n$536870913\r\n", 0 },
        { "get \"a\r\n", 0 }, { "get 'a'b\r\n", 0 }, { "", 65_537 }, { "*", 65_536 }, { "*1\r\n$", 65_536 },
    };

    [Fact]
    public void Any_split_of_the_input_gives_the_same_requests() =>
        Gen.Select(AnyArgument.Array[1, 20].Array[1, 5], Gen.Int[1, 40].Array[1, 8]).Sample((commands, pieces) =>
        {
            string[] encoded = [.. commands.Select(command => Encode(command))];
            Assert.Equal(encoded, ParseAll(string.Join("*0\r\n\r\n*-1\r\n", encoded), Usual, pieces));
        }, iter: 300, threads: 1);

    [Theory]
    [InlineData("PING\r\n", "PING")]
    [InlineData("\r\n \n  set\ta  b \n", "set", "a", "b")]
    [InlineData("set \"a b\\x00\" ''\r\n", "set", "a b\0", "")]
    public void Inline_command_becomes_a_well_formed_array(string input, params string[] words)
    {
        Assert.Equal([Encode(words), Encode(words)], ParseAll(input + input, Usual, int.MaxValue));
        Assert.Equal([Encode(words), Encode(words)], ParseAll(input + input, Usual, 1));
    }

    [Theory]
    [MemberData(nameof(BadInputs))]
    public void Bad_input_gets_the_error_that_redis_gives(string start, int digits)
    {
        string input = start + new string('1', digits);
        using RespConnection connection = redis.Connect();
        connection.Socket.Send(Bytes(input));

        string error = Assert.Single(ParseAll(input, Usual, 4096));

        Assert.Equal(connection.Read().Text, "ERR Protocol error: " + error.ReplaceLineEndings(" "));
    }

    [Theory]
    [InlineData("*1\r\n$1\r\nabc", "invalid CRLF in request")]
    [InlineData("*1\rx", "invalid multibulk length")]
    [InlineData("*1\r\n$1\rxa\r\n", "invalid bulk length")]
    public void Line_end_that_redis_would_not_check_is_refused(string input, string error) =>
        Assert.Equal([error], ParseAll(input, Usual, 1));

    [Theory]
    [InlineData("*10\r\n$16384\r\n")]
    [InlineData("*11\r\n", "unauthenticated multibulk length")]
    [InlineData("*1\r\n$16385\r\n", "unauthenticated bulk length")]
    public void Stranger_may_send_only_small_requests(string input, params string[] errors) =>
        Assert.Equal(errors, ParseAll(input, Usual with { Authenticated = false }, 1));

    [Theory]
    [InlineData("*2147483647\r\n$1\r\na\r\n")]
    [InlineData("*1\r\n$2147483647\r\nabc")]
    public void Declared_count_or_length_allocates_nothing(string input)
    {
        (byte[] bytes, var parser) = (Bytes(input), new RequestParser());
        long before = GC.GetAllocatedBytesForCurrentThread();

        ParseStatus status = parser.Parse(bytes, 0, bytes.Length, new RequestLimits(int.MaxValue), out _, out _);

        Assert.Equal((0, ParseStatus.Incomplete), (GC.GetAllocatedBytesForCurrentThread() - before, status));
    }

    [Fact]
    public void Request_of_many_arguments_does_not_disturb_the_next()
    {
        string[] encoded = [Encode([.. Enumerable.Range(0, 5000).Select(i => $"{i}")]), Encode("a", "b")];

        Assert.Equal(encoded, ParseAll(string.Concat(encoded), Usual, 1000));
    }

    [Fact]
    public void Reset_forgets_a_half_read_request()
    {
        var parser = new RequestParser();
        parser.Parse(Bytes("*3\r\n$1\r\na\r\n"), 0, 11, Usual, out _, out _);
        parser.Reset();

        Assert.Equal(ParseStatus.Complete, parser.Parse(Bytes(Encode("b")), 0, 11, Usual, out Request request, out _));
        Assert.Equal("b", request.Text(0));
    }

    [Fact]
    public void Fuzzed_input_ends_the_same_way_however_it_is_split()
    {
        var random = new Random(1);
        for (int i = 0; i < 20_000; i++)
        {
            string noise = random.Jumble(
                6, "*", "$", "\r\n", "\r", "\n", "-", "0", "1", "2", "2147483647", "9223372036854775807", "\"", "'", "\\",
                "\\x", " ", "\0");
            string sound = Encode("set", "", "0123456789") + "get k\r\n" + Encode("a");
            int at = random.Next(sound.Length - 2);
            string input = sound.Remove(at, random.Next(3)).Insert(at, noise);

            Assert.Equal(ParseAll(input, Usual, int.MaxValue), ParseAll(input, Usual, random.Next(1, 6)));
        }
    }

    private static string Encode(params string[] words) => Text(RespServerExtensions.Encode(words));

    /// <summary>
    /// Each request's bytes, then the error if there is one. The input arrives in pieces, and moves between calls.
    /// </summary>
    private static List<string> ParseAll(string input, RequestLimits limits, params int[] pieces)
    {
        var parser = new RequestParser();
        var copies = new RequestList();
        ParseStatus status = ParseStatus.Incomplete;
        for (int call = 0, start = 0, end = 0; status != ParseStatus.Invalid
            && (status != ParseStatus.Incomplete || end < input.Length); call++)
        {
            if (status == ParseStatus.Incomplete)
                end += Math.Min(pieces[call % pieces.Length], input.Length - end);
            int lead = call % 3;
            byte[] data = Bytes(new string('?', lead) + input[start..end] + "\r\n");
            status = parser.Parse(data, lead, data.Length - 2, limits, out Request request, out int consumed);
            if (status == ParseStatus.Complete)
                copies.Add(request);
            if (status is ParseStatus.Complete or ParseStatus.Empty)
                Assert.InRange(consumed, 1, end - start);
            start += consumed;
        }

        List<string> found = [];
        for (int i = 0; i < copies.Count; i++)
        {
            found.Add(Text(copies[i].Bytes));
            Assert.Equal(found[i], Encode([.. Enumerable.Range(0, copies[i].Count).Select(copies[i].Text)]));
        }

        return status == ParseStatus.Invalid ? [.. found, parser.Error] : found;
    }
}
