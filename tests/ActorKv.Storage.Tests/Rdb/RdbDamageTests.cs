using ActorKv.Keyspace;
using ActorKv.Storage.Files;
using ActorKv.Storage.Rdb;

namespace ActorKv.Storage.Tests.Rdb;

public sealed class RdbDamageTests
{
    private static readonly object[] Records =
    [
        250, "ctime", "1700000000", 254, 0, 251, 9, 1,
        .. Samples.RareRecords,
        254, 3,
        252, BitConverter.GetBytes(Samples.FarFuture), 248, 5, 0, "plain", "value",
        0, "-300", "70000",
        0, "compressed", 0xc3, 5, 21, new byte[] { 0, 0x61, 0xe0, 11, 0 },
        1, "list", 2, "a", "1",
        2, "set", 1, "a",
        4, "hash", 1, "f", "v",
        5, "zset", 1, "m", BitConverter.GetBytes(1.5),
        11, "intset", Dump.Hex("02000000 02000000 ffff 0100"),
        16, "listpack-hash", Dump.Hex("0e000000 0200 816102 f1008003 ff"),
        17, "listpack-zset", Dump.Hex("0c000000 0200 816102 0501 ff"),
        18, "listpack-list", 2, 1, "plain", 2, Dump.Hex("0a000000 0100 816102 ff"),
    ];

    [Theory]
    [InlineData("REDIS0011")]
    [InlineData("VALKEY080")]
    public void Every_flipped_bit_is_reported_as_damage_or_changes_no_data(string header)
    {
        byte[] file = Dump.Of(header, checksum: true, Records);
        List<string> sound = Dump.Load(file).Lines;
        for (int bit = 0; bit < 8 * file.Length; bit++)
        {
            byte[] flipped = [.. file];
            flipped[bit / 8] ^= (byte)(1 << (bit % 8));
            try
            {
                Assert.Equal(sound, Dump.Load(flipped).Lines);
                Assert.InRange(bit / 8, 5, 8); // Only the version can change unseen, to one from before checksums.
            }
            catch (DataFileException error)
            {
                Assert.True(error.Problem == FileProblem.Damaged, $"Bit {bit}: {error.Message}");
            }
        }
    }

    [Theory]
    [InlineData("REDIS0011", true)]
    [InlineData("REDIS0011", false)]
    [InlineData("VALKEY080", true)]
    public void Every_truncation_is_reported_as_damage(string header, bool checksum)
    {
        byte[] file = Dump.Of(header, checksum, Records);
        for (int length = 0; length < file.Length; length++)
            Assert.Equal(FileProblem.Damaged, Dump.Refusal(file[..length]).Problem);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public void Mutated_files_cause_no_crash_and_no_allocation_beyond_their_size(int seed)
    {
        const int Rounds = 4000;
        var random = new Random(seed);
        byte[] file = Dump.Of("REDIS0012", checksum: false, Records);
        int loaded = 0;
        for (int round = 0; round < Rounds; round++)
        {
            byte[] mutant = Mutate(file, random);
            FileWindow window = Dump.Window(mutant);
            long before = GC.GetAllocatedBytesForCurrentThread();
            Exception? error = Record.Exception(() => RdbReader.Read(window, new CountingSink()));
            long allocated = GC.GetAllocatedBytesForCurrentThread() - before;

            Assert.True(error is null or DataFileException, $"Round {round}: {error}");
            Assert.True(
                allocated < (64 << 10) + (4 * Lzf.GreatestRatio * mutant.Length), $"Round {round} allocated {allocated} bytes.");
            if (error is null
                && Dump.Load(mutant).Keys.TrueForAll(key => key.ExpiresAt >= Expiry.Never && key.Elements.Count > 0))
                loaded++;
            else
                Assert.NotNull(error);
        }

        Assert.InRange(loaded, Rounds / 50, Rounds / 2);
    }

    /// <summary>Leaves the header, and the zeros that stand for a checksum, so that the reader gets as far as it can.</summary>
    private static byte[] Mutate(byte[] file, Random random)
    {
        byte[] telling = [0, 1, 0x3f, 0x40, 0x7f, 0x80, 0x81, 0xc0, 0xc3, 0xe0, 0xf0, 0xfe, 0xff];
        List<byte> bytes = [.. file];
        for (int edits = random.Next(1, 4); edits > 0; edits--)
        {
            int at = random.Next(RdbVersion.Size, bytes.Count - 16);
            switch (random.Next(8))
            {
                case 0:
                    bytes.RemoveRange(at, random.Next(1, 8));
                    break;
                case 1:
                    bytes.InsertRange(at, random.GetItems(telling, random.Next(1, 10)));
                    break;
                case 2 or 3:
                    bytes[at] = telling[random.Next(telling.Length)];
                    break;
                case 4:
                    bytes[at] += (byte)random.Next(-2, 3);
                    break;
                default:
                    bytes[at] = (byte)random.Next(256);
                    break;
            }
        }

        return [.. bytes];
    }
}
