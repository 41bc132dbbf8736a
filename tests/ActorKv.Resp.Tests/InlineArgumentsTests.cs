using CsCheck;
using static ActorKv.Resp.Tests.Latin1;

namespace ActorKv.Resp.Tests;

public sealed class InlineArgumentsTests(RealRedis redis) : IClassFixture<RealRedis>
{
    [Fact]
    public void Random_lines_split_as_in_redis()
    {
        var random = new Random(1);
        for (int i = 0; i < 600; i++)
        {
            string line = "RPUSH list first " + random.Jumble(
                9, "a", "n", "4f", "\xff", " ", " ", "\t", "\v", "\f", "\r", "\"", "'", "\\", "\\x",
                "\"\\x4F\\b\\a\\q\\xg\"", "'\\'\\n'");
            using RespConnection connection = redis.Connect();
            connection.Must("DEL", "list");
            connection.Socket.Send(Bytes(line + "\n"));
            string[]? expected = connection.Read().IsError ? null : connection.Must("LRANGE", "list", 0, -1).Texts;

            Assert.Equal(expected, Split(line)?[2..]);
        }
    }

    [Fact]
    public void Any_bytes_survive_quoting() => Gen.Byte.Array[0, 20].Array[0, 5].Sample(words =>
    {
        string line = string.Join(' ', words.Select(word => $"\"{string.Concat(word.Select(value => $"\\x{value:x2}"))}\""));
        Assert.Equal(words.Select(word => Text(word)), Split(line));
    }, threads: 1);

    private static string[]? Split(string line) =>
        InlineArguments.TrySplit(Bytes(line), out List<byte[]> words) ? [.. words.Select(word => Text(word))] : null;
}
