namespace ActorKv.Resp.Tests;

public class ReplyParserTests
{
    [Theory]
    [InlineData("+OK\r\n", "Status OK")]
    [InlineData("-ERR no\r\n", "Error ERR no")]
    [InlineData(":-9223372036854775808\r\n", "Integer -9223372036854775808")]
    [InlineData(",-inf\r\n", "Double -inf")]
    [InlineData("#t\r\n", "Boolean t")]
    [InlineData("(123456789012345678901\r\n", "BigNumber 123456789012345678901")]
    [InlineData("*3\r\n_\r\n$-1\r\n*-1\r\n", "Array 3, null, null, null")]
    [InlineData("$3\r\n\r\n\u00ff\r\n", "Bulk \r\n\u00ff")]
    [InlineData("!6\r\nERR no\r\n", "BulkError ERR no")]
    [InlineData("=6\r\ntxt:hi\r\n", "Verbatim txt:hi")]
    [InlineData("%1\r\n+a\r\n~1\r\n$0\r\n\r\n", "Map 1, Status a, Set 1, Bulk ")]
    [InlineData("|1\r\n+a\r\n:1\r\n>0\r\n", "Attribute 1, Status a, Integer 1, Push 0")]
    public void Reply_is_taken_apart_into_its_items(string reply, string expected)
    {
        Assert.Equal(reply.Length, LengthOf(reply + "+next\r\n"));
        List<string> items = [];
        for (ReadOnlySpan<byte> rest = Latin1.Bytes(reply); !rest.IsEmpty;)
        {
            var header = ReplyHeader.Take(ref rest, out ReadOnlySpan<byte> text);
            items.Add(header.IsNull ? "null" : $"{header.Type} {Latin1.Text(text)}");
        }

        Assert.Equal(expected, string.Join(", ", items));
    }

    [Theory]
    [InlineData("\r\n")]
    [InlineData("HTTP/1.1 400 Bad Request\r\n")]
    [InlineData(":\r\n")]
    [InlineData(":1x\r\n")]
    [InlineData(":9223372036854775808\r\n")]
    [InlineData("#yes\r\n")]
    [InlineData("_0\r\n")]
    [InlineData("$?\r\n")]
    [InlineData("$-2\r\n")]
    [InlineData("$1\r\nab\r\n")]
    [InlineData("=3\r\ntxt\r\n")]
    [InlineData("%-1\r\n")]
    [InlineData("*2\r\n:1\r\nnonsense\r\n")]
    public void Malformed_reply_is_refused(string reply) => AssertFault(ReplyFault.Malformed, reply);

    [Theory]
    [InlineData("$2147483647\r\n")]
    [InlineData("$9223372036854775807\r\n")]
    [InlineData("%9223372036854775807\r\n")]
    public void Oversized_reply_is_refused_by_its_header(string reply) => AssertFault(ReplyFault.TooLarge, reply);

    [Theory]
    [InlineData("+a status\r\n")]
    [InlineData("$3\r\nabc\r\n")]
    [InlineData("*2\r\n:1\r\n:2\r\n")]
    public void Reply_may_be_as_large_as_the_limit_and_no_larger(string reply)
    {
        Assert.Equal(reply.Length, LengthOf(reply, new ReplyLimits(reply.Length, 1)));
        AssertFault(ReplyFault.TooLarge, reply, new ReplyLimits(reply.Length - 1, 1));
    }

    [Fact]
    public void Line_without_an_end_is_refused_at_the_limit() =>
        AssertFault(ReplyFault.TooLarge, "+" + new string('a', 99), new ReplyLimits(100, 1));

    [Fact]
    public void Reply_may_be_as_deep_as_the_limit_and_no_deeper()
    {
        string deepest = string.Concat(Enumerable.Repeat("*1\r\n", ReplyLimits.Default.Depth)) + ":1\r\n";
        Assert.Equal(deepest.Length, LengthOf(deepest));
        AssertFault(ReplyFault.TooDeep, "*1\r\n" + deepest);
    }

    [Fact]
    public void Any_bytes_give_the_same_outcome_whole_and_byte_by_byte()
    {
        var random = new Random(13);
        for (int round = 0; round < 20_000; round++)
        {
            string text = random.Jumble(8, "*2\r\n", "%1\r\n", "|1\r\n", "$1\r\n", ":1\r\n", "a\r\n", "\r", "\n", "+", "$", "1");
            Assert.Equal((text, Outcome(text, from: text.Length)), (text, Outcome(text, from: 0)));
        }
    }

    private static string Outcome(string text, int from)
    {
        var parser = new ReplyParser(ReplyLimits.Default);
        try
        {
            for (int end = from; end <= text.Length; end++)
            {
                if (parser.TryParse(Latin1.Bytes(text[..end]), out int length))
                    return $"{length} bytes";
            }

            return "incomplete";
        }
        catch (ReplyException error)
        {
            return error.Message;
        }
    }

    private static int LengthOf(string input, ReplyLimits limits = null) =>
        new ReplyParser(limits ?? ReplyLimits.Default).TryParse(Latin1.Bytes(input), out int length) ? length : -1;

    private static void AssertFault(ReplyFault fault, string input, ReplyLimits limits = null) =>
        Assert.Equal(fault, Assert.Throws<ReplyException>(() => LengthOf(input, limits)).Fault);
}
