namespace ActorKv.Benchmarks;

/// <summary>Seeded data, so that a server's contents can be checked after a restart.</summary>
internal static class DataSets
{
    /// <summary>16-byte keys, named as redis-benchmark names its own, with 64 random hex digits each.</summary>
    public static IEnumerable<string[]> Strings(int count)
    {
        var random = new Random(1);
        return Enumerable.Range(0, count).Select(i => new[] { "SET", $"key:{i:D12}", Hex(random, 64) });
    }

    /// <summary>Hashes, lists, sets and sorted sets in equal numbers, with ten items of 12 bytes each.</summary>
    public static IEnumerable<string[]> SmallCollections(int count)
    {
        var random = new Random(2);
        IEnumerable<string> Items(Func<int, string>? before = null) =>
            Enumerable.Range(0, 10).SelectMany(i => before is null ? [Hex(random, 12)] : new[] { before(i), Hex(random, 12) });

        return Enumerable.Range(0, count).Select<int, string[]>(i => (i % 4) switch
        {
            0 => ["HSET", $"key:{i:D12}", .. Items(field => $"field{field}")],
            1 => ["RPUSH", $"key:{i:D12}", .. Items()],
            2 => ["SADD", $"key:{i:D12}", .. Items()],
            _ => ["ZADD", $"key:{i:D12}", .. Items(_ => $"{random.Next(1_000_000)}")],
        });
    }

    public static IEnumerable<string[]> LargeHash(int fields)
    {
        var random = new Random(3);
        return Enumerable.Range(0, fields).Select(i => new[] { "HSET", "myhash", $"element:{i:D12}", Hex(random, 64) });
    }

    /// <summary>Checks the number of keys, and that a sample of them hold the last item that was written to them.</summary>
    public static void Check(RunningServer server, int count, IEnumerable<string[]> written)
    {
        Require(server.Client.Must("DBSIZE").Integer == count, "the number of keys");
        foreach (string[] command in written.Take(100_000).Where((_, i) => i % 997 == 0))
        {
            Reply held = command[0] switch
            {
                "SET" => server.Client.Must("GET", command[1]),
                "HSET" => server.Client.Must("HVALS", command[1]),
                "RPUSH" => server.Client.Must("LRANGE", command[1], 0, -1),
                "SADD" => server.Client.Must("SMEMBERS", command[1]),
                _ => server.Client.Must("ZRANGE", command[1], 0, -1),
            };
            Require(held.Text == command[^1] || held.Items?.Any(item => item.Text == command[^1]) == true, command[1]);
        }
    }

    public static void Require(bool condition, string what)
    {
        if (!condition)
            throw new InvalidOperationException($"The data is not there: {what} is wrong.");
    }

    private static string Hex(Random random, int digits)
    {
        Span<byte> bytes = stackalloc byte[digits / 2];
        random.NextBytes(bytes);
        return Convert.ToHexStringLower(bytes);
    }
}
