using ActorKv.Keyspace;
using ActorKv.Resp;
using ActorKv.Storage.Aof;
using ActorKv.Storage.Files;
using ActorKv.Storage.Tests.Rdb;

namespace ActorKv.Storage.Tests.Aof;

public class AofFuzzTests
{
    private static readonly string[] Splices =
    [
        "\r\n", "\n", "\0\0\0\0", "#", "#AKV", "#AKV1 B", "#TS:", "#TS:99999999999\r\n", "#IMPORTED:", "*0\r\n", "*-1\r\n",
        "*2147483647\r\n", "*1\r\n$2147483647\r\n", "$-1\r\n", "\"", " ",
        SampleAof.Encode("MULTI"), SampleAof.Encode("EXEC"),
    ];

    public static string Mutate(string text, Random random)
    {
        for (int left = random.Next(1, 4); left > 0; left--)
        {
            int at = random.Next(text.Length + 1);
            int end = random.Next(at, Math.Min(text.Length, at + 100) + 1);
            text = random.Next(5) switch
            {
                0 => text.Insert(at, Splices[random.Next(Splices.Length)]),
                1 => text.Insert(random.Next(text.Length + 1), text[at..end]),
                2 => text[..at] + (char)random.Next(256) + text[end..],
                3 => text.Insert(text.LastIndexOf('\n', Math.Min(at, text.Length - 1)) + 1, Splices[random.Next(Splices.Length)]),
                _ => text[..end],
            };
        }

        return text;
    }

    [Fact]
    public void Mangled_AOF_is_read_or_refused_in_memory_that_its_size_bounds()
    {
        string[] samples =
        [
            .. Enum.GetValues<AofBase>()
                .Select(layout => new SampleAof(layout, true).Write("SET a 1").Write("MULTI", "FLUSHALL", "EXEC").Text),
            SampleAof.Encode("SET a 1", "MULTI", "INCR a", "EXEC", "DEL a"),
        ];
        for (int seed = 0; seed < 8000; seed++)
        {
            byte[] bytes = SampleKey.Bytes(Mutate(samples[seed % samples.Length], new Random(seed)));
            long before = GC.GetAllocatedBytesForCurrentThread();
            var read = new Reading(bytes);
            Assert.True(GC.GetAllocatedBytesForCurrentThread() - before < 1 << 20, $"seed {seed}");
            if (read.Verdict == "Torn")
                Assert.Equal(read.Commands, new Reading(bytes[..(int)read.Summary.GoodLength]).Commands);
        }
    }

    [Theory]
    [InlineData("", "#AKV")]
    [InlineData("\0", "*")]
    [InlineData("\0", "*1\r\n$")]
    [InlineData("", "#\n")]
    [InlineData("*2147483647\r\n", "$0\r\n\r\n")]
    [InlineData("*1\r\n$5\r\nMULTI\r\n", "*1\r\n$0\r\n\r\n")]
    public void Repetitive_input_is_passed_over_a_bounded_number_of_times(string head, string unit)
    {
        byte[] bytes =
            SampleKey.Bytes(new SampleAof().Text + head + string.Concat(Enumerable.Repeat(unit, (1 << 20) / unit.Length)));
        FileWindow input = Dump.Window(bytes);
        int reads = 0;
        input.Progress = _ => reads++;
        long before = GC.GetAllocatedBytesForCurrentThread();

        Assert.Equal(head == "" && unit == "#\n", AofReader.Read(input, new NoSink()).TornEnd is null);
        Assert.InRange(reads, 1, 25);
        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 32L * bytes.Length);
    }

    private sealed class NoSink : IAofSink
    {
        public void Add(in StoredValue value, long offset)
        {
        }

        public void Command(in Request request, in AofPlace place)
        {
        }
    }
}
