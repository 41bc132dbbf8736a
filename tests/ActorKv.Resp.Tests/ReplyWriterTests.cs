using static ActorKv.Resp.Tests.Latin1;

namespace ActorKv.Resp.Tests;

public sealed class ReplyWriterTests
{
    [Fact]
    public void Values_that_both_protocols_share_have_one_form()
    {
        AssertWrites(reply => reply.Ok(), "+OK\r\n");
        AssertWrites(reply => reply.Integer(long.MinValue), ":-9223372036854775808\r\n");
        AssertWrites(reply => reply.Flag(true), ":1\r\n");
        AssertWrites(reply => reply.Bulk(""u8), "$0\r\n\r\n");
        AssertWrites(reply => reply.Bulk("\u00ff\r\n"), "$3\r\n\u00ff\r\n\r\n");
        AssertWrites(reply => reply.Bulk(long.MinValue), "$20\r\n-9223372036854775808\r\n");
        AssertWrites(reply => reply.Array(0), "*0\r\n");
    }

    [Fact]
    public void Resp3_has_its_own_nulls_doubles_sets_maps_and_text()
    {
        AssertWrites(reply => reply.Null(), "$-1\r\n", "_\r\n");
        AssertWrites(reply => reply.NullArray(), "*-1\r\n", "_\r\n");
        AssertWrites(reply => reply.Double(1.5), "$3\r\n1.5\r\n", ",1.5\r\n");
        AssertWrites(reply => reply.Double(double.NegativeInfinity), "$4\r\n-inf\r\n", ",-inf\r\n");
        AssertWrites(reply => reply.Set(2), "*2\r\n", "~2\r\n");
        AssertWrites(reply => reply.EndSet(reply.BeginArray(), 0), "*0\r\n", "~0\r\n");
        AssertWrites(reply => reply.Map(2), "*4\r\n", "%2\r\n");
        AssertWrites(reply => reply.Verbatim("hi"), "$2\r\nhi\r\n", "=6\r\ntxt:hi\r\n");
    }

    [Fact]
    public void Line_break_in_an_error_or_status_cannot_forge_a_reply()
    {
        AssertWrites(reply => reply.Error("ERR a\r\n+OK"), "-ERR a  +OK\r\n");
        AssertWrites(reply => reply.Status("a\nb"), "+a b\r\n");
    }

    [Fact]
    public void Late_headers_nest_wherever_the_buffer_grows()
    {
        for (int length = 200; length < 300; length++)
        {
            string item = new('x', length);
            AssertWrites(
                reply =>
                {
                    reply.Ok();
                    int outer = reply.BeginArray();
                    reply.Integer(1);
                    int inner = reply.BeginArray();
                    reply.Bulk(item);
                    reply.EndArray(inner, 1);
                    reply.EndArray(outer, 2);
                },
                $"+OK\r\n*2\r\n:1\r\n*1\r\n${length}\r\n{item}\r\n");
        }
    }

    [Theory]
    [InlineData(0UL)]
    [InlineData(ulong.MaxValue)]
    public void Scan_reply_puts_any_cursor_before_its_items(ulong cursor) => AssertWrites(
        reply =>
        {
            int begin = reply.BeginArray();
            reply.Bulk("k");
            reply.EndScan(begin, 1, cursor);
        },
        $"*2\r\n${$"{cursor}".Length}\r\n{cursor}\r\n*1\r\n$1\r\nk\r\n");

    [Fact]
    public void Value_that_does_not_fit_is_left_out_until_the_reply_is_taken_back()
    {
        var reply = new ReplyWriter();
        reply.Ok();

        // Moves the length alone, which spares the test two gigabytes.
        reply.Buffer.Advance(1800 << 20);
        reply.Bulk("v");
        Assert.True(reply.Overflowed);

        reply.Rewind(5);
        reply.Bulk("v");
        Assert.Equal((false, "+OK\r\n$1\r\nv\r\n"), (reply.Overflowed, Text(reply.Buffer.Span)));
    }

    private static void AssertWrites(Action<ReplyWriter> write, string resp2, string? resp3 = null)
    {
        foreach (bool isResp3 in new[] { false, true })
        {
            var reply = new ReplyWriter { Resp3 = isResp3 };
            write(reply);
            Assert.Equal(isResp3 ? resp3 ?? resp2 : resp2, Text(reply.Buffer.Span));
        }
    }
}
