using ActorKv.Keyspace;
using ActorKv.Storage.Files;
using ActorKv.Storage.Rdb;

namespace ActorKv.Storage.Tests.Rdb;

public sealed class RdbReaderTests
{
    private static readonly byte[] Tail = "*1\r\n$4\r\nPING\r\n"u8.ToArray();

    // "ReJSON-RL", version 3.
    private static readonly byte[] ModuleId = [0x81, 0x45, 0xe2, 0x52, 0x38, 0xdf, 0x91, 0x2c, 0x03];

    public static TheoryData<string, object[]> MalformedRecords => new()
    {
        { "not a number", [5, "k", 1, "m", BitConverter.GetBytes(double.NaN)] },
        { "not a number", [3, "k", 1, "m", 253] },
        { "not a number", [17, "k", Dump.Hex("0d000000 0200 816102 816202 ff")] },
        { "odd number of elements, in key 'k'", [16, "k", Dump.Hex("0a000000 0100 816102 ff")] },
        { "odd number", [12, "k", Dump.Hex("0e000000 0a000000 0100 00 0178 ff")] },
        { "size in listpack", [20, "k", Dump.Hex("0b000000 0100 816102 ff")] },
        { "count in listpack", [20, "k", Dump.Hex("0a000000 0200 816102 ff")] },
        { "back-link in listpack", [20, "k", Dump.Hex("0a000000 0100 816103 ff")] },
        { "element type in listpack", [20, "k", Dump.Hex("0a000000 0100 f56102 ff")] },
        { "length in listpack", [20, "k", Dump.Hex("0c000000 0100 f0ffffffff ff")] },
        { "end mark in listpack", [20, "k", Dump.Hex("08000000 0000 ff ff")] },
        { "size in ziplist", [10, "k", Dump.Hex("0f000000 0a000000 0100 00 0178 ff")] },
        { "tail offset in ziplist", [10, "k", Dump.Hex("0e000000 0b000000 0100 00 0178 ff")] },
        { "count in ziplist", [10, "k", Dump.Hex("0e000000 0a000000 0200 00 0178 ff")] },
        { "back-link in ziplist", [10, "k", Dump.Hex("0e000000 0a000000 0100 01 0178 ff")] },
        { "element type in ziplist", [10, "k", Dump.Hex("0e000000 0a000000 0100 00 c178 ff")] },
        { "count in zipmap", [9, "k", Dump.Hex("02 0161 0100 62 ff")] },
        { "width in intset", [11, "k", Dump.Hex("01000000 01000000 01")] },
        { "count in intset", [11, "k", Dump.Hex("02000000 02000000 0100")] },
        { "order in intset", [11, "k", Dump.Hex("02000000 02000000 0100 0100")] },
        { "unknown form 3", [18, "k", 1, 3, "x"] },
        { "past the end", [0, "k", 0x80, 0x7f, 0, 0, 0] },
        { "past the end", [1, "k", 0x81, 255, 255, 255, 255, 255, 255, 255, 255] },
        { "can't hold", [0, "k", 0xc3, 2, 0x80, 0x7f, 0, 0, 0, 0, 0] },
        { "compressed string is malformed", [0, "k", 0xc3, 2, 5, 0, 0] },
        { "does not start a length", [0, "k", 0xc4] },
        { "not a database number", [254, 0x80, 255, 255, 255, 255] },
        { "has no key", [252, new byte[8]] },
        { "time is missing", [23, "k", Dump.Hex("0d000000 0200 816102 816202 ff")] },
        { "time is out of range", [23, "k", Dump.Hex("10000000 0300 816102 816202 816302 ff")] },
        { "time is out of range", [24, "k", BitConverter.GetBytes(long.MaxValue), 1, 5, "f", "v"] },
    };

    public static TheoryData<string, string, object[]> UnsupportedContent => new()
    {
        { "REDIS0012", "key 'a\\x0a' is of the unknown type 99 of RDB 12", [99, "a\n"] },
        { "VALKEY080", "it holds a record of the unknown type 243 of Valkey RDB 80", [243] },
        { "VALKEY081", "key 'h' is of the unknown type 24 of Valkey RDB 81", [24, "h"] },
        { "REDIS0013", "key 'k' is of the unknown type 99 of RDB 13", [99, "k"] },
        { "REDIS0009", "key 'j' is of the module type 'ReJSON-RL'", [7, "j", ModuleId] },
        { "REDIS0009", "it holds data of the module type 'ReJSON-RL'", [247, ModuleId] },
        { "REDIS0010", "it holds the function library 'lib'", [245, "#!lua name=lib\nreturn"] },
    };

    [Theory]
    [InlineData("REDIS0001", "RDB 1")]
    [InlineData("REDIS0012", "RDB 12")]
    [InlineData("REDIS0099", "RDB 99")]
    [InlineData("VALKEY080", "Valkey RDB 80")]
    public void Known_types_load_under_any_version(string header, string format)
    {
        byte[] file = Dump.Of(header, checksum: true, Samples.RareRecords);
        Dump dump = Dump.Load(file);
        Assert.True(RdbReader.StartsHere(Dump.Window(file)));
        Assert.Equal(SampleKey.Lines(Samples.RareKeys), dump.Lines);
        Assert.Equal(new RdbSummary(format, null, HasChecksum: format != "RDB 1"), dump.Summary);
    }

    [Theory]
    [InlineData("")]
    [InlineData("RED")]
    [InlineData("*2\r\n$6\r\nSELECT\r\n")]
    public void Other_files_are_not_taken_for_snapshots(string text)
    {
        Assert.False(RdbReader.StartsHere(Dump.Window(SampleKey.Bytes(text))));
        Assert.Equal(FileProblem.Damaged, Dump.Refusal(SampleKey.Bytes(text)).Problem);
    }

    [Fact]
    public void Reading_starts_at_the_offset_and_stops_after_the_checksum()
    {
        FileWindow window = Dump.Window([.. Tail, .. Dump.Save(Samples.Everything()), .. Tail]);
        window.Seek(Tail.Length);
        var dump = new Dump();
        RdbReader.Read(window, dump);
        Assert.Equal(SampleKey.Lines(Samples.Everything()), dump.Lines);
        Assert.Equal(Tail, window.Peek(100).ToArray());
    }

    [Fact]
    public void A_record_starts_at_its_first_opcode_and_expired_keys_are_passed_on()
    {
        Dump dump = Dump.Load(Dump.Of(
            0, "a", "v",
            252, BitConverter.GetBytes(5L), 0, "b", "v",
            252, BitConverter.GetBytes(-5L), 248, 1, 249, 200, 0, "c", "v",
            252, BitConverter.GetBytes(-1L), 1, "d", 1, "v",
            0, "e", "v"));
        Assert.Equal([9, 14, 28, 46, 61], dump.Offsets);
        Assert.Equal([Expiry.Never, 5, 0, Expiry.Never, Expiry.Never], dump.Keys.Select(key => key.ExpiresAt));
    }

    [Fact]
    public void Empty_collections_are_skipped_with_their_expiry()
    {
        string listpack = Dump.Hex("07000000 0000 ff");
        Dump dump =
            Dump.Load(Dump.Of(1, "a", 0, 18, "b", 1, 2, listpack, 16, "c", listpack, 252, new byte[8], 5, "d", 0, 0, "e", ""));
        Assert.Equal(SampleKey.Lines([new(0, "e", ValueKind.String, [""])]), dump.Lines);
    }

    [Theory]
    [InlineData("1700000000", 1_700_000_000_000)]
    [InlineData("9223372036854775807", null)]
    [InlineData("soon", null)]
    public void The_time_falls_back_on_whole_seconds(string ctime, long? savedAt) =>
        Assert.Equal(savedAt, Dump.Load(Dump.Of(250, "ctime", ctime)).Summary.SavedAt);

    [Fact]
    public void Records_load_wherever_the_buffer_ends()
    {
        for (int shift = 0; shift < 40; shift++)
        {
            SampleKey[] keys =
            [
                new(0, "filler", ValueKind.String, [new string('x', (256 << 10) - 140 - shift)]),
                .. Enumerable.Range(0, 4)
                    .Select(i => new SampleKey(0, $"key {i}", ValueKind.String, [$"the value of key {i}"], i)),
            ];
            Assert.Equal(SampleKey.Lines(keys), Dump.Load(Dump.Save(keys, compress: false)).Lines);
        }
    }

    [Fact]
    public void A_listpack_too_long_for_its_count_field_loads()
    {
        SampleKey key = Samples.Collection(0, "l", ValueKind.List, Enumerable.Range(0, 66_000).Select(i => $"{i % 100}"));
        string body = string.Concat(Enumerable.Range(0, 66_000).Select(i => $"{(char)(i % 100)}\u0001"));
        byte[] file = Dump.Of(
            "REDIS0010", checksum: true, 18, "l", 1, 2,
            $"{SampleKey.Text(BitConverter.GetBytes(body.Length + 7))}\u00ff\u00ff{body}\u00ff");
        Assert.Equal(SampleKey.Lines([key]), Dump.Load(file).Lines);
    }

    [Fact]
    public void Memory_does_not_grow_with_the_file()
    {
        string value = new('v', 64);
        var strings = Enumerable.Range(0, 30_000).Select(i => new SampleKey(0, $"key:{i}", ValueKind.String, [value]));
        FileWindow window = Dump.Window(
            Dump.Save([.. strings, new(0, "list", ValueKind.List, [.. Enumerable.Repeat(value, 30_000)])], compress: false));
        var sink = new CountingSink();
        long before = GC.GetAllocatedBytesForCurrentThread();
        RdbReader.Read(window, sink);
        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 600_000);
        Assert.Equal(30_000 + 30, sink.Count);
    }

    [Theory]
    [MemberData(nameof(MalformedRecords), DisableDiscoveryEnumeration = true)]
    public void A_malformed_record_is_damage_with_its_place_and_cause(string cause, object[] record)
    {
        DataFileException error = Dump.Refusal(Dump.Of("REDIS0012", checksum: false, [0, "a", "v", .. record]));
        Assert.Contains(cause, error.Cause);
        Assert.Equal((FileProblem.Damaged, "dump.rdb", 14), (error.Problem, error.Path, error.Offset));
    }

    [Theory]
    [MemberData(nameof(UnsupportedContent), DisableDiscoveryEnumeration = true)]
    public void Unsupported_content_is_named_unless_the_checksum_shows_damage(string header, string cause, object[] record)
    {
        foreach (byte[] tail in new[] { [], Tail })
        {
            foreach (bool checksum in new[] { false, true })
            {
                DataFileException error = Dump.Refusal([.. Dump.Of(header, checksum, record), .. tail]);
                Assert.Equal((FileProblem.Unsupported, cause, 9), (error.Problem, error.Cause, error.Offset));
            }

            byte[] damaged = Dump.Of(header, checksum: true, record);
            damaged[^1] ^= 1;
            Assert.Equal(FileProblem.Damaged, Dump.Refusal([.. damaged, .. tail]).Problem);
        }
    }
}
