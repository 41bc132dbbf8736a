using System.Text;
using ActorKv.Storage;

namespace ActorKv.EndToEnd.Tests.Clients;

public sealed class StreamTests(SharedServers servers) : ClientTest(servers)
{
    [Fact]
    public void Blocked_readers_all_get_a_new_entry_and_a_group_gets_it_once()
    {
        Node.Must("XADD", "s", 1, "f", "old");
        Node.Must("XGROUP", "CREATE", "s", "g", "$");
        RespConnection[] readers =
        [
            Block("XREAD BLOCK 0 STREAMS none s $ $"), Block("XREAD BLOCK 0 STREAMS s $"),
            Block("XREADGROUP GROUP g a BLOCK 0 STREAMS s >"), Block("XREADGROUP GROUP g b BLOCK 0 STREAMS s >"),
        ];
        Node.Must("XADD", "s", 2, "f", "v");
        Node.Must("XADD", "s", 3, "f", "v");
        Assert.Equal(["2-0", "2-0", "2-0", "3-0"],
            readers.Select(reader => reader.Read().Items[0].Items[1].Items.Single().Items[0].Text));
    }

    [Theory]
    [InlineData("XGROUP DESTROY s g", "NOGROUP")]
    [InlineData("DEL s", "NOGROUP")]
    [InlineData("SET s text", "WRONGTYPE")]
    public void Blocked_consumer_is_told_when_its_group_goes(string command, string error)
    {
        Node.Must("XGROUP", "CREATE", "s", "g", "$", "MKSTREAM");
        RespConnection reader = Block("XREADGROUP GROUP g a BLOCK 0 STREAMS s >");
        Node.Must(command.Split(' ').AsEnumerable());
        Assert.StartsWith(error, reader.Read().Text, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("XREAD BLOCK 1 STREAMS s $; XREAD BLOCK -1 STREAMS s $; XREAD BLOCK x STREAMS s $; MULTI; "
        + "XREAD BLOCK 0 STREAMS s $; EXEC")]
    [InlineData(
        "XADD s 1 f v; WATCH s; XGROUP CREATE s g 0; XREADGROUP GROUP g c STREAMS s >; XACK s g 1; XSETID s 2; MULTI; EXEC")]
    [InlineData("XADD s 1 f v; WATCH s; XDEL s 1; MULTI; EXEC; TYPE s; MOVE s 1; SELECT 1; XLEN s; SORT s; OBJECT ENCODING s")]
    [InlineData("COMMAND GETKEYS XREAD COUNT 1 STREAMS a b 0 0; COMMAND GETKEYS XREADGROUP GROUP STREAMS c STREAMS a >")]
    public void Replies_are_those_of_Redis(string script) => AssertSameReplies(script);

    [Fact]
    public void Notifications_are_those_of_Redis()
    {
        const string Script =
            "XADD s 1 f v; XADD s MAXLEN 1 2 f v; XGROUP CREATE s g 0; XREADGROUP GROUP g a STREAMS s >; XCLAIM s g b 0 2; "
                + "XGROUP SETID s g 0; XGROUP CREATECONSUMER s g c; XGROUP DELCONSUMER s g c; XGROUP DESTROY s g; "
                + "XSETID s 5; XDEL s 9; "
                + "XDEL s 2; XADD s 6 f v; XTRIM s MAXLEN 1; XTRIM s MAXLEN 0";
        RespConnection[] listeners = [Listen(Redis), Listen(Node)];
        AssertSameReplies(Script);
        Assert.All(Enumerable.Range(0, 14), _ => Assert.Equal(listeners[0].Read(), listeners[1].Read()));

        RespConnection Listen(Running server)
        {
            Configure("notify-keyspace-events", "Kt", server);
            RespConnection listener = Connect(server);
            listener.Must("SUBSCRIBE", "__keyspace@0__:s");
            return listener;
        }
    }

    [Fact]
    public void Damaged_stream_is_refused_or_else_is_sound_enough_for_Redis()
    {
        AssertSameReplies("XADD s 1 a 1; XADD s 2 a x; XADD s 3 b 2 c 3; XGROUP CREATE s g 0; XGROUP CREATE s h 0; "
            + "XREADGROUP GROUP g a COUNT 2 STREAMS s >; XREADGROUP GROUP g b STREAMS s >; XDEL s 2");
        Configure("rdbcompression", "no", Redis);
        Configure("sanitize-dump-payload", "yes", Redis);
        byte[] sound = Encoding.Latin1.GetBytes(Redis.Must("DUMP", "s").Text)[..^sizeof(ulong)];

        int refused = 0;
        foreach ((int at, int flip) in Enumerable.Range(1, sound.Length - 3)
            .SelectMany(at => new[] { (at, 1), (at, 3), (at, 15), (at, 128) }))
        {
            byte[] body = [.. sound];
            body[at] ^= (byte)flip;
            Reply reply = Node.Call("RESTORE", "copy", 0,
                Encoding.Latin1.GetString([.. body, .. BitConverter.GetBytes(RedisCrc.Of(body))]), "REPLACE");
            refused += reply.IsError ? 1 : 0;
            if (reply.IsError)
                continue;
            Redis.Must("RESTORE", "copy", 0, Node.Must("DUMP", "copy").Text, "REPLACE");
            Assert.Equal(StreamDump.Logged(Redis, "copy"), StreamDump.Logged(Node, "copy"));
        }

        Assert.InRange(refused, 2 * sound.Length, (4 * sound.Length) - 50);
    }
}
