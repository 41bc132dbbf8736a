using ActorKv.Keyspace;

namespace ActorKv.Storage.Tests.Rdb;

/// <summary>Data that sits on the edges of the encodings.</summary>
internal static class Samples
{
    public const long FarFuture = 4_000_000_000_123;

    public static readonly string[] Integers =
    [
        "0", "1", "12", "13", "-1", $"{long.MinValue}", $"{long.MaxValue}",
        .. new[] { 7, 12, 15, 23, 31 }
            .SelectMany(bits => new[] { (1L << bits) - 1, 1L << bits, -(1L << bits), -(1L << bits) - 1 }).Select(n => $"{n}"),
    ];

    public static readonly string[] Words =
        ["", "-0", "007", "+1", " 1", "1.5", "9223372036854775808", "\0\u00ff\r\n", new('a', 21), new('b', 700)];

    public static readonly string[] Scores =
        [.. new[] { 0, 1, -2.5, 0.1, 1e17, 5e-324, 1e100, double.MaxValue, double.PositiveInfinity, double.NegativeInfinity }
            .Select(n => n.ToString("R"))];

    /// <summary>A record of each layout that Redis 7.0 no longer, or does not yet, write.</summary>
    public static object[] RareRecords =>
    [
        244, 1, 2, 0,
        253, new byte[] { 0, 0x5e, 0xd0, 0x32 }, 0, "seconds", "v",
        3, "text", 3, "a", 3, "1.5"u8.ToArray(), "b", 254, "c", 255,
        9, "zipmap", Dump.Hex("02 0161 0102 62 0000 0163 fe01000000 00 64 ff"),
        10, "ziplist", Dump.Hex("19000000 13000000 0400 00 0161 03 f3 02 c0feff 04 f0000080 ff"),
        12, "ziplist-zset", Dump.Hex("13000000 0d000000 0200 00 016d 03 03322e35 ff"),
        13, "ziplist-hash", Dump.Hex("11000000 0d000000 0200 00 0166 03 fe80 ff"),
        14, "quicklist", 2, Dump.Hex("0b000000 0a000000 0000 ff"), Dump.Hex("0e000000 0a000000 ffff 00 0178 ff"),
        20, "listpack-set", Dump.Hex("0d000000 0200 816102 dfff02 ff"),
    ];

    public static SampleKey[] RareKeys =>
    [
        new(0, "seconds", ValueKind.String, ["v"], 0x32d05e00 * 1000L),
        new(0, "text", ValueKind.SortedSet, ["a", "1.5", "b", "Infinity", "c", "-Infinity"]),
        new(0, "zipmap", ValueKind.Hash, ["a", "b", "c", "d"]),
        new(0, "ziplist", ValueKind.List, ["a", "2", "-2", "-8388608"]),
        new(0, "ziplist-zset", ValueKind.SortedSet, ["m", "2.5"]),
        new(0, "ziplist-hash", ValueKind.Hash, ["f", "-128"]),
        new(0, "quicklist", ValueKind.List, ["x"]),
        new(0, "listpack-set", ValueKind.Set, ["a", "-1"]),
    ];

    public static string Noise(Random random, int length)
    {
        byte[] bytes = new byte[length];
        random.NextBytes(bytes);
        return SampleKey.Text(bytes);
    }

    public static SampleKey Collection(
        int database, string key, ValueKind kind, IEnumerable<string> members, long expiresAt = Expiry.Never) => new(
        database,
        key,
        kind,
        [
            .. members.SelectMany((member, i) => kind switch
            {
                ValueKind.Hash => [member, i % 2 == 0 ? member : $"value {i}"],
                ValueKind.SortedSet => [member, Scores[i % Scores.Length]],
                _ => new[] { member },
            }),
        ],
        expiresAt);

    /// <summary>Every type, from one item to several runs, in three databases.</summary>
    public static List<SampleKey> Everything()
    {
        var random = new Random(1);
        int[] lengths = [20, 63, 64, 125, 126, 254, 255, 4095, 4096, 16_377, 16_378, 16_379, 16_383, 16_384, 300_000];
        string[] sized = [.. lengths.Select(length => Noise(random, length))];
        string[] all = [.. Integers, .. Words, .. sized];
        List<SampleKey> keys =
            [.. all.Select(
                (text, i) => new SampleKey(i % 2, text, ValueKind.String, [text], i % 3 == 0 ? FarFuture + i : Expiry.Never))];
        foreach (ValueKind kind in new[] { ValueKind.List, ValueKind.Set, ValueKind.Hash, ValueKind.SortedSet })
        {
            keys.Add(Collection(0, $"{kind} of one", kind, [""]));
            keys.Add(Collection(15, $"{kind} of integers", kind, Integers, FarFuture));
            keys.Add(Collection(15, $"{kind} of short integers", kind, ["-7", "300"]));
            keys.Add(Collection(15, $"{kind} of medium integers", kind, ["-7", "70000"]));
            keys.Add(Collection(1, $"{kind} of everything", kind, all));
            keys.Add(Collection(
                0, $"{kind} of many", kind, Enumerable.Range(0, 2500).Select(i => $"a member with the number {i}"), FarFuture));
        }

        return keys;
    }
}
