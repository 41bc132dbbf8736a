using System.IO.Hashing;
using ActorKv.Storage.Files;
using ActorKv.Testing.Disk;

namespace ActorKv.Storage.Tests.Files;

public sealed class FileWindowTests
{
    private readonly SimulatedDisk _disk = new();

    [Theory]
    [InlineData(1, 0)]
    [InlineData(2, 100)]
    [InlineData(3, 256 << 10)]
    [InlineData(4, 2_000_000)]
    public void Peeks_skips_seeks_and_checksums_match_the_file(int seed, int length)
    {
        var random = new Random(seed);
        byte[] bytes = new byte[length];
        random.NextBytes(bytes);
        FileWindow window = WindowOn(bytes);
        for (int round = 0; round < 100; round++)
        {
            int start =
                (int)Math.Clamp(random.Next(2) == 0 ? random.Next(length) : window.Offset + random.Next(-50, 50), 0, length);
            window.Seek(start);
            window.StartChecksum();
            int at = start;
            for (int step = random.Next(20); step > 0; step--)
            {
                int wanted = random.Next(1 << random.Next(21));
                ReadOnlySpan<byte> seen = window.Peek(wanted);
                Assert.InRange(seen.Length, Math.Min(wanted, length - at), length - at);
                Assert.True(bytes.AsSpan(at).StartsWith(seen) && window.Buffer.AsSpan(window.Start).StartsWith(seen));

                int skipped = random.Next(2) == 0 ? seen.Length : Math.Min(wanted / 2, seen.Length);
                window.Skip(skipped);
                at += skipped;
                Assert.Equal((at, length - at), (window.Offset, window.Remaining));
            }

            Crc64 expected = RedisCrc.Start();
            expected.Append(bytes.AsSpan(start..at));
            Assert.Equal(expected.GetCurrentHashAsUInt64(), window.EndChecksum());
        }
    }

    [Fact]
    public void Damaged_length_allocates_no_more_than_the_file_holds()
    {
        FileWindow window = WindowOn(new byte[1000]);

        Assert.Equal((1000, 1000), (window.Peek(int.MaxValue).Length, window.Buffer.Length));
    }

    [Fact]
    public void Bytes_appended_after_opening_are_not_read()
    {
        FileWindow window = WindowOn([1, 2, 3]);
        window.File.Write(3, [4]);

        Assert.Equal([1, 2, 3], window.Peek(10).ToArray());
    }

    [Fact]
    public void File_that_shrinks_is_an_error_and_not_an_early_end()
    {
        FileWindow window = WindowOn(new byte[1000]);
        window.File.Truncate(10);

        Assert.Contains("/f became shorter", Assert.Throws<IOException>(() => window.Peek(1)).Message);
    }

    [Fact]
    public void Progress_is_told_of_each_read()
    {
        FileWindow window = WindowOn(new byte[600 << 10]);
        List<long> offsets = [];
        window.Progress = offsets.Add;

        while (window.Remaining > 0)
            window.Skip(window.Peek(1).Length);

        Assert.Equal([0, 256 << 10, 512 << 10], offsets);
    }

    private FileWindow WindowOn(byte[] bytes)
    {
        _disk.WriteAllBytes("/f", bytes);
        return new FileWindow(_disk.OpenWrite("/f"), "/f");
    }
}
