using ActorKv.Storage.Files;
using ActorKv.Storage.Tests.Rdb;
using ActorKv.Testing.Disk;

namespace ActorKv.Storage.Tests.Aof;

public class AofDamageTests
{
    private const int Sector = 512;

    public static TheoryData<AofBase, bool> Layouts => new()
    {
        { AofBase.None, false }, { AofBase.Preamble, false }, { AofBase.Commands, false },
        { AofBase.None, true }, { AofBase.Preamble, true }, { AofBase.Commands, true },
    };

    [Theory]
    [MemberData(nameof(Layouts))]
    public void No_flipped_bit_is_served_or_cut_off_unless_a_lost_sector_looks_the_same(AofBase layout, bool isSealed)
    {
        SampleAof aof = Small(layout, isSealed);
        byte[] bytes = SampleKey.Bytes(aof.Text);
        for (int bit = 0; bit < 8 * bytes.Length; bit++)
        {
            int at = bit / 8;
            bytes[at] ^= (byte)(1 << (bit % 8));
            var read = new Reading(bytes);
            bytes[at] ^= (byte)(1 << (bit % 8));

            // A #TS line has no checksum, and holds no data.
            bool inTimestamp = bytes.AsSpan(Math.Max(0, at - 15)).IndexOf("#TS:"u8) is >= 0 and <= 15;
            bool atSectorEdge = at % Sector is < 2 or >= Sector - 10;
            bool isRight = read.Verdict switch
            {
                "Sound" => inTimestamp && read.Commands.SequenceEqual(aof.Commands),
                "Torn" when isSealed => read.Commands.SequenceEqual(aof.Commands),
                "Torn" => (at >= bytes.Length - 2 || atSectorEdge) && IsPrefix(aof, read, at),
                _ => read.Verdict == "Damaged",
            };
            if (!isRight)
                Assert.Fail(
                    $"Bit {bit % 8} of byte {at} of {bytes.Length} gave {read.Verdict} with {read.Commands.Count} commands.");
        }
    }

    [Theory]
    [MemberData(nameof(Layouts))]
    public void Every_truncation_gives_whole_transactions_up_to_the_cut_or_a_refusal_of_the_base(AofBase layout, bool isSealed)
    {
        SampleAof aof = Small(layout, isSealed);
        string text = aof.Text;
        for (int length = 1; length <= text.Length; length++)
        {
            var read = new Reading(text[..length]);
            if (length < aof.Ends[0].Length)
            {
                bool isBaseOrNothing = read.Commands.Count == (length < "#AKV1 B".Length ? 0 : aof.Ends[0].Commands);
                Assert.True(read.Verdict == "Damaged" || isBaseOrNothing, $"length {length}");
                continue;
            }

            Assert.True(read.Refusal is null && IsPrefix(aof, read, length), $"length {length}");
            Assert.Equal(read.Summary.GoodLength < length, read.Verdict == "Torn");
            Assert.True(read.Verdict == "Torn" || text[length - 1] == '\n' && (length == text.Length || text[length] == '#'));
        }
    }

    [Fact]
    public void Any_power_cut_leaves_an_AOF_that_loads_with_all_that_was_synced()
    {
        for (int seed = 0; seed < 200; seed++)
        {
            var random = new Random(seed);
            var aof = new SampleAof((AofBase)(seed % 3), timestamps: seed % 2 == 0);
            var disk = new SimulatedDisk();
            disk.WriteAllBytes("/log", SampleKey.Bytes(aof.Text));
            IFile file = disk.OpenWrite("/log");
            int synced = aof.Commands.Count;
            for (int left = random.Next(1, 12); left > 0; left--)
            {
                if (random.Next(6) == 0)
                {
                    file.Sync();
                    synced = aof.Seal().Commands.Count;
                }

                string Set() =>
                    $"SET k {new string(random.Next(4) == 0 ? '\0' : 'v', random.Next(random.Next(4) == 0 ? 1500 : 30))}";
                aof.Write(random.Next(5) == 0
                    ? ["MULTI", Set(), "FLUSHALL", Set(), "EXEC"]
                    : [.. Enumerable.Range(0, random.Next(1, 9)).Select(_ => Set())]);
                file.Write(file.Length, SampleKey.Bytes(aof.Text[(int)file.Length..]));
            }

            for (int fate = 16 * seed; fate < 16 * (seed + 1); fate++)
            {
                var read = new Reading(disk.PowerCut(fate).ReadAllBytes("/log"));
                Assert.True(read.Refusal is null, $"Seed {seed}, fate {fate}: {read.Refusal?.Message}");
                Assert.InRange(read.Commands.Count, synced, aof.Commands.Count);
                Assert.True(read.Commands.SequenceEqual(aof.Commands.Take(read.Commands.Count)));
                Assert.Contains(aof.Ends, end => end.Commands == read.Commands.Count);
            }
        }
    }

    private static SampleAof Small(AofBase layout, bool isSealed)
    {
        SampleAof aof = new SampleAof(layout, timestamps: layout == AofBase.Preamble)
            .Write("SET a 1", "DEL x").Write("MULTI", "INCR a", "INCR b", "EXEC").Write("FLUSHALL")
            .Write("MULTI", "SET c 3", "FLUSHALL", "SET d 4", "EXEC").Write("SET e 5");
        return isSealed ? aof.Seal() : aof;
    }

    /// <summary>All that lies before the offset was read, and at most the group of commands in which it lies as well.</summary>
    private static bool IsPrefix(SampleAof aof, Reading read, int offset) =>
        read.Commands.SequenceEqual(aof.Commands.Take(read.Commands.Count))
        && (read.Commands.Count == aof.Ends.Last(end => end.Length <= offset).Commands
            || read.Commands.Count == aof.Ends.First(end => end.Length >= offset).Commands);
}
