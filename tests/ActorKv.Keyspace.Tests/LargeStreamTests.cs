using System.Text;
using ActorKv.Keyspace.Streams;
using ActorKv.Resp;

namespace ActorKv.Keyspace.Tests;

public sealed class LargeStreamTests
{
    // Around each width of a listpack's tags and links.
    private static readonly int[] Lengths = [0, 63, 64, 125, 126, 4095, 4096, 16377, 16378, 16379];

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public void Stream_matches_a_model_and_frozen_views_keep_their_instant(int seed)
    {
        (var random, var stream) = (new Random(seed), new LargeStream());
        ConsumerGroup group = stream.AddGroup("g"u8, StreamId.Zero, 0);
        Consumer[] consumers = [group.AddConsumer("a"u8, 0), group.AddConsumer("b"u8, 0)];
        (SortedDictionary<ulong, string> entries, SortedDictionary<ulong, string> pending) = ([], []);
        List<(IEnumerable<ReadOnlyMemory<byte>> Runs, string[] Expected)> views = [];

        for (ulong step = 1; step <= 12_000; step++)
        {
            ulong some = (ulong)random.Next((int)step);
            Consumer consumer = consumers[random.Next(2)];
            switch (random.Next(1000))
            {
                case < 350:
                    entries[step] = Add(stream, Id(step), random);
                    break;
                case < 500:
                    Assert.Equal(entries.Remove(some), stream.Delete(Id(some)));
                    break;
                case < 750:
                    group.Assign(Id(some), consumer, 0, (long)step);
                    pending[some] = $"{(char)consumer.Name[0]} {step}";
                    break;
                case < 990:
                    Assert.Equal(pending.Remove(some), group.Acknowledge(Id(some)));
                    break;
                case 990:
                    Assert.Equal(entries.Keys.Where(id => id < some / 4).ToArray().Count(entries.Remove),
                        stream.Apply(new Trim(long.MaxValue, Id(some / 4), false, 0)));
                    break;
                case 991:
                    foreach (ulong id in pending.Keys.Where(id => id > some && id % 20 != 0).ToArray())
                        Assert.Equal(pending.Remove(id), group.Acknowledge(Id(id)));
                    break;
                case < 995:
                    views.Add((stream.Freeze(), Expected()));
                    break;
                default:
                    string[] range = [.. entries.Where(entry => entry.Key >= some && entry.Key <= some + 500).Select(Line)];
                    Assert.Equal(range, Lines(stream.Read(Id(some), Id(some + 500))));
                    Assert.Equal(Enumerable.Reverse(range), Lines(stream.Read(Id(some), Id(some + 500), backwards: true)));
                    break;
            }
        }

        Assert.Equal(Expected(), Contents(stream));
        Assert.Equal(stream.Bytes, Thaw(stream.Freeze()).Bytes);
        Assert.All(views, view => Assert.Equal(view.Expected, Contents(Thaw(view.Runs))));

        string[] Expected() => [$"{entries.Count} {pending.Count}", .. entries.Select(Line), .. pending.Select(Line)];
    }

    private static StreamId Id(ulong number) => new(number / 7, number % 7);

    private static string Line(KeyValuePair<ulong, string> item) => $"{Id(item.Key)} {item.Value}";

    private static string Add(LargeStream stream, StreamId id, Random random)
    {
        string name = random.Next(4) == 0 ? "other" : "name";
        string value = random.Next(40) == 0
            ? new string('x', Lengths[random.Next(Lengths.Length)])
            : $"{random.NextInt64(long.MinValue, long.MaxValue) >> random.Next(64)}";
        Slice[] slices = [new(0, name.Length), new(name.Length, value.Length)];
        stream.Add(id, new EntryFields(Encoding.ASCII.GetBytes(name + value), slices), PageLimits.Default);
        return $"{name} {value}";
    }

    private static LargeStream Thaw(IEnumerable<ReadOnlyMemory<byte>> runs)
    {
        var stream = new LargeStream();
        foreach (ReadOnlyMemory<byte> run in runs)
            stream.Load(run.Span);
        return stream;
    }

    private static List<string> Lines(EntryCursor cursor)
    {
        List<string> lines = [];
        while (cursor.MoveNext())
        {
            lines.Add($"{cursor.Current.Id}");
            cursor.Current.WriteFields(lines, static (all, text) => all[^1] += $" {Encoding.ASCII.GetString(text)}");
        }

        return lines;
    }

    private static List<string> Contents(LargeStream stream)
    {
        ConsumerGroup group = stream.Groups.Find("g"u8);
        List<string> lines = [$"{stream.Count} {group.Pending.Count}", .. Lines(stream.Read(StreamId.Zero, StreamId.Max))];
        foreach (PendingEntry entry in group.Pending.From(StreamId.Zero))
        {
            Assert.True(group.OwnerOf(entry).Pending.TryGet(entry.Id, out _));
            lines.Add($"{entry.Id} {(char)group.OwnerOf(entry).Name[0]} {entry.Deliveries}");
        }

        Assert.Equal(group.Pending.Count, group.Consumers.InOrder().Sum(consumer => consumer.Pending.Count));
        return lines;
    }
}
