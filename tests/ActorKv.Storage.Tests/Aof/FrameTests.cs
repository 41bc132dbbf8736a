using ActorKv.Storage.Aof;
using ActorKv.Storage.Files;
using ActorKv.Storage.Tests.Rdb;
using ActorKv.Testing.Disk;
using CsCheck;

namespace ActorKv.Storage.Tests.Aof;

public class FrameTests
{
    private static readonly Gen<FrameHeader> Headers = Gen.Select(
        Gen.Enum<FrameKind>(), Gen.UInt, Gen.Long[0, long.MaxValue], Gen.Long[0, long.MaxValue], Gen.Long[0, 253402300799999],
        Gen.Int[0, 2_000_000_000], Gen.ULong,
        (kind, id, number, synced, time, length, sum) => new FrameHeader(kind, id, number, synced, time, length, sum));

    [Fact]
    public void Every_header_reads_back_and_fits_the_space_kept_for_it() => Headers.Sample(header =>
    {
        byte[] line = new byte[128];
        int written = header.Write(line);
        Assert.Equal(HeaderStatus.Valid, FrameHeader.Parse(line, out FrameHeader read, out int size));
        Assert.Equal((header, written), (read, size));
        Assert.Equal(written, (header with { Length = 0, Checksum = 0 }).Write(line));
    });

    [Fact]
    public void Example_in_the_docs_is_a_sound_AOF()
    {
        IEnumerable<string> example = File.ReadLines(Path.Combine(Repository.Root, "docs/file-formats.md"))
            .Where(line => line is ['#', 'A', ..] or ['*', _, ' ', ..]);
        var read =
            new Reading(string.Concat(example.Select(line => (line[0] == '#' ? line : line.Replace(" ", "\r\n")) + "\r\n")));
        Assert.Equal(("Sound", 2, true), (read.Verdict, read.Commands.Count, read.Summary.IsSealed));
    }

    [Fact]
    public void Commands_read_back_with_their_databases_and_times() => Gen.Select(
        Gen.Select(Gen.Int[0, 2], Gen.Int[0, 2], Gen.Int[0, 9], Gen.Byte.Array[0, 40]).Array[0, 30],
        Gen.Bool).Sample((steps, timestamps) =>
    {
        var aof = new SampleAof(timestamps: timestamps);
        List<(string, int, long?)> expected = [];
        long time = SampleAof.Began;
        foreach ((int database, int pause, int action, byte[] value) in steps)
        {
            string command = action == 0 ? "FLUSHDB" : $"SET k {SampleKey.Text(value)}";
            aof.Frames.At(time += 600 * pause);
            if (action == 0)
                aof.Frames.AppendFlush(database, SampleKey.Bytes(SampleAof.Encode(command)));
            else
                aof.Frames.Append(database, SampleKey.Bytes(SampleAof.Encode(command)));
            if (action == 1)
                aof.Frames.Mark(time);
            expected.Add((command, database, time));
        }

        aof.Frames.Close();
        var read = new Reading(aof.Text);
        Assert.Equal(expected, read.Commands.Zip(read.Places, (command, at) => (command, at.Database, at.Place.Time)));
        Assert.Equal(("Sound", aof.Frames.Position), (read.Verdict, read.Summary.Chain));
    });

    [Fact]
    public void AOF_needs_one_mark_after_a_sync_and_is_then_sealed()
    {
        SampleAof aof = new SampleAof().Write("FLUSHALL");
        Assert.False(aof.Frames.NeedsMark || new Reading(aof.Text).Summary.IsSealed);
        aof.Frames.Synced = aof.Frames.LastWritten;
        Assert.True(aof.Frames.NeedsMark);
        Assert.True(new Reading(aof.Seal().Text).Summary.IsSealed);
        aof.Frames.Synced = aof.Frames.Position.Number;
        Assert.False(aof.Frames.NeedsMark);
    }

    [Fact]
    public void Frames_after_a_cut_are_valid_behind_another_base()
    {
        SampleAof aof = new SampleAof(timestamps: true).Write("SET a 1");
        aof.Frames.Cut();
        (int cutAt, ChainPosition chain) = (aof.Text.Length, aof.Frames.Position);
        aof.Write($"SET b {new string('v', 300_000)}").Write("MULTI", "FLUSHALL", "SET c 3", "EXEC");
        var start = new Resp.ByteBuffer();
        FrameBuilder.WriteFrame(FrameKind.Start, chain, SampleAof.Began, [], start);

        string tail = Copy(aof.Text, cutAt, aof.Ends[2].Length, aof.Text.Length);
        var read = new Reading(SampleAof.Encode("SELECT 5") + SampleKey.Text(start.Span) + tail);
        Assert.Equal(aof.Commands[1..], read.Commands);
        Assert.Equal(("Sound", 0), (read.Verdict, read.Places[0].Database));
    }

    [Fact]
    public void Tail_copier_carries_no_lost_byte_into_a_new_AOF()
    {
        SampleAof aof = new SampleAof(timestamps: true).Write("SET a 1").Write("SET b 2");
        string text = aof.Text;
        for (int at = aof.Ends[0].Length; at < text.Length; at++)
            Assert.Throws<IOException>(() => Copy($"{text[..at]}\0{text[(at + 1)..]}", aof.Ends[0].Length, text.Length));
    }

    private static string Copy(string source, int start, params int[] rounds)
    {
        var disk = new SimulatedDisk();
        disk.WriteAllBytes("/old", SampleKey.Bytes(source));
        var copier = new TailCopier(disk.OpenRead("/old"), start, new FileAppender(disk.Create("/new")));
        foreach (int end in rounds)
            copier.CopyTo(end);
        Assert.Equal(rounds[^1], copier.CopiedTo);
        return SampleKey.Text(disk.ReadAllBytes("/new"));
    }
}
