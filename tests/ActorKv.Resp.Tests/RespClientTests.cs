namespace ActorKv.Resp.Tests;

public class RespClientTests
{
    private static readonly string[] EveryType =
    [
        "+OK\r\n", "-ERR no\r\n", ":-1\r\n", ",1.5\r\n", "#f\r\n", "(12\r\n", "_\r\n", "$-1\r\n", "*-1\r\n", "$0\r\n\r\n",
        "$4\r\n\r\n\r\n\r\n", "!3\r\nERR\r\n", "=5\r\ntxt:a\r\n", "*0\r\n", "*2\r\n*1\r\n$1\r\na\r\n:2\r\n", "~1\r\n:1\r\n",
        ">2\r\n+a\r\n+b\r\n", "%1\r\n+a\r\n%0\r\n", "|1\r\n+ttl\r\n:1\r\n+OK\r\n",
    ];

    [Fact]
    public async Task Replies_are_read_whole_wherever_the_input_is_split()
    {
        foreach (ScriptedStream server in ScriptedStream.EverySplitOf(string.Concat(EveryType)))
        {
            using var client = new RespClient(server);
            foreach (string reply in EveryType)
                Assert.Equal(reply, Latin1.Text((await client.Read(default)).Span));
            Assert.False(client.HasUnread);
        }
    }

    [Fact]
    public async Task Reply_that_is_cut_short_anywhere_is_a_failure()
    {
        foreach (string start in EveryType.SelectMany(reply => reply.Select((_, length) => reply[..length])))
        {
            using var client = new RespClient(new ScriptedStream(start));
            ReplyException error = await Assert.ThrowsAsync<ReplyException>(() => client.Read(default).AsTask());
            Assert.Equal("The node has closed the connection", error.Message);
        }
    }

    [Theory]
    [InlineData("HTTP/1.1 400\r\n", "The answer is not Redis's protocol")]
    [InlineData("$100\r\n", "The answer is too large")]
    [InlineData("*1\r\n*1\r\n*1\r\n", "The answer is nested too deeply")]
    [InlineData("-ERR no\r\n", "ERR no")]
    [InlineData("!6\r\nERR no\r\n", "ERR no")]
    public async Task Failure_says_what_was_wrong(string answer, string message)
    {
        using var client = new RespClient(new ScriptedStream(answer), new ReplyLimits(Bytes: 100, Depth: 2));
        Assert.Equal(message, (await Assert.ThrowsAnyAsync<IOException>(() => client.Ask(["PING"], default))).Message);
    }

    [Fact]
    public async Task Ask_sends_any_bytes_and_gives_the_text_of_the_reply()
    {
        string large = new('x', 3 << 20);
        var server = new ScriptedStream($"+OK\r\n${large.Length}\r\n{large}\r\n:7\r\n");
        using var client = new RespClient(server);
        Assert.Equal("OK", await client.Ask(["SET", "", "\u00ff\r\n"], default));
        Assert.Equal("*3\r\n$3\r\nSET\r\n$0\r\n\r\n$3\r\n\u00ff\r\n\r\n", server.Sent);
        Assert.Equal(large, await client.Ask(["GET", "large"], default));
        Assert.Equal("7", await client.Ask(["DBSIZE"], default));
    }

    [Fact]
    public async Task Cancelled_read_loses_nothing()
    {
        using var client = new RespClient(new ScriptedStream("*2\r\n:1\r\n:", "2\r\n"));
        client.Receive();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => client.Read(new CancellationToken(true)).AsTask());
        Assert.Equal("*2\r\n:1\r\n:2\r\n", Latin1.Text((await client.Read(default)).Span));
    }

    [Fact]
    public async Task Raw_bytes_after_a_reply_and_a_line_are_handed_over_in_order()
    {
        const string Snapshot = "REDIS0011\r\n\u00ff$*";
        foreach (ScriptedStream server in ScriptedStream.EverySplitOf($"+FULLRESYNC\r\n$14\r\n{Snapshot}"))
        {
            using var client = new RespClient(server);
            await client.Read(default);
            Assert.Equal("$14", ReadLine(client, longest: 3));
            byte[] raw = new byte[Snapshot.Length];
            for (int held = 0; held < raw.Length;)
                held += client.ReadRaw(raw.AsSpan(held, Math.Min(5, raw.Length - held)));
            Assert.Equal(Snapshot, Latin1.Text(raw));
            Assert.Equal(ReplyFault.Truncated, Assert.Throws<ReplyException>(() => client.ReadRaw(raw)).Fault);
        }
    }

    [Fact]
    public void Line_that_is_too_long_is_refused_wherever_it_is_split()
    {
        foreach (ScriptedStream server in ScriptedStream.EverySplitOf("four\r\n"))
        {
            using var client = new RespClient(server);
            Assert.Equal(ReplyFault.TooLarge, Assert.Throws<ReplyException>(() => ReadLine(client, longest: 3)).Fault);
        }
    }

    [Fact]
    public void Request_stops_before_a_word_that_does_not_fit()
    {
        byte[][] words = [Latin1.Bytes("GET"), Latin1.Bytes("key")];
        int upToLastWord = "*2\r\n$3\r\nGET\r\n".Length;
        Assert.True(RequestEncoder.TryAppend(new ByteBuffer(), words, word => word, upToLastWord + 3));
        Assert.False(RequestEncoder.TryAppend(new ByteBuffer(), words, word => word, upToLastWord + 2));
    }

    [Fact]
    public void Encoding_and_parsing_allocate_nothing_once_warm()
    {
        (var parser, var requests) = (new ReplyParser(ReplyLimits.Default), new ByteBuffer());
        byte[][] replies = [.. EveryType.Select(Latin1.Bytes)];
        long AllocatedByRound()
        {
            long before = GC.GetAllocatedBytesForCurrentThread();
            requests.Clear();
            RequestEncoder.TryAppend(requests, replies, static word => word, long.MaxValue);
            foreach (byte[] reply in replies)
                Assert.True(parser.TryParse(reply, out _));
            return GC.GetAllocatedBytesForCurrentThread() - before;
        }

        AllocatedByRound();
        Assert.Equal(0, AllocatedByRound());
    }

    private static string ReadLine(RespClient client, int longest)
    {
        string line;
        while (!client.TryTakeLine("\r\n"u8, longest, out line))
            client.Receive();
        return line;
    }
}
